"""An earlier plan, which may be partial, and which of its operations a changed problem still has."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from pydantic import BaseModel

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.faults import refuse_another_problem
from jaxopt_cells.core.schema import Finite, Name, Whole
from jaxopt_cells.models.scheduling.routes import Routes, Step

_MOST_PAIRS = 40_000  # of an entry and a step, that are compared in one job
_FEWEST_TO_JUDGE = 4  # operations, below which wrong machines do not show that a plan is another problem's


class Entry(BaseModel):
    """A row of an earlier plan. Without a start it says nothing."""

    job: Name
    step: Whole
    name: Name | None = None
    machine: Name | None = None
    start: Finite | None = None
    end: Finite | None = None
    planned_time: Finite | None = None


class AssemblyEntry(BaseModel):
    product: Name
    start: Finite | None = None


class Match(NamedTuple):
    entries: dict[tuple[str, int], Any]
    """By the job and step that they are now."""
    cancelled: list[str]
    """The jobs that the problem no longer has."""


def matched(entries: Sequence[Entry], routes: Routes, may_all_be_gone: bool = False) -> Match:
    """By job, and by the step's name. Without names, by its machine, its time and its place."""
    by_job: dict[str, dict[int, Entry]] = defaultdict(dict)
    for entry in entries:
        by_job[entry.job].setdefault(entry.step, entry)
    found = {
        (job, step): entry
        for job, own in by_job.items()
        for step, entry in _steps(own, routes.get(job, []))
        if entry.start is not None
    }
    if not may_all_be_gone:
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
    names = [step.name for step in route if step.name], [own.name for own in entries.values() if own.name]
    if not all(names):
        return _by_numerals(entries, route, [*names[0], *names[1]]) or _aligned(entries, route)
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


def _fits(entry: Entry, step: Step) -> bool:
    return entry.machine is None or entry.machine in step.machines


def _by_numerals(entries: dict[int, Entry], route: list[Step], names: list[str]) -> list[tuple[int, Entry]]:
    """A table whose steps are 1, 2, 3 gives them no names, until an export drops the first."""
    if not (names and all(map(str.isdecimal, names))):
        return []
    places = {step.name or str(place): place for place, step in enumerate(route, 1)}
    pairs = [
        (places[name], own) for step, own in entries.items() if (name := own.name or str(step)) in places
    ]
    return pairs if any(_fits(entry, route[place - 1]) for place, entry in pairs) else []


def _takes_as_long(entry: Entry, step: Step) -> bool:
    time = entry.planned_time
    if time is None and entry.start is not None and entry.end is not None:
        time = entry.end - entry.start
    return time is not None and any(math.isclose(time, own, rel_tol=1e-9) for own in step.times)


def _aligned(entries: dict[int, Entry], route: list[Step]) -> list[tuple[int, Entry]]:
    """The pairs in order that agree best. In a tie, the steps that are gone are the first ones."""
    listed, gone = sorted(entries.items()), max(max(entries) - len(route), 0)
    by_number = [(step, entry) for step, entry in listed if 1 <= step <= len(route)]
    shifted = [(step - gone, entry) for step, entry in listed if 1 <= step - gone <= len(route)]

    def score(place: int, entry: Entry) -> int:
        step, is_in_place = route[place - 1], entry.step - gone == place
        return 4 + 3 * _takes_as_long(entry, step) + 2 * is_in_place if _fits(entry, step) else is_in_place

    if not route or all(score(*pair) == 9 for pair in shifted) or len(listed) * len(route) > _MOST_PAIRS:
        return shifted
    best: list[tuple[int, tuple[tuple[int, Entry], ...]]] = [(0, ())] * (len(route) + 1)
    for _, entry in listed:
        before, best = best, [(0, ())]
        for place in range(1, len(route) + 1):
            total, pairs = before[place - 1]
            own = [(total + gain, (*pairs, (place, entry)))] if (gain := score(place, entry)) else []
            best.append(max([best[-1], before[place], *own], key=lambda option: option[0]))
    fitting = sum(_fits(entry, route[place - 1]) for place, entry in best[-1][1])
    fewer = min(len(listed), len(route))
    is_the_same_job = 3 * fitting >= 2 * fewer or fitting >= max(fewer - 1, 1)
    return list(best[-1][1]) if is_the_same_job else by_number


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
