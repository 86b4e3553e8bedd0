"""The makespan of a population of random keys, as a plain JAX function."""

import warnings
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxopt_cells.errors import InputError
from jaxopt_cells.job_shop.network import NONE, Network, Plan
from jaxopt_cells.job_shop.problem import JobShop
from jaxopt_cells.model import BatchedObjective
from jaxopt_cells.schema import Solution
from jaxopt_kernels.job_shop.decode import Routes, makespan


def batched_objective(problem: JobShop) -> BatchedObjective:
    """There is a key for each operation and assembly that takes time, and lower keys go first.

    An operation's key gives its job a turn, so every vector of keys is a valid schedule.
    """
    network = Network.of(problem)
    operations, products = network.operations, len(network.assemblies)
    job_of = np.repeat(np.arange(len(network.jobs), dtype=np.int32), [len(job) for job in network.jobs])

    def schedule(keys: jax.Array) -> tuple[jax.Array, jax.Array, jax.Array, jax.Array]:
        routes, floor = _routes(network)
        jobs, order = jnp.asarray(job_of)[jnp.argsort(keys[:operations])], jnp.argsort(keys[operations:])
        latest, stations = makespan(routes, jobs, order, machines=network.machines, stations=network.stations)
        return jnp.maximum(latest, floor), jobs, order, stations

    def checked(keys: Any, batch: bool) -> jax.Array:
        keys = jnp.asarray(keys)
        if keys.shape[-1:] != (network.tasks,) or (keys.ndim > 1 and not batch):
            raise InputError(f"keys: expected the shape ({'..., ' * batch}{network.tasks}), not {keys.shape}")
        return keys

    def decode(keys: Any) -> Solution:
        _, jobs, order, stations = map(np.asarray, schedule(checked(keys, batch=False)))
        tasks = np.empty(operations, int)
        tasks[np.argsort(jobs, kind="stable")] = np.arange(operations)
        stations = stations[np.argsort(order)] if products else stations
        return network.solution(Plan([*tasks.tolist(), *(operations + order).tolist()], stations.tolist()))

    evaluate = jax.jit(jnp.vectorize(lambda keys: schedule(keys)[0], signature="(n)->()"))
    return BatchedObjective(network.tasks, lambda keys: evaluate(checked(keys, batch=True)), decode)


def _routes(network: Network) -> tuple[Routes, jax.Array]:
    """The kernel's tables, and the latest release, in the widest types that JAX has enabled."""
    time, widest = network.ticks.time, jax.dtypes.canonicalize_dtype(np.int64)
    whole = isinstance(time(1), int)
    exact = whole and time(network.horizon) <= np.iinfo(widest).max
    dtype = widest if exact else jax.dtypes.canonicalize_dtype(np.float64)
    if whole and not exact:
        message = f"the times overflow {widest}, so the batched makespans are rounded to {dtype}"
        warnings.warn(message + "; jax_enable_x64 gives wider types", stacklevel=2)

    def times(ticks: list[int]) -> jax.Array:
        return jnp.asarray(np.array([time(count) for count in ticks], dtype))

    integers = partial(jnp.asarray, dtype=jnp.int32)
    last, split = [network.successor[job[-1]] for job in network.jobs], network.operations
    return Routes(
        machine=integers(np.array(network.machine)),
        duration=times(network.duration[:split]),
        first=integers(np.array([job[0] for job in network.jobs])),
        release=times([network.release[job[0]] for job in network.jobs]),
        product=integers(np.array([(network.tasks if task == NONE else task) - split for task in last])),
        assembly_time=times(network.duration[split:]),
        assembly_release=times(network.release[split:]),
    ), times([network.latest_release])[0]
