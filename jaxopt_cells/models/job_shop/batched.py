"""The makespan of a population of random keys, as a plain JAX function."""

from collections.abc import Callable
from itertools import count
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxopt_cells.core.schema import Number, Solution
from jaxopt_cells.devices.precision import widest_type
from jaxopt_cells.models.encoding import Encoding, Kernel, rows_by_job, schedule_arrays
from jaxopt_cells.models.job_shop.numbered import NONE, Network
from jaxopt_cells.models.job_shop.problem import JobShop
from jaxopt_kernels.job_shop.decode import Routes, makespans, schedules


class _Steps(NamedTuple):
    """All operations in the problem's order, with those that take no time."""

    ends_with: Any  # the task that ends when it does; after the tasks come the jobs' releases
    time: Any
    machine: Any
    last: Any  # by job
    release: Any  # by job


def _machines(problem: JobShop) -> list[str]:
    return list(dict.fromkeys(step.machine for job in problem.jobs for step in job.operations))


def _steps(network: Network) -> _Steps:
    jobs, tasks, ends_with = network.problem.jobs, count(), []
    for source, job in enumerate(jobs, network.operations):
        for step in job.operations:
            ends_with.append(next(tasks) if step.time > 0 else source)
            source = ends_with[-1]
    steps = [step for job in jobs for step in job.operations]
    number = {name: index for index, name in enumerate(_machines(network.problem))}
    return _Steps(
        np.array(ends_with, np.int32),
        np.array([step.time for step in steps], float),
        np.array([number[step.machine] for step in steps], np.int32),
        np.cumsum([len(job.operations) for job in jobs]) - 1,
        np.array([job.release for job in jobs], float),
    )


def _values(tables: tuple[Routes, _Steps], keys: jax.Array) -> jax.Array:
    return makespans(tables[0], keys)


def _plans(tables: tuple[Routes, _Steps], keys: jax.Array) -> dict[str, jax.Array]:
    routes, steps = tables

    def plan(makespan: jax.Array, ends: jax.Array) -> dict[str, jax.Array]:
        end = jnp.concatenate([ends, steps.release])[steps.ends_with]
        finish, makespan = end[steps.last], makespan.astype(float)
        times = {"start": end - steps.time, "end": end, "machine": steps.machine, "finish": finish}
        terms = {"makespan": makespan, "flow_time": (finish - steps.release).sum()}
        return times | terms | {"objective": makespan, "violation": jnp.zeros(())}

    return jax.vmap(plan)(*schedules(routes, keys))


def encoding(problem: JobShop) -> Encoding:
    """There is a key for each operation and assembly that takes time, and lower keys go first.

    An operation's key gives its job a turn, so every vector of keys is a valid schedule.
    """
    network = Network.of(problem)
    steps, time = _steps(network), network.ticks.time
    tasks = np.flatnonzero(steps.time)

    def tables() -> tuple[Routes, _Steps]:
        dtype = widest_type(int(time(network.horizon)) if isinstance(time(1), int) else None)
        return routes_of(network, dtype, time), steps

    def encode(solution: Solution) -> Any:
        starts = np.array([row["start"] for row in rows_by_job(problem.jobs, solution)], float)[tasks]
        assemblies = {row["product"]: row["start"] for row in solution.get("assemblies", ())}
        turns = np.array([assemblies.get(own.name, 0) for own in problem.products if own.assembly_time > 0])
        return np.concatenate([starts, turns / (turns.max(initial=0) + 1)])

    def arrays(solution: Solution) -> dict[str, Any]:
        times = schedule_arrays(rows_by_job(problem.jobs, solution), _machines(problem))
        finish = times["end"][steps.last]
        makespan = max(row["end"] for row in (*solution["operations"], *solution.get("assemblies", ())))
        return times | {"finish": finish, "makespan": makespan, "flow_time": (finish - steps.release).sum()}

    return Encoding(
        size=network.tasks,
        tables=tables,
        values=Kernel(_values),
        plans=Kernel(_plans),
        decode=lambda keys: network.solution(network.plan_from_priorities(keys.tolist())),
        encode=encode,
        arrays=arrays,
        operations=tasks.tolist(),
        jobs=[number for number, job in enumerate(network.jobs) for _ in job],
    )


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
