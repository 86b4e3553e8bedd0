"""An earlier plan, which may be partial, and which of its operations a changed problem still has."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from pydantic import BaseModel

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.faults import refuse_another_problem
from jaxopt_cells.core.schema import Finite, Name, Whole
from jaxopt_cells.models.scheduling.routes import Routes, Step

_FEWEST_TO_JUDGE = 4  # operations, below which wrong machines do not show that a plan is another problem's


class Entry(BaseModel):
    """A row of an earlier plan. Without a start it says nothing."""

    job: Name
    step: Whole
    name: Name | None = None
    machine: Name | None = None
    start: Finite | None = None
    end: Finite | None = None


class AssemblyEntry(BaseModel):
    product: Name
    start: Finite | None = None


class Match(NamedTuple):
    entries: dict[tuple[str, int], Any]
    """By the job and step that they are now."""
    cancelled: list[str]
    """The jobs that the problem no longer has."""


def matched(entries: Sequence[Entry], routes: Routes) -> Match:
    """By job, and by the step's name where both sides have names, or else by its number."""
    by_job: dict[str, dict[int, Entry]] = defaultdict(dict)
    for entry in entries:
        by_job[entry.job].setdefault(entry.step, entry)
    found = {
        (job, step): entry
        for job, own in by_job.items()
        for step, entry in _steps(own, routes.get(job, []))
        if entry.start is not None
    }
    refuse_another_problem("job", by_job, routes)
    placed = [(key, entry) for key, entry in found.items() if entry.machine is not None]
    wrong = [
        entry.machine for (job, step), entry in placed if entry.machine not in routes[job][step - 1].machines
    ]
    is_more_than_a_lost_machine = len(set(wrong)) > 1
    if len(placed) >= _FEWEST_TO_JUDGE and 2 * len(wrong) > len(placed) and is_more_than_a_lost_machine:
        raise InputError(
            f"this plan is for another problem: {len(wrong):,} of its {len(placed):,} operations are on "
            "machines that cannot do them"
        )
    return Match(found, [job for job in by_job if job not in routes])


def _steps(entries: dict[int, Entry], route: list[Step]) -> Iterable[tuple[int, Entry]]:
    """Steps of one name are matched in their order."""
    if not (any(step.name for step in route) and any(entry.name for entry in entries.values())):
        return ((step, entry) for step, entry in entries.items() if 1 <= step <= len(route))
    places: dict[str | None, list[int]] = defaultdict(list)
    for place, step in enumerate(route, 1):
        places[step.name].append(place)
    if all(step in places[entry.name] for step, entry in entries.items()):
        return entries.items()
    seen: Counter[str | None] = Counter()
    pairs = []
    for _, entry in sorted(entries.items()):
        pairs += [(place, entry) for place in places[entry.name][seen[entry.name] :][:1]]
        seen[entry.name] += 1
    return pairs


def priorities(starts: Sequence[float | None]) -> list[float]:
    """For the steps of one job. A step without a start goes just before the next that has one, or last."""
    following, backwards = float("inf"), []
    for start in reversed(starts):
        following = following if start is None else start
        backwards.append(following)
    rising, latest = [], -float("inf")
    for priority in reversed(backwards):
        rising.append(latest := max(latest, priority))
    return rising
