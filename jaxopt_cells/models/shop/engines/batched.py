"""The objective of a population of keys, as a plain JAX function."""

import warnings
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxopt_cells.core.errors import InputError, InvalidSolution
from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.record import BatchedObjective
from jaxopt_cells.models.shop.compiler import compile_shop
from jaxopt_cells.models.shop.data import ShopData
from jaxopt_cells.models.shop.engines.arrays import (
    ArrayBuilder,
    Prices,
    Subproblem,
    job_sinks,
    objective_prices,
)
from jaxopt_cells.models.shop.general.data import GeneralData
from jaxopt_cells.models.shop.general.drafts import Draft
from jaxopt_cells.models.shop.general.insertion import Inserter, Wish
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.models.shop.support import OF_A_GENERAL_PLAN, general_among, refuse_unsupported
from jaxopt_cells.models.shop.timetable import Timetable
from jaxopt_kernels.shop.decode import decoded, objectives
from jaxopt_kernels.shop.keys import Layout, plans_of

PENALTY = 10
"""Missing a deadline by some time costs this many times as much as delaying every job by it would."""


def _layout(data: ShopData) -> tuple[Layout, int]:
    """And the number of keys. Nodes are numbered as `data.in_order` has them."""
    place = {node: number for number, node in enumerate(data.in_order)}
    operations = [node for job in data.jobs for node in job.nodes]
    flexible = [node for node in operations if len(data.options[node]) > 1]
    size, key_of = len(operations) + len(flexible), {node: key for key, node in enumerate(operations)}
    chain: dict[int, int] = {}
    for node in data.in_order:
        before = data.predecessors[node]
        goes_on = len(before) == 1 and data.successors[before[0]] == [node] and node in key_of
        chain[node] = chain[before[0]] if goes_on else place[node]
    chains = [chain[node] for node in data.in_order]
    links = [(place[node], place[before]) for node in data.in_order for before in data.predecessors[node]]
    columns = (
        [key_of.get(node, size) for node in data.in_order],
        chains,
        np.argsort(chains, kind="stable"),
        np.reshape(links, (-1, 2)),
        [place[node] for node in flexible],
        [len(data.options[node]) for node in flexible],
    )
    return Layout._make(np.asarray(column, np.int32) for column in columns), size


def _on_the_host(data: GeneralData) -> BatchedObjective:
    """Under the general rules, each member's groups are inserted in Python, through a callback."""
    key_of = {node: key for key, node in enumerate(data.steps)}
    flexible = [node for node in data.steps if len(data.options[node]) > 1]
    delaying_all = sum(map(data.price, data.weights)) * (1 + sum(job.weight for job in data.jobs))

    def draft_of(keys: Any) -> Draft:
        inserter = Inserter(data)
        for node, key in zip(flexible, np.clip(keys[len(key_of) :], 0, 1), strict=True):
            count = len(data.options[node])
            inserter.wishes[node] = Wish(0, min(int(key * count), count - 1))
        firsts = {
            group: float(keys[key_of[nodes.start]]) for group, nodes in enumerate(inserter.groups.nodes)
        }
        inserter.insert(inserter.groups.in_order(firsts))
        return inserter.draft()

    def values(members: Any) -> Any:
        ranks = (draft_of(keys).rank() for keys in np.asarray(members, float))
        return np.array(
            [objective + PENALTY * delaying_all * breach for breach, objective in ranks], np.float32
        )

    def evaluate(keys: jax.Array) -> jax.Array:
        return jax.pure_callback(
            values, jax.ShapeDtypeStruct(keys.shape[:1], np.float32), keys, vmap_method="sequential"
        )

    def decode(keys: Any) -> Solution:
        draft = draft_of(np.asarray(keys, float))
        for _, what in draft.breaches():
            raise InvalidSolution(f"the plan of these keys misses {what}")
        return draft.solution()

    return BatchedObjective(len(key_of) + len(flexible), evaluate, decode)


def batched_objective(problem: Shop) -> BatchedObjective:
    if problem.criterion:
        raise InputError(
            'criterion: the batched objective is for mean times; read the shop with criterion="none"'
        )
    shop = compile_shop(problem)
    refuse_unsupported(shop.primitives, OF_A_GENERAL_PLAN, "the batched objective")
    if general_among(shop.primitives):
        return _on_the_host(GeneralData(problem, shop=shop))
    data = ShopData(problem, shop=shop)
    builder, (layout, size) = ArrayBuilder(data, data.serial_horizon(), data.nodes), _layout(data)
    if builder.unit > 1:
        warnings.warn("the times may overflow int32, so the batched objective rounds them", stacklevel=2)
    prices = objective_prices(data, builder.unit)
    delaying_all = sum(prices) * (1 + sum(float(job.weight) for job in data.jobs))
    prices = prices._replace(breach=np.float32(PENALTY * delaying_all))  # type: ignore[arg-type]
    unused_mix = np.zeros(1, np.uint32)
    subproblem = Subproblem(
        builder, Timetable(data), data.in_order, job_sinks(data), Prices(prices, prices, unused_mix)
    )

    def tables() -> Any:
        return jax.tree.map(jnp.asarray, (subproblem.arrays, layout))

    @jax.jit
    def evaluate(keys: jax.Array) -> jax.Array:
        arrays, layout = tables()
        return objectives(builder.features, arrays, *plans_of(arrays, layout, keys.astype(float)))

    @jax.jit
    def decide(keys: jax.Array) -> Any:
        arrays, layout = tables()
        [order], [option] = plans_of(arrays, layout, keys[None].astype(float))
        trace = decoded(builder.features, arrays, order, option)[1]
        return order, option, trace.unit, trace.crew

    def decode(keys: Any) -> Solution:
        table = Timetable.of(data, subproblem.choices(*jax.device_get(decide(keys))))
        for _, what in table.breaches():
            raise InvalidSolution(f"the plan of these keys misses {what}")
        return table.solution()

    return BatchedObjective(size, evaluate, decode)
