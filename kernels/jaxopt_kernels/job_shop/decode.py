"""From a priority for each task to a schedule."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax


class Routes(NamedTuple):
    """Operations, job by job, and the products that the jobs belong to."""

    machine: Array  # (operations,)
    duration: Array  # (operations,)
    first: Array  # (jobs,) each job's first operation
    release: Array  # (jobs,)
    product: Array  # (jobs,) the number of products where a job has none
    assembly_time: Array  # (products,)
    assembly_release: Array  # (products,)


def makespan(
    routes: Routes, jobs: Array, products: Array, *, machines: int, stations: int
) -> tuple[Array, Array]:
    """Schedule one member, and give its makespan and the station of each entry of `products`.

    `jobs` names each job once for each of its operations, in the order in which they are placed.
    `products` is the order of assembly, and each takes the station that is free first.
    """
    time = routes.duration.dtype

    def place(carry: tuple[Array, Array, Array], job: Array) -> tuple[tuple[Array, Array, Array], None]:
        step, ready, free = carry
        machine = routes.machine[step[job]]
        end = jnp.maximum(ready[job], free[machine]) + routes.duration[step[job]]
        return (step.at[job].add(1), ready.at[job].set(end), free.at[machine].set(end)), None

    done = routes.release
    if jobs.size:
        (_, done, _), _ = lax.scan(place, (routes.first, done, jnp.zeros(machines, time)), jobs)
    if not products.size:
        return done.max(initial=0), products
    parts_done = routes.assembly_release.at[routes.product].max(done, mode="drop")

    def assemble(free: Array, product: Array) -> tuple[Array, Array]:
        station = jnp.argmin(free)
        end = jnp.maximum(free[station], parts_done[product]) + routes.assembly_time[product]
        return free.at[station].set(end), station

    free, chosen = lax.scan(assemble, jnp.zeros(stations, time), products)
    return jnp.maximum(done.max(initial=0), free.max()), chosen
