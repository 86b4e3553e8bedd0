"""Lower bounds on the objective, and proofs that no plan exists."""

from collections import defaultdict
from typing import Any

from jaxopt_cells.core.errors import rounded, shown
from jaxopt_cells.core.schema import Number
from jaxopt_cells.core.ticks import plain
from jaxopt_cells.models.scheduling.one_machine import jackson
from jaxopt_cells.models.shop.data import ShopData
from jaxopt_cells.models.shop.timetable import name_of, step_of

_MOST_NAMED = 10


class EarliestTimes:
    """When each node could be ready and end if no other job competed, and no machine had to be set up."""

    def __init__(self, data: ShopData) -> None:
        self.ready, end = list(data.release), [0] * data.nodes
        for node in data.in_order:
            ready = data.ready(node, end)
            ends = (
                needs.calendar.work(ready, time, data.pausable[node])[1] for time, needs in data.options[node]
            )
            self.ready[node], end[node] = ready, min(ends)
        self.finishes = [end[job.last] + data.wait[job.last] for job in data.jobs]


def listed(faults: list[str]) -> str:
    return "; ".join(faults[:_MOST_NAMED]) + (
        f"; and {len(faults) - _MOST_NAMED:,} more" if len(faults) > _MOST_NAMED else ""
    )


def obstacle(data: ShopData, earliest_times: EarliestTimes) -> str | None:
    """Why no plan exists, if even a job that has the shop to itself misses a deadline or a fixed start."""

    def time(ticks: int) -> str:
        return rounded(data.ticks.time(ticks))

    faults = [
        f"job {shown(stated.name)} cannot finish before {time(finish)}, "
        f"but its deadline is {time(job.deadline)}"
        for job, stated, finish in zip(data.jobs, data.problem.jobs, earliest_times.finishes, strict=True)
        if job.deadline is not None and finish > job.deadline
    ]
    for node in sorted(node for node in data.fixed if earliest_times.ready[node] > data.release[node]):
        faults.append(
            f"{name_of(data, node)} cannot start before {time(earliest_times.ready[node])}, "
            f"but is fixed at {time(data.release[node])}"
        )
    return f"even without the other jobs, {listed(faults)}" if faults else None


def lower_bounds(data: ShopData, earliest_times: EarliestTimes) -> dict[str, Number]:
    terms = data.terms(earliest_times.finishes, setups=0)
    found = {"jobs": data.objective(terms)}
    if "makespan" in terms:
        found["resources"] = data.objective(
            terms | {"makespan": max(terms["makespan"], _busiest(data, earliest_times))}
        )
    return {name: plain(value) for name, value in found.items()}


def _busiest(data: ShopData, earliest_times: EarliestTimes) -> int:
    """The makespan that one machine, one worker or all machines together need, closed time apart."""
    everything = range(1, max((units.stop for units in data.machine_units.values()), default=1))
    by_units: dict[range, list[Any]] = defaultdict(list)
    for node in filter(data.takes_turns, range(data.nodes)):
        if data.past.ends and step_of(data, node) in data.past.ends:  # its time no longer tells its end
            continue
        task = earliest_times.ready[node], data.least_time[node], data.tail[node]
        machines = {data.machine_units[needs.machine] for _, needs in data.options[node]}
        workers = {data.worker_units.get(needs.worker or "") for _, needs in data.options[node]}
        for units in {everything, *(only.pop() for only in (machines, workers) if len(only) == 1)} - {None}:
            by_units[units].append(task)  # type: ignore[index]
    # Several units are at best one that is so many times as fast.
    return max(
        (
            -(
                -jackson((head * len(units), time, tail * len(units)) for head, time, tail in tasks)
                // len(units)
            )
            for units, tasks in by_units.items()
        ),
        default=0,
    )
