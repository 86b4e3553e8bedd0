"""Every kernel that is meant for a GPU, with the arguments that the product itself would give it."""

import threading
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple
from unittest import mock

import jax
import numpy as np

import jaxopt_cells as jc
from jaxopt_cells.api.searching import algorithm_of
from jaxopt_cells.core.schema import Problem
from jaxopt_cells.devices import compiling
from jaxopt_cells.fuzzy.numbers import Shapes
from jaxopt_cells.fuzzy.simulation import simulate_rising
from jaxopt_cells.models.flow_shop.auto.beams import Style
from jaxopt_cells.models.flow_shop.auto.dense import WideBeams
from jaxopt_cells.models.monte_carlo import sampling
from jaxopt_cells.models.registry import model_of
from jaxopt_cells.search import dense, generations, gpu_walks, walk_batches
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import Opening, Task
from jaxopt_cells.search.stopping import Budget
from jaxopt_kernels import dense as strides
from jaxopt_kernels.flow_shop import wide_beam
from jaxopt_kernels.loops import evolve
from jaxopt_kernels.loops.members import each_sample
from jaxopt_kernels.operators.breeding import Population, bred
from jaxopt_kernels.scheduling.crossing import crossed

MEMBERS, SAMPLES = 1024, 2**14
_KEY = np.zeros(2, np.uint32)

PROBLEMS: dict[str, tuple[str, dict[str, Any]]] = {
    "layout, 100 facilities": ("layout", {"facilities": 100, "periods": 1, "demand": "crisp"}),
    "layout, 30 x 5 periods": ("layout", {"facilities": 30, "periods": 5}),
    "colouring, 250 vertices": ("colouring", {"vertices": 250, "edge_density": 0.5}),
    "colouring, arcs and groups": ("colouring", {"vertices": 100, "arc_density": 0.02, "groups": 5}),
    "cells, 22 x 43": ("cell-formation", {"machines": 22, "parts": 43}),
    "cells, efficacy": ("cell-formation", {"machines": 22, "parts": 43, "objective": "efficacy"}),
    "flow shop, 50 x 20": ("flow-shop", {"parts": 50, "machines": 20, "cells": 0}),
    "flow shop, cellular": ("flow-shop", {"parts": 40, "machines": 20}),
    "flow shop, by cell": ("flow-shop", {"parts": 40, "machines": 20, "family_order": "by_cell"}),
    "job shop, 30 x 20": ("job-shop", {"jobs": 30, "machines": 20}),
    "job shop, assembly": ("job-shop", {"products": 10}),
    "flexible shop, 30 jobs": ("agv-shop", {"jobs": 30, "vehicles": 0, "objective": "makespan"}),
    "vehicles, 50 jobs": ("agv-shop", {"jobs": 50}),
    "shop, 40 orders": ("shop", {"jobs": 40}),
}


class Kernel(NamedTuple):
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    steps: int = 1
    """Of a search, in one call."""
    is_wide: bool = False
    """Whether it runs with 64-bit numbers even if its arguments have none."""

    def lowered(self, place: Callable[[Any], Any] = lambda leaf: leaf, **how: Any) -> Any:
        with jax.enable_x64(self.is_wide or compiling.has_wide_numbers(self.arguments)):
            return jax.jit(self.function).trace(*jax.tree.map(place, self.arguments)).lower(**how)


def generated(name: str) -> Problem:
    model, size = PROBLEMS[name]
    return jc.generate(model, **size)


def with_failures(shop: Any) -> Problem:
    failing = [machine | {"mtbf": 500, "mttr": 20} for machine in shop.to_dict()["machines"]]
    return jc.Shop(**dict(shop) | {"machines": failing})


def opened(
    problem: Problem, algorithm: str, seconds: float = 10, iterations: int | None = None
) -> tuple[Opening, Findings]:
    model = model_of(problem)
    (method, settings), found = algorithm_of(model, algorithm, None), Findings(model.sense(problem))
    return method.opener(
        Task(problem, settings, 0, None, Budget(seconds, iterations, threading.Event())), found
    ), found


def kernels_for(problem: Problem) -> Iterator[tuple[str, Kernel]]:
    """By name: the search of `auto`, the population algorithms, the batched objective and the replay."""
    model = model_of(problem)
    for name, algorithm in model.algorithms.items():
        if algorithm.runs_best_on == "both":
            yield from _searches(problem, name)
        elif name not in ("auto", "exact"):
            yield from _generations(problem, name)
    objective = jc.batched_objective(problem)
    yield "batched objective", Kernel(objective, (np.zeros((MEMBERS, objective.size), np.float32),))
    if isinstance(problem, jc.Layout):  # its replay is a fuzzy simulation
        yield "replay", Kernel(_fuzzy_values, (np.zeros((1, 3), np.float32),))
    elif model.replay is not None:
        yield from _replay(problem)


def _searches(problem: Problem, name: str) -> Iterator[tuple[str, Kernel]]:
    opening, found = opened(problem, name)
    assert opening.on_gpu is not None
    with (
        mock.patch.dict(vars(dense.TUNING), entries_on_a_cpu=dense.TUNING.entries_a_step),
        mock.patch.object(gpu_walks, "GpuWalks", lambda form, *_: form),
    ):
        search: Any = opening.on_gpu(found, np.random.default_rng(0))
    if isinstance(search, gpu_walks.WalkForm):
        yield from _walks(search, name)
        return
    if isinstance(search, WideBeams):
        arguments = search.times, search.rules(Style(1, 0, False)), _KEY
        yield name, Kernel(partial(wide_beam.search, search.width), arguments, len(search.times))
        return
    method, tables, plans = search._form.method, search._tables, search._plans
    with jax.enable_x64(compiling.has_wide_numbers(tables)):
        walks = jax.eval_shape(partial(strides.begin, method), tables, plans)

    def next_round(tables: Any, old: Any, new: Any, key: Any) -> Any:
        population, children = bred(method.child, 2, tables, old, new, key)
        return population, strides.begin(method, tables, children)

    yield name, Kernel(partial(strides.stride, method), (tables, walks, _KEY, np.int32(0)), strides.STRIDE)
    population = Population(walks.best_plan, walks.best)
    yield f"{name}, between rounds", Kernel(next_round, (tables, population, population, _KEY))


def _walks(form: gpu_walks.WalkForm, name: str) -> Iterator[tuple[str, Kernel]]:
    (begin, advance, tables), starts = form.walker, form.starts(walk_batches.GPU_WALKS, 1000, None)
    with jax.enable_x64(compiling.has_wide_numbers(tables)):
        walks = jax.eval_shape(partial(walk_batches.begin_all, begin), tables, *starts)

    def next_round(tables: Any, tasks: Any, walks: Any, starts: Any, key: Any) -> Any:
        population, plans, seeds = gpu_walks.next_round(form.coding, crossed, 2, tasks, None, walks, key)
        return population, walk_batches.begin_all(begin, tables, *plans, *starts[len(plans) : -1], seeds)

    yield name, Kernel(partial(walk_batches.advance_all, advance), (tables, walks, np.uint32(1)))
    yield f"{name}, between rounds", Kernel(next_round, (tables, form.tasks, walks, starts, _KEY))


class _Caught(Exception):
    """Carries the arguments of a call that was about to compile."""


def _caught(work: Callable[[], Any], owner: Any, name: str) -> Any:
    """The arguments with which `work` calls that attribute."""

    def catch(*arguments: Any) -> None:
        raise _Caught(*arguments)

    with mock.patch.object(owner, name, catch):
        try:
            work()
        except _Caught as caught:
            return caught.args
    raise AssertionError(f"{name} was not called")


def _generations(problem: Problem, name: str) -> Iterator[tuple[str, Kernel]]:
    search, _ = _caught(opened(problem, name)[0].launch, generations.Generations, "_compiled")
    own = search._evolution
    with jax.enable_x64(compiling.has_wide_numbers(own.tables)):
        run = jax.eval_shape(partial(evolve.start, own.begin, own.shape), own.tables, _KEY)
    arguments = own.tables, run, np.int32(1), np.int32(1), search._levels
    yield name, Kernel(partial(evolve.advance_once, own.step, own.shape), arguments)


def _replay(problem: Problem) -> Iterator[tuple[str, Kernel]]:
    if isinstance(problem, jc.Shop):
        problem = with_failures(problem)
    work = partial(jc.simulate, problem, jc.solve(problem, iterations=0))
    try:
        kernel, tables, *_ = _caught(work, sampling, "_replayed")
    except jc.InputError:  # cells have a replay only if they have queues
        return
    yield (
        "replay",
        Kernel(
            lambda tables, key: each_sample(kernel, tables, key, SAMPLES, 1), (tables, _KEY), is_wide=True
        ),
    )


def _fuzzy_values(population: jax.Array) -> jax.Array:
    demands = [jc.fuzzy.Triangular(1, 2, 4)] * population.shape[1]
    return simulate_rising(lambda x, weights: x @ weights, Shapes.of(demands), population).expected()
