"""The objective of a population of keys, as a plain JAX function."""

import warnings
from collections.abc import Iterable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxopt_cells.core.errors import InputError, InvalidSolution
from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.encoding import Encoding, Kernel, rows_by_job, schedule_arrays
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
from jaxopt_kernels.loops.members import each_member
from jaxopt_kernels.shop.arrays import Features, Terms
from jaxopt_kernels.shop.decode import decoded, objectives
from jaxopt_kernels.shop.keys import Layout, plans_of

_TERMS = "makespan", "tardiness", "late_jobs", "max_tardiness", "flow_time", "setup"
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


def _arrays(problem: Shop, terms: Iterable[str] | None, solution: Solution) -> dict[str, Any]:
    """With these `terms`, or all."""
    times = schedule_arrays(rows_by_job(problem.jobs, solution), _machines(problem))
    finish = np.array([row["finish"] for row in solution["jobs"]], float)
    return times | {"finish": finish} | {term: solution["terms"][term] for term in terms or solution["terms"]}


def _machines(problem: Shop) -> dict[str, int]:
    """Those that are listed, and then those that only operations name."""
    return {name: number for number, name in enumerate(compile_shop(problem).resources.machines)}


def _schedule(data: ShopData, terms: Iterable[str] | None) -> dict[str, Any]:
    """The fields of an encoding that do not depend on where plans are timed."""
    problem, nodes = data.problem, [node for job in data.jobs for node in job.nodes]

    def encode(solution: Solution) -> Any:
        rows, choices = rows_by_job(problem.jobs, solution), []
        for node, row in zip(nodes, rows, strict=True):
            if len(options := data.options[node]) > 1:
                chosen = row["machine"], row.get("worker")
                number = next((i for i, (_, needs) in enumerate(options) if needs[:2] == chosen), 0)
                choices.append((number + 0.5) / len(options))
        return np.array([row["start"] for row in rows] + choices, float)

    jobs = [number for number, job in enumerate(data.jobs) for _ in job.nodes]
    arrays = partial(_arrays, problem, terms)
    return {"encode": encode, "arrays": arrays, "operations": range(len(nodes)), "jobs": jobs}


def _on_the_host(data: GeneralData) -> Encoding:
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

    def evaluate(_: tuple[()], keys: jax.Array) -> jax.Array:
        return jax.pure_callback(
            values, jax.ShapeDtypeStruct(keys.shape[:1], np.float32), keys, vmap_method="sequential"
        )

    def decode(keys: Any) -> Solution:
        draft = draft_of(np.asarray(keys, float))
        for _, what in draft.breaches():
            raise InvalidSolution(f"the plan of these keys misses {what}")
        return draft.solution()

    size, schedule = len(key_of) + len(flexible), _schedule(data, None)
    return Encoding(size=size, tables=tuple, values=Kernel(evaluate), plans=None, decode=decode, **schedule)


class _Tables(NamedTuple):
    arrays: Any
    layout: Layout
    node: Any  # by operation
    machine: Any  # by option
    tick: Any  # in the problem's unit of time


def _values(features: Features, tables: _Tables, keys: jax.Array) -> jax.Array:
    return objectives(features, tables.arrays, *plans_of(tables.arrays, tables.layout, keys.astype(float)))


def _plans(features: Features, jobs: int, tables: _Tables, keys: jax.Array) -> dict[str, jax.Array]:
    def timed(arrays: Any, order: jax.Array, option: jax.Array) -> Any:
        terms, clock = decoded(features, arrays, order, option, with_starts=True)
        return terms, clock.start, clock.end

    def plan(option: jax.Array, terms: Terms, start: jax.Array, end: jax.Array) -> dict[str, jax.Array]:
        sinks, tick, node = tables.arrays.sinks, tables.tick, tables.node
        finish = end[sinks.node[:jobs]] + sinks.rest[:jobs]
        times = {"start": start[node] * tick, "end": end[node] * tick, "finish": finish * tick}
        named = {term: getattr(terms, term) * (1 if term == "late_jobs" else tick) for term in _TERMS}
        objective = terms._replace(breach=jnp.float32(0)).priced(tables.arrays.objective)
        figures = {"objective": objective, "violation": terms.breach * tick}
        return times | {"machine": tables.machine[option[node]]} | named | figures

    orders, options = plans_of(tables.arrays, tables.layout, keys.astype(float))
    return jax.vmap(plan)(options, *each_member(timed, tables.arrays, orders, options))


@partial(jax.jit, static_argnums=0)
def _decisions(features: Features, arrays: Any, layout: Layout, keys: jax.Array) -> Any:
    [order], [option] = plans_of(arrays, layout, keys[None].astype(float))
    trace = decoded(features, arrays, order, option)[1].trace
    return order, option, trace.unit, trace.crew


def encoding(problem: Shop) -> Encoding:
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

    place, number = {node: own for own, node in enumerate(data.in_order, 1)}, _machines(problem)
    machines = [number.get(way.needs.machine, -1) for node in data.in_order for _, way in builder.ways[node]]
    tables = _Tables(
        subproblem.arrays,
        layout,
        np.array([place[node] for job in data.jobs for node in job.nodes], np.int32),
        np.array([-1, *machines], np.int32),
        np.float64(builder.unit * data.ticks.length),
    )

    def decode(keys: Any) -> Solution:
        decisions = _decisions(builder.features, subproblem.arrays, layout, keys)
        table = Timetable.of(data, subproblem.choices(*jax.device_get(decisions)))
        for _, what in table.breaches():
            raise InvalidSolution(f"the plan of these keys misses {what}")
        return table.solution()

    return Encoding(
        size=size,
        tables=lambda: tables,
        values=Kernel(_values, (builder.features,)),
        plans=Kernel(_plans, (builder.features, len(data.jobs))),
        decode=decode,
        **_schedule(data, _TERMS),
    )
