"""The user's own objective beside evosax, and fronts beside pymoo's NSGA-II. Both use our plans as arrays."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import jaxopt_cells as jc
from experiments.benchmarks.sets import Target

_SECONDS, _FRONT_SECONDS = 10, 20
_STRATEGIES = "Sep_CMA_ES", "SNES", "SimpleGA", "DifferentialEvolution", "MR15_GA"
_MEMBERS, _GENERATIONS = 64, 20
_FRONTS = {
    "shop_tardiness/la21.json": ("makespan", "tardiness"),
    "shop_works/works_48.json": ("tardiness", "setup"),
}


def squared_finishes(plan: Any) -> jax.Array:
    return (plan.finish**2).sum()


def peak_power(plan: Any) -> jax.Array:
    """Machine m draws 1 + m mod 5. A unit of power costs as much as 30 of time."""
    is_running = (plan.start <= plan.start[:, None]) & (plan.start[:, None] < plan.end)
    return 30 * (is_running @ (1.0 + plan.machine % 5)).max() + plan.makespan


def makespan(plan: Any) -> jax.Array:
    return plan.end.max()


def _evosax(name: str, objective: Any, function: Callable[[Any], jax.Array], seed: int) -> float:
    """The clock starts once it is compiled."""
    from evosax import algorithms

    def costs(keys: jax.Array) -> jax.Array:
        return jax.vmap(function)(objective.plans(keys))

    strategy = getattr(algorithms, name)(population_size=_MEMBERS, solution=jnp.zeros(objective.size))
    key, params = jax.random.key(seed), strategy.default_params
    if name in algorithms.distribution_based_algorithms:
        state = strategy.init(key, jnp.zeros(objective.size), params)
    else:
        members = jax.random.normal(key, (_MEMBERS, objective.size))
        state = strategy.init(key, members, costs(members), params)
    scale = costs(jnp.zeros((1, objective.size)))[0]

    def generation(state: Any, key: jax.Array) -> tuple[Any, jax.Array]:
        members, state = strategy.ask(key, state, params)
        found = costs(members)
        return strategy.tell(key, members, found / scale, state, params)[0], found.min()

    run = jax.jit(lambda state, key: jax.lax.scan(generation, state, jax.random.split(key, _GENERATIONS)))
    for _ in range(2):
        warm = jax.block_until_ready(run(run(state, key)[0], key))
    best, began = float(warm[1].min()), time.perf_counter()
    while time.perf_counter() - began < _SECONDS:
        key, own = jax.random.split(key)
        state, found = run(state, own)
        best = min(best, float(found.min()))
    return best


def own_objective(data: Path, seeds: range) -> list[Target]:
    print("| Shop | Function | Ours | Peer | Its value | Ours over that |\n|---|---|--:|---|--:|--:|")
    targets = []
    for name in ("la21", "ta21"):
        problem = jc.read(data / "job_shop" / f"{name}.jsp")
        objective = jc.batched_objective(problem)
        for function in (peak_power, squared_finishes, makespan):
            ours = np.mean(
                [
                    jc.solve(problem, objective=function, time_limit=_SECONDS, seed=seed).objective or 0
                    for seed in seeds
                ]
            )
            peers: dict[str, Any]
            if function is makespan:
                peers, most = (
                    {"auto": [jc.solve(problem, time_limit=_SECONDS, seed=seed).objective for seed in seeds]},
                    1.02,
                )
            else:
                peers, most = (
                    {own: [_evosax(own, objective, function, seed) for seed in seeds] for own in _STRATEGIES},
                    0.97,
                )
            theirs, peer = min((np.mean(values), own) for own, values in peers.items())
            cells = name, function.__name__, f"{ours:,.0f}", peer, f"{theirs:,.0f}", f"{ours / theirs:.3f}"
            print(f"| {' | '.join(cells)} |", flush=True)
            targets.append(
                (
                    f"{name}, {function.__name__}: {ours / theirs:.3f} of {peer}, at most {most}",
                    ours <= most * theirs,
                )
            )
    return targets


def _nsga2(problem: Any, names: tuple[str, str], seed: int) -> Any:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    objective = jc.batched_objective(problem)
    terms = jax.jit(lambda keys: jnp.stack([objective.plans(keys)[name] for name in names], 1))

    class Keys(Problem):
        def _evaluate(self, keys: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = np.asarray(terms(keys), float)

    search = NSGA2(pop_size=200, eliminate_duplicates=False)
    return minimize(
        Keys(n_var=objective.size, n_obj=2, xl=0.0, xu=1.0), search, ("time", 10 * _FRONT_SECONDS), seed=seed
    ).F


def fronts(data: Path, seeds: range) -> list[Target]:
    """The hypervolume is that of both fronts' common box, enlarged by a tenth."""
    from pymoo.indicators.hv import HV

    print("| Shop | Objectives | Points | Hypervolume | NSGA-II | Ends | `auto` alone |")
    print("|---|---" + "|--:" * 5 + "|")
    targets = []
    for (file, names), seed in ((case, seed) for case in _FRONTS.items() for seed in seeds):
        problem = jc.read(data / file)
        ours = np.array(jc.front(problem, names, time_limit=_FRONT_SECONDS, seed=seed).objectives, float)
        theirs = _nsga2(problem, names, seed)
        both = np.vstack([ours, theirs])
        volumes = [
            HV(ref_point=np.full(2, 1.1))((own - both.min(0)) / np.ptp(both, axis=0))
            for own in (ours, theirs)
        ]
        alone = [
            jc.solve(problem, objective=name, time_limit=_SECONDS, seed=seed).objective for name in names
        ]
        ends = (", ".join(f"{value:,.0f}" for value in own) for own in (ours.min(0), alone))
        cells = Path(file).stem, ", ".join(names), len(ours), *(f"{own:.2f}" for own in volumes), *ends
        print(f"| {' | '.join(map(str, cells))} |", flush=True)
        targets.append((f"{cells[0]}: a greater hypervolume than NSGA-II", volumes[0] > volumes[1]))
        targets.append(
            (f"{cells[0]}: ends within 2% of auto", bool((ours.min(0) <= 1.02 * np.array(alone)).all()))
        )
    return targets
