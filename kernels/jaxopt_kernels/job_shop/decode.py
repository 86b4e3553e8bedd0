"""From a priority for each task to a schedule's makespan."""

from functools import partial
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.loops.members import by_platform, each_member
from jaxopt_kernels.loops.scalar import at, get, padded, put, span, written


class Routes(NamedTuple):
    """Operations, job by job, and the products that the jobs belong to."""

    job: Array  # (operations,)
    machine: Array  # (operations,)
    duration: Array  # (operations,)
    first: Array  # (jobs,) each job's first operation
    release: Array  # (jobs,)
    product: Array  # (jobs,) the number of products where a job has none
    assembly_time: Array  # (products,)
    assembly_release: Array  # (products,)
    machine_free: Array  # (machines,)
    station_free: Array  # (stations,)
    floor: Array  # no makespan is lower


def makespans(routes: Routes, priorities: Array, *, palette: int | None = None) -> Array:
    """For priorities shaped (members, tasks), operations first. Lower ones go first, then earlier ones.

    `palette` promises whole priorities from 0 to below it, which are far quicker to sort.
    """
    split = len(routes.job)
    if palette is None or not split:
        jobs = _sorted(routes.job, priorities[:, :split])
    else:
        jobs = by_platform(
            partial(each_member, partial(_counting_sort, palette)), _sorted, routes.job, priorities[:, :split]
        )
    return decode(routes, jobs, jnp.argsort(priorities[:, split:], axis=1))


def _sorted(values: Array, priorities: Array) -> Array:
    return values[jnp.argsort(priorities, axis=1)]


def _counting_sort(palette: int, values: Array, priorities: Array) -> Array:
    def count(i: Array, counts: Array) -> Array:
        return written(counts, at(priorities, i), at(counts, at(priorities, i)) + 1)

    def add_up(i: Array, ends: Array) -> Array:
        return written(ends, i, at(ends, i) + at(ends, i - 1))

    def place(i: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        last = len(values) - 1 - i
        ends = written(carry[0], at(priorities, last), at(carry[0], at(priorities, last)) - 1)
        return ends, written(carry[1], at(ends, at(priorities, last)), at(values, last))

    ends = span(1, palette, add_up, span(0, len(values), count, jnp.zeros(palette, jnp.int32)))
    return span(0, len(values), place, (ends, jnp.zeros_like(values)))[1]


def decode(routes: Routes, jobs: Array, products: Array) -> Array:
    """The makespan of each member.

    A row of `jobs` names each job once for each of its operations, in the order in which they are
    placed. A row of `products` is the order of assembly, and each takes the station that is free first.
    """
    return each_member(
        lambda own, order, assembly: _timed(own, order, assembly, None)[0], _long(routes), jobs, products
    )


def schedules(routes: Routes, priorities: Array) -> tuple[Array, Array]:
    """Each member's makespan, and the end of each of its operations."""
    split = len(routes.job)

    def timed(routes: Routes, jobs: Array, products: Array) -> tuple[Array, Any]:
        return _timed(routes, jobs, products, jnp.zeros_like(routes.duration))

    orders = _sorted(routes.job, priorities[:, :split]), jnp.argsort(priorities[:, split:], axis=1)
    makespan, ends = each_member(timed, _long(routes), *orders)
    return makespan, ends[:, :split]


def _long(routes: Routes) -> Routes:
    names = "machine", "duration", "first", "release", "machine_free"
    return routes._replace(**{name: padded(getattr(routes, name)) for name in names})


def _timed(routes: Routes, jobs: Array, products: Array, ends: Array | None) -> tuple[Array, Array | None]:
    """The makespan, and the `ends` by operation if there is a table for them."""

    def place(position: Array, carry: tuple) -> tuple:
        (steps, ready, free, ends), job = carry, at(jobs, position)
        step = get(steps, job)
        machine = get(routes.machine, step)
        end = jnp.maximum(get(ready, job), get(free, machine)) + get(routes.duration, step)
        ends = None if ends is None else put(ends, step, end)
        return put(steps, job, step + 1), put(ready, job, end), put(free, machine, end), ends

    def deliver(job: Array, ready: Array) -> Array:
        product = at(routes.product, job)
        return written(ready, product, jnp.maximum(at(ready, product), get(done, job)))

    def assemble(position: Array, free: Array) -> Array:
        product, station = at(products, position), free.argmin()
        start = jnp.maximum(at(free, station), at(ready, product))
        return written(free, station, start + at(routes.assembly_time, product))

    ready = jnp.append(routes.assembly_release, routes.floor)  # the last is for jobs of no product
    if jobs.size:
        _, done, _, ends = span(
            0, len(jobs), place, (routes.first, routes.release, routes.machine_free, ends)
        )
        ready = span(0, len(routes.product), deliver, ready)
    if not products.size:
        return ready[-1], ends
    return jnp.maximum(ready[-1], span(0, len(products), assemble, routes.station_free).max()), ends
