"""Whole populations: fitness and decoding beside Numba loops, and generations beside pymoo."""

import time
from functools import partial
from typing import Any

import numba
import numpy as np

import jaxopt_cells as jc
from experiments.benchmarks.sets import Target
from experiments.benchmarks.timing import beside_numba
from jaxopt_cells.models.colouring.numbered import graph_of
from jaxopt_cells.models.graphs.rules import rules_of
from jaxopt_cells.models.job_shop.batched import routes_of
from jaxopt_cells.models.job_shop.numbered import Network
from jaxopt_kernels.graphs.fitness import penalised
from jaxopt_kernels.job_shop.decode import decode

_MEMBERS = 1024
_SHOPS = ((2, 3, 3), (5, 4, 5), (10, 5, 10), (20, 10, 10))


def _shop(products: int, parts: int, machines: int, max_time: int) -> Any:
    return jc.generate("job-shop", products=products, parts=parts, machines=machines, max_time=max_time)


@numba.njit(parallel=True)
def _fitness_loop(rules: Any, colours: Any, palette: int) -> Any:
    costs = np.empty(len(colours), np.float32)
    for member in numba.prange(len(colours)):
        row, broken = colours[member], 0
        for i in range(rules.arcs.shape[1]):
            broken += row[rules.arcs[0, i]] >= row[rules.arcs[1, i]]
        for i in range(rules.edges.shape[1]):
            broken += row[rules.edges[0, i]] == row[rules.edges[1, i]]
        counts = np.zeros((len(rules.capacity), palette), np.int32)
        for i in range(len(rules.member)):
            counts[rules.group[i], row[rules.member[i]]] += 1
            broken += counts[rules.group[i], row[rules.member[i]]] > rules.capacity[rules.group[i]]
        costs[member] = row.max() + 1 + rules.penalty * broken
    return costs


@numba.njit(parallel=True)
def _decode_loop(routes: Any, jobs: Any, products: Any) -> Any:
    makespans = np.empty(len(jobs), np.int32)
    for member in numba.prange(len(jobs)):
        step, ready, free = routes.first.copy(), routes.release.copy(), routes.machine_free.copy()
        for job in jobs[member]:
            task = step[job]
            machine, step[job] = routes.machine[task], task + 1
            ready[job] = free[machine] = max(ready[job], free[machine]) + routes.duration[task]
        done, stations = routes.assembly_release.copy(), routes.station_free.copy()
        for job in range(len(ready)):
            done[routes.product[job]] = max(done[routes.product[job]], ready[job])
        for product in products[member]:
            first = stations.argmin()
            stations[first] = max(stations[first], done[product]) + routes.assembly_time[product]
        makespans[member] = stations.max()
    return makespans


def evaluation() -> list[Target]:
    """1,024 members of assembly shops, from small to the largest published."""
    random = np.random.default_rng(0)
    cases: dict[str, Any] = {}
    for size in _SHOPS[1:]:
        graph = graph_of(jc.to_colouring(_shop(*size, 1)))
        palette, rules = size[0] * size[1] + size[2], rules_of(graph, 2)
        colours = random.integers(palette, size=(_MEMBERS, graph.size), dtype=np.int32)
        kernels = partial(penalised, palette=palette), partial(_fitness_loop, palette=palette)
        cases[f"fitness, {graph.size:,} vertices"] = (*kernels, (rules, colours))
    for size in _SHOPS[1:]:
        routes = routes_of(Network.of(_shop(*size, 99)), np.int32, int)
        genes = routes.job, np.arange(size[0], dtype=np.int32)
        orders = [random.permuted(np.tile(row, (_MEMBERS, 1)), axis=1) for row in genes]
        cases[f"decoding, {len(routes.job):,} operations"] = (decode, _decode_loop, (routes, *orders))
    return beside_numba(cases, _MEMBERS, 1.5)


def generations() -> list[Target]:
    """HGAPSO and pymoo's GA, with 100 members and the same slot keys. pymoo scores with the Numba loop."""
    print("| Vertices | Keys | hgapso, evaluations/s | pymoo | Ratio |\n|--:|--:|--:|--:|--:|")
    ratios = []
    for size in _SHOPS[:3]:
        problem = jc.to_colouring(_shop(*size, 1))
        keys, ours = _our_rate(problem)
        theirs = _pymoo_rate(problem, keys // len(problem.vertices))
        ratios.append(ours / theirs)
        print(
            f"| {len(problem.vertices)} | {keys:,} | {ours:,.0f} | {theirs:,.0f} | {ratios[-1]:.0f} |",
            flush=True,
        )
    return [(f"{min(ratios):.1f}x pymoo's evaluations a second or more, at least 20x", min(ratios) >= 20)]


def _our_rate(problem: Any) -> tuple[int, float]:
    """Through the host loop, with its repairs, but without the bound that would end it early."""
    import threading

    from jaxopt_cells.models.colouring.published import MixedGraph
    from jaxopt_cells.models.graphs.hgapso import HgapsoSettings, open_on
    from jaxopt_cells.search.incumbent import Incumbent
    from jaxopt_cells.search.loop import run
    from jaxopt_cells.search.protocol import Task
    from jaxopt_cells.search.stopping import Budget

    unbounded = partial(open_on, MixedGraph(problem, graph_of(problem)))
    for seconds in (4, 3):  # the first run compiles
        budget = Budget(seconds, None, threading.Event())
        task = Task(problem, HgapsoSettings.model_validate({"encoding": "slots"}), 0, None, budget)
        best = Incumbent("min", partial(jc.check, problem), budget)
        figures = run(unbounded, task, best, restart=True, on_chunk=lambda: None)
    return figures["settings"]["colours"] * len(problem.vertices), figures["evaluations"] / budget.elapsed()


def _pymoo_rate(problem: Any, palette: int) -> float:
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    rules, vertices = rules_of(graph_of(problem), 2), len(problem.vertices)

    class Slots(Problem):
        def _evaluate(self, keys: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
            colours = np.argsort(-keys, axis=1)[:, :vertices] // vertices
            out["F"] = _fitness_loop(rules, colours.astype(np.int32), palette)

    slots = Slots(n_var=palette * vertices, n_obj=1, xl=0.0, xu=1.0)
    minimize(slots, GA(pop_size=100), ("n_gen", 1), seed=0)
    began = time.perf_counter()
    found = minimize(slots, GA(pop_size=100), ("time", 3), seed=0)
    return found.algorithm.evaluator.n_eval / (time.perf_counter() - began)
