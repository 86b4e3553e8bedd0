"""What work leaves behind when an export drops it: a machine's family, and a wait that is still running."""

import functools
import math
from bisect import bisect_left
from collections import defaultdict
from fractions import Fraction
from typing import Any

from jaxopt_cells.core.errors import InputError, shown
from jaxopt_cells.core.schema import Number, finite
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.models.shop.clock import SECONDS, Clock, Exact, instant, moment, text_of
from jaxopt_cells.models.shop.data import OTHER_FAMILY, ShopData
from jaxopt_cells.models.shop.fields import resources_of
from jaxopt_cells.models.shop.past import SetUp
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.models.shop.replan.earlier import Earlier, Row


def stated_end(clock: Clock | None, end: Exact) -> Number | str:
    """Of a wait. A date survives a new time 0, and is rounded up."""
    if clock is None:
        return plain(end)
    return text_of(clock, Fraction(math.ceil(end * SECONDS[clock.unit]), SECONDS[clock.unit]))


def running_waits(problem: Shop, earlier: Earlier, now: Exact) -> dict[tuple[str, int], Exact]:
    """Until when each step that has not begun still waits for one that is gone."""
    waits: dict[str, list[tuple[int, Exact]]] = defaultdict(list)
    for row in (row for row in earlier.gone if row.wait_after and (row.start or 0) < now):
        waits[row.job].append((row.step, min(exact(row.end or 0), now) + exact(row.wait_after or 0)))
    found, slack = {}, 1 / SECONDS[problem.clock.unit] if problem.clock else 0
    for key, row in earlier.rows.items():
        ends = [end for step, end in waits.get(row.job, ()) if step < row.step]
        if row.not_before is not None:
            try:
                stated = moment(row.not_before) if isinstance(row.not_before, str) else finite(row.not_before)
            except ValueError as error:
                raise InputError(f"job {shown(row.job)} step {row.step}, not_before: {error}") from None
            ends.append(instant(problem.clock, stated))
        # A step that was planned sooner does not follow it, or a person has moved it.
        if ends := [end for end in ends if now < end <= (row.start or 0) * (1 + 1e-9) + slack]:
            found[key] = min(max(ends), exact(row.start or 0))
    return found


def set_ups_of(problem: Shop, earlier: Earlier, now: Exact) -> list[tuple[Exact, SetUp]]:
    """Each with the start of its work, in that order.

    Work that now takes no time holds nothing, so it counts too.
    """
    if not problem.setups:
        return []
    jobs, found = {job.name: job for job in problem.jobs}, []
    kept: dict[Any, list[tuple[Row, str | None]]] = defaultdict(list)
    emptied: list[tuple[Row, str | None]] = []
    for (name, step), row in sorted(earlier.rows.items(), key=lambda pair: pair[1].start or 0):
        job, operation = jobs[name], jobs[name].operations[step - 1]
        takes_time = any(way.time or (way.time_each and job.quantity) for way in operation.ways)
        (kept[row.machine, row.unit or 1] if takes_time else emptied).append(
            (row, operation.family or job.family)
        )
    families = _Families(problem, earlier, kept)
    gone = [(row, families.of(row)) for row in earlier.gone if (row.start or 0) < now or not row.step]
    for row, family in gone + emptied:
        start, end, machine = (
            exact(row.start or 0),
            exact(row.end or 0),
            families.machines.get(row.machine or ""),
        )
        if machine and (row.unit or 1) <= machine.unit_count and (start < min(end, now) or not row.step):
            found.append((start, SetUp(machine.name, row.unit or 1, family, max(min(end, now), 0))))
    return sorted(found, key=lambda pair: (pair[0], pair[1].end))


class _Families:
    """Those of gone work. A plan of release 0.1, or a person's own, shows them by its changeovers only."""

    def __init__(
        self, problem: Shop, earlier: Earlier, kept: dict[Any, list[tuple[Row, str | None]]]
    ) -> None:
        self._problem, self._earlier, self._kept = problem, earlier, kept
        self._changeovers = {(own.job, own.step): own for own in earlier.changeovers or ()}
        self.machines = resources_of(problem)[0]

    @functools.cached_property
    def _data(self) -> ShopData:
        return ShopData(self._problem)

    def of(self, row: Row) -> str | None:
        if self._earlier.states_families or not row.step or row.machine not in self.machines:
            return row.setup_family
        if own := self._changeovers.get((row.job, row.step)):
            return own.to
        queue = self._kept[row.machine, row.unit or 1]
        place = bisect_left(queue, row.start or 0, key=lambda pair: pair[0].start or 0)
        if place == len(queue):
            return self._last_known(row)
        following, family = queue[place]
        if own := self._changeovers.get((following.job, following.step)):
            return own.before
        if self._earlier.changeovers is not None:
            return family
        return self._dearest_within(row, following, family)

    def _last_known(self, row: Row) -> str | None:
        unit = row.machine, row.unit or 1
        known = [(own.start or 0, family) for own, family in self._kept[unit]]
        for own in (own for own in self._earlier.gone if (own.machine, own.unit or 1) == unit):
            if (changeover := self._changeovers.get((own.job, own.step))) and (own.start or 0) < (
                row.start or 0
            ):
                known.append((own.start or 0, changeover.to))
        return max(known, key=lambda pair: pair[0])[1] if known else self.machines[row.machine or ""].family

    def _dearest_within(self, row: Row, following: Row, family: str | None) -> str | None:
        """The family with the longest changeover for which the plan left room."""
        data, room = self._data, (following.start or 0) - (row.end or 0)
        target = data.family_numbers.get(family, OTHER_FAMILY)
        times = {
            name: data.ticks.time(data.setup(row.machine, number, target))
            for name, number in data.family_numbers.items()
        }
        fitting = [name for name, time in times.items() if 0 < time <= room * (1 + 1e-9)]
        return max(fitting, key=times.__getitem__, default=family)
