"""First plans: from an earlier one, or by inserting the jobs in a few promising orders."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

from jaxopt_cells.core.garbage import uncollected
from jaxopt_cells.core.schema import Solution, parse
from jaxopt_cells.core.ticks import exact
from jaxopt_cells.models.shop.check.rows import Schedule
from jaxopt_cells.models.shop.general.data import GeneralData
from jaxopt_cells.models.shop.general.insertion import Inserter, Wish

_NODES_TO_INSERT = 2500
"""Orders are tried until so many nodes have been placed, and beyond that while no plan is valid."""


def wish_of(data: GeneralData, node: int, row: Any) -> Wish:
    """From a row of a plan. What the problem no longer offers is left open."""
    start = max(math.ceil(Fraction(exact(row.start or 0)) / data.ticks.length * (1 - Fraction(1, 10**13))), 0)
    says_its_machine = row.machine or not all(needs.machine for _, needs in data.options[node])
    for option, ((time, needs), extra) in enumerate(zip(data.options[node], data.extras[node], strict=True)):
        if (
            ((row.machine or "") == needs.machine or not says_its_machine)
            and row.worker in (None, needs.worker)
            and row.option in (None, extra.number)
        ):
            unit = (
                data.machine_units[needs.machine].start + (row.unit or 1) - 1 if needs.machine and time else 0
            )
            has_a_crew = needs.worker and time
            crew = (
                data.worker_units[needs.worker or ""].start + (row.worker_unit or 1) - 1 if has_a_crew else 0
            )
            if (
                unit in needs.units
                and crew in needs.crew
                and (row.worker or not needs.worker or len(data.options[node]) == 1)
            ):
                return Wish(start, option, unit, crew if row.worker else None)
    return Wish(start)


def wishes_of(data: GeneralData, rows: Iterable[tuple[tuple[str, int], Any]]) -> dict[int, Wish]:
    """`rows` are by job and step."""
    first = {stated.name: job.nodes.start for stated, job in zip(data.problem.jobs, data.jobs, strict=True)}
    return {(node := first[job] + step - 1): wish_of(data, node, row) for (job, step), row in rows}


def wishes_in(data: GeneralData, solution: Solution) -> dict[int, Wish]:
    return wishes_of(data, ((row.key, row) for row in parse(Schedule, solution).operations))


def inserted(data: GeneralData, priorities: Mapping[int, float] | Sequence[float], seed: int) -> Inserter:
    """Each group goes in by the priority of its first node, the lowest first."""
    inserter = Inserter(data, seed)
    groups = inserter.groups
    inserter.insert(
        groups.in_order({group: priorities[nodes.start] for group, nodes in enumerate(groups.nodes)})
    )
    inserter.plan.journal.forget()
    return inserter


@uncollected()
def first_plan(data: GeneralData, start: Solution | None, seed: int = 0) -> Inserter:
    if start is not None:
        inserter = Inserter(data, seed)
        inserter.follow(wishes_in(data, start))
        return inserter
    tried: list[tuple[Any, int, Inserter]] = []
    for priorities in _priorities(data):
        inserter = inserted(data, priorities, seed)
        tried.append((inserter.draft().rank(), len(tried), inserter))
        if len(tried) * data.nodes >= _NODES_TO_INSERT and not min(tried)[0][0]:
            break
    return min(tried)[2]


def _priorities(data: GeneralData) -> Iterator[list[float]]:
    """By node. Jobs with a deadline or a fixed start go ahead of all others."""
    dates = [
        min((own for own in (job.due, job.deadline) if own is not None), default=None) for job in data.jobs
    ]
    work = [sum(data.least_time[node] for node in job.nodes) for job in data.jobs]
    last = max([0, *filter(None, dates)]) + sum(work)
    by_job = [float(last if date is None else date) for date in dates]
    for job, order in enumerate(data.jobs):
        by_job[job] -= 4 * last * (order.deadline is not None) + 8 * last * (
            not data.fixed.isdisjoint(order.nodes)
        )
    for job in reversed(dict.fromkeys(data.job_of[node] for node in data.in_order)):
        for other in data.jobs_before[job]:
            by_job[other] = min(by_job[other], by_job[job] - work[job])
    nodes = range(data.nodes)
    yield [by_job[data.job_of[node]] for node in nodes]
    if hard_to_leave := _forbidden_from(data):
        ranks = [max(hard_to_leave.get(data.family[node], 0) for node in job.nodes) for job in data.jobs]
        yield [by_job[data.job_of[node]] + 16 * last * ranks[data.job_of[node]] for node in nodes]
    yield [by_job[data.job_of[node]] - data.tail[node] - data.least_time[node] for node in nodes]
    yield [work[job] / float(data.jobs[job].weight or 1e-9) + data.jobs[job].release for job in data.job_of]


def _forbidden_from(data: GeneralData) -> Counter[int]:
    """By family: to how many it may not change."""
    pairs = {key[1:] for key, own in data.resources.changeovers.items() if own.is_forbidden}
    return Counter(data.family_numbers[origin] for origin, _ in pairs if origin in data.family_numbers)
