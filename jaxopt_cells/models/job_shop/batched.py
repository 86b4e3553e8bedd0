"""The makespan of a population of random keys, as a plain JAX function."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxopt_cells.core.schema import Number, Solution
from jaxopt_cells.devices.precision import widest_type
from jaxopt_cells.models.job_shop.numbered import NONE, Network
from jaxopt_cells.models.job_shop.problem import JobShop
from jaxopt_cells.models.record import BatchedObjective
from jaxopt_kernels.job_shop.decode import Routes, makespans


def batched_objective(problem: JobShop) -> BatchedObjective:
    """There is a key for each operation and assembly that takes time, and lower keys go first.

    An operation's key gives its job a turn, so every vector of keys is a valid schedule.
    """
    network = Network.of(problem)

    @jax.jit
    def evaluate(keys: jax.Array) -> jax.Array:
        time = network.ticks.time
        dtype = widest_type(int(time(network.horizon)) if isinstance(time(1), int) else None)
        return makespans(jax.tree.map(jnp.asarray, routes_of(network, dtype, time)), keys)

    def decode(keys: Any) -> Solution:
        return network.solution(network.plan_from_priorities(keys.tolist()))

    return BatchedObjective(network.tasks, evaluate, decode)


def routes_of(network: Network, dtype: Any, time: Callable[[int], Number]) -> Routes:
    """The kernel's tables. `time` turns ticks into its unit."""

    def times(ticks: list[int]) -> Any:
        return np.array([time(count) for count in ticks], dtype)

    def integers(values: Any) -> Any:
        return np.array(values, np.int32)

    last, split = [network.successor[job[-1]] for job in network.jobs], network.operations
    return Routes(
        job=integers([number for number, job in enumerate(network.jobs) for _ in job]),
        machine=integers(network.machine),
        duration=times(network.duration[:split]),
        first=integers([job[0] for job in network.jobs]),
        release=times([network.release[job[0]] for job in network.jobs]),
        product=integers([(network.tasks if task == NONE else task) - split for task in last]),
        assembly_time=times(network.duration[split:]),
        assembly_release=times(network.release[split:]),
        machine_free=times([0] * network.machines),
        station_free=times([0] * network.stations),
        floor=times([network.latest_release])[0],
    )
