"""The makespan of a population of random keys, as a plain JAX function."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.devices.precision import widest_type
from jaxopt_cells.models.encoding import Encoding, Kernel
from jaxopt_cells.models.flow_shop.arrays import cells_of, stages_of, tables_of
from jaxopt_cells.models.flow_shop.numbered import FlowData
from jaxopt_cells.models.flow_shop.problem import FlowShop
from jaxopt_cells.models.flow_shop.solution import completed
from jaxopt_kernels.flow_shop.grid import Cells
from jaxopt_kernels.flow_shop.shop import ends, makespans
from jaxopt_kernels.loops.members import each_member
from jaxopt_kernels.operators.keys import choices


class _Parts(NamedTuple):
    """By part as the kernels number them, but for the last two."""

    given: Any  # its place in the problem, and so its key
    first_plan: Any
    plans: Any
    plan_key: Any
    family: Any
    times: Any  # by plan and machine
    cell: Any  # by machine


class _Shape(NamedTuple):
    cells: Cells
    orders: int  # of the families
    families: int


def _decisions(shape: _Shape, parts: _Parts, keys: jax.Array) -> tuple[jax.Array, jax.Array, jax.Array]:
    """Each order of the families, from 0; the parts in order within their families; each part's plan."""
    plans, count = parts.first_plan + choices(keys[:, parts.plan_key], parts.plans), len(parts.given)
    turns = keys[:, count : count + shape.orders * shape.families] if shape.families > 1 else keys[:, :1]
    family = jnp.broadcast_to(parts.family, plans.shape)
    in_order = lax.sort((family, keys[:, parts.given], jnp.indices(plans.shape)[1]), num_keys=2)[2]
    return jnp.argsort(turns.reshape(len(keys), shape.orders, shape.families)), in_order, plans


def _sequences(shape: _Shape, parts: _Parts, keys: jax.Array) -> tuple[jax.Array, jax.Array]:
    """As the kernels take them."""
    families, in_order, plans = _decisions(shape, parts, keys)
    return families.reshape(len(keys), -1) + 1, jnp.take_along_axis(plans, in_order, 1)


def _values(shape: _Shape, tables: Any, keys: jax.Array) -> jax.Array:
    return makespans(tables[0], shape.cells, *_sequences(shape, tables[2], keys), tables[1])


def _arrays(end: Any, time: Any, machine: Any) -> dict[str, Any]:
    """From tables by part and machine, in NumPy or JAX."""
    times = {"start": (end - time).ravel(), "end": end.ravel(), "finish": end[:, -1]}
    terms = {"makespan": end.max(), "flow_time": end[:, -1].sum()}
    return times | {"machine": ((time > 0) * (machine + 1) - 1).ravel()} | terms


def _plans(shape: _Shape, tables: Any, keys: jax.Array) -> dict[str, jax.Array]:
    shop, _, parts = tables

    def orders(families: jax.Array, in_order: jax.Array) -> jax.Array:
        turns = jnp.argsort(families)[:, parts.family - 1]
        return (in_order[jnp.argsort(turns)] if shape.families > 1 else in_order[None])[parts.cell]

    def plan(end: jax.Array, time: jax.Array) -> dict[str, jax.Array]:
        end, time = (own.T[jnp.argsort(parts.given)].astype(float) for own in (end, time))
        arrays = _arrays(end, time, jnp.arange(len(parts.cell)))
        return arrays | {"objective": arrays["makespan"], "violation": jnp.zeros(())}

    families, in_order, plans = _decisions(shape, parts, keys)
    times = parts.times[plans].mT
    timed = each_member(
        lambda own, *member: ends(*own, *member),
        (shop, parts.family),
        times,
        jax.vmap(orders)(families, in_order),
    )
    return jax.vmap(plan)(timed, times)


def encoding(problem: FlowShop) -> Encoding:
    """Keys for the parts' turns, for the families' in each order of them, and for the choices of plan."""
    shop = FlowData.of(problem)
    place = {part.name: i for i, part in enumerate(problem.parts)}
    column = {machine.name: i for i, machine in enumerate(problem.machines)}
    given, time = np.array([place[name] for name in shop.names]), shop.ticks.time
    first, options = np.array(shop.first_plan[:-1]), np.diff(shop.first_plan)
    flexible = [i for i in np.argsort(given) if options[i] > 1]
    families = shop.cells * len(shop.families) * (len(shop.families) > 1)
    plan_key, times = np.zeros(shop.parts, int), np.zeros((len(shop.routes), shop.machines), object)
    plan_key[flexible] = shop.parts + families + np.arange(len(flexible))
    for row, route in zip(times, shop.routes, strict=True):
        row[[machine for machine, _ in route]] = [time(ticks) for _, ticks in route]
    parts = _Parts(
        given, first, options, plan_key, np.array(shop.family_of)[first], None, np.array(shop.cell_of)
    )
    shape, size = (
        _Shape(cells_of(shop), shop.cells, len(shop.families)),
        shop.parts + families + len(flexible),
    )

    def tables() -> Any:
        dtype = widest_type(int(time(shop.horizon)) if isinstance(time(1), int) else None)
        return tables_of(shop, dtype, time), stages_of(shop), parts._replace(times=times.astype(dtype))

    def decode(keys: Any) -> Solution:
        decisions = (np.asarray(rows[0]) for rows in _sequences(shape, parts, keys[None]))
        return completed(problem, shop.candidate_of(*decisions).decode())

    def encode(solution: Solution) -> Any:
        """Every cell gets the order of families that the sequence has."""
        keys, turns = np.zeros(size), np.ones(len(shop.families))
        for turn, row in enumerate(solution["sequence"]):
            part = int(np.flatnonzero(given == place[row["part"]])[0])
            keys[given[part]] = turns[parts.family[part] - 1] = turn / shop.parts
            if options[part] > 1:
                keys[plan_key[part]] = (row["plan"] - 0.5) / options[part]
        keys[shop.parts : shop.parts + families] = np.resize(turns, families)
        return keys

    def arrays(solution: Solution) -> dict[str, Any]:
        end, length = np.zeros((2, shop.parts, shop.machines))
        for row in solution["operations"]:
            if row["end"] > row["start"]:
                at = place[row["part"]], column[row["machine"]]
                end[at], length[at] = row["end"], row["end"] - row["start"]
        return _arrays(np.maximum.accumulate(end, axis=1), length, np.arange(shop.machines))

    values, plans = Kernel(_values, (shape,)), Kernel(_plans, (shape,))
    return Encoding(
        size=size, tables=tables, values=values, plans=plans, decode=decode, encode=encode, arrays=arrays
    )
