"""The objective of a population of keys, as a plain JAX function."""

import warnings
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxopt_cells.core.errors import InputError, InvalidSolution
from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.record import BatchedObjective
from jaxopt_cells.models.shop.arrays import Prices, Stretch, Translator, job_sinks, objective_prices
from jaxopt_cells.models.shop.numbered import Works
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.models.shop.timetable import Timetable
from jaxopt_kernels.shop.decode import decoded, objectives
from jaxopt_kernels.shop.keys import Layout, plans_of

PENALTY = 10
"""Missing a deadline by some time costs this many times as much as delaying every job by it would."""


def _layout(works: Works) -> tuple[Layout, int]:
    """And the number of keys. Nodes are numbered as `works.in_order` has them."""
    place = {node: number for number, node in enumerate(works.in_order)}
    operations = [node for job in works.jobs for node in job.nodes]
    flexible = [node for node in operations if len(works.options[node]) > 1]
    size, key_of = len(operations) + len(flexible), {node: key for key, node in enumerate(operations)}
    chain: dict[int, int] = {}
    for node in works.in_order:
        before = works.predecessors[node]
        goes_on = len(before) == 1 and works.successors[before[0]] == [node] and node in key_of
        chain[node] = chain[before[0]] if goes_on else place[node]
    chains = [chain[node] for node in works.in_order]
    links = [(place[node], place[before]) for node in works.in_order for before in works.predecessors[node]]
    columns = (
        [key_of.get(node, size) for node in works.in_order],
        chains,
        np.argsort(chains, kind="stable"),
        np.reshape(links, (-1, 2)),
        [place[node] for node in flexible],
        [len(works.options[node]) for node in flexible],
    )
    return Layout._make(np.asarray(column, np.int32) for column in columns), size


def batched_objective(problem: Shop) -> BatchedObjective:
    if problem.criterion:
        raise InputError(
            'criterion: the batched objective is for mean times; read the shop with criterion="none"'
        )
    works = Works(problem)
    translator, (layout, size) = Translator(works, works.serial_horizon(), works.nodes), _layout(works)
    if translator.unit > 1:
        warnings.warn("the times may overflow int32, so the batched objective rounds them", stacklevel=2)
    prices = objective_prices(works, translator.unit)
    delaying_all = sum(prices) * (1 + sum(float(job.weight) for job in works.jobs))
    prices = prices._replace(breach=np.float32(PENALTY * delaying_all))  # type: ignore[arg-type]
    unused_mix = np.zeros(1, np.uint32)
    stretch = Stretch(
        translator, Timetable(works), works.in_order, job_sinks(works), Prices(prices, prices, unused_mix)
    )

    def tables() -> Any:
        return jax.tree.map(jnp.asarray, (stretch.floor, layout))

    @jax.jit
    def evaluate(keys: jax.Array) -> jax.Array:
        floor, layout = tables()
        return objectives(translator.features, floor, *plans_of(floor, layout, keys.astype(float)))

    @jax.jit
    def decide(keys: jax.Array) -> Any:
        floor, layout = tables()
        [order], [option] = plans_of(floor, layout, keys[None].astype(float))
        trace = decoded(translator.features, floor, order, option)[1]
        return order, option, trace.unit, trace.crew

    def decode(keys: Any) -> Solution:
        table = Timetable.of(works, stretch.choices(*jax.device_get(decide(keys))))
        for _, what in table.breaches():
            raise InvalidSolution(f"the plan of these keys misses {what}")
        return table.solution()

    return BatchedObjective(size, evaluate, decode)
