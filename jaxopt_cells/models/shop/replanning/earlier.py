"""The earlier plan in the terms of the problem as it is now."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from pydantic import BaseModel

from jaxopt_cells.core.errors import InputError, shown
from jaxopt_cells.core.schema import Finite, Name, Whole, parse
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.models.scheduling.earlier import AssemblyEntry, Entry, matched
from jaxopt_cells.models.scheduling.routes import routes_of
from jaxopt_cells.models.shop.clock import SECONDS, Exact, instant
from jaxopt_cells.models.shop.fields import Clock, moment
from jaxopt_cells.models.shop.numbered import Works
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.models.shop.timetable import Slot, step_of


class Row(Entry):
    unit: Whole | None = None
    worker: Name | None = None
    worker_unit: Whole | None = None
    start_at: str | None = None
    end_at: str | None = None


class _Assembly(AssemblyEntry):
    station: Whole | None = None
    end: Finite | None = None


class _Job(BaseModel):
    job: Name
    late: bool | None = None


class _Solution(BaseModel):
    operations: list[Row]
    assemblies: list[_Assembly] = []
    jobs: list[_Job] = []


class Booking(NamedTuple):
    """Where a node was, in ticks. What it was on is None if that is not said, or no longer possible."""

    start: int
    option: int | None = None
    unit: int | None = None
    crew: int | None = None

    def is_kept_by(self, slot: Slot) -> bool:
        return self.start == slot.start and self.has_the_place_of(slot)

    def has_the_place_of(self, slot: Slot) -> bool:
        return (
            self.option == slot.option and self.unit in (slot.unit, None) and self.crew in (slot.crew, None)
        )


class Earlier:
    """Its rows count from the present time 0, and are by the job and step that they are now."""

    def __init__(self, problem: Shop, solution: Any) -> None:
        given, routes = parse(_Solution, solution), routes_of(problem, lambda operation: operation.ways)
        assemblies = [
            Row(job=row.product, step=1, unit=row.station, start=row.start, end=row.end)
            for row in given.assemblies
        ]
        rows = [_on_the_clock(problem.clock, row) for row in given.operations] + assemblies
        self.rows: dict[tuple[str, int], Row]
        self.rows, self.cancelled = matched(rows, routes)
        self.jobs = {row.job for row in rows}
        self.was_late = {row.job: row.late for row in given.jobs if row.late is not None}
        """As far as the plan says."""

    def times(self) -> Iterator[Exact]:
        return (exact(row.start or 0) for row in self.rows.values())

    def bookings(self, works: Works) -> dict[int, Booking]:
        """For the nodes that were in the plan and have not begun. `works` must count its `times`."""
        nodes = (node for job in works.jobs for node in job.nodes if node not in works.begun)
        rows = ((node, self.rows.get(step_of(works, node))) for node in nodes)
        return {node: _booking(works, node, row) for node, row in rows if row}


def _on_the_clock(clock: Clock | None, row: Row) -> Row:
    """If the clock has another start or unit than it had, the dates count."""
    for key, date in (("start", row.start_at), ("end", row.end_at)):
        if clock and date is not None:
            try:
                time = instant(clock, moment(date))
            except ValueError as error:
                raise InputError(f"job {shown(row.job)} step {row.step}, {key}_at: {error}") from None
            number = getattr(row, key)
            if number is None or abs(number - time) * SECONDS[clock.unit] > 1:
                setattr(row, key, plain(time))
    return row


def _booking(works: Works, node: int, row: Row) -> Booking:
    start, options = works.ticks.count(exact(row.start or 0)), works.options[node]
    places = [station[:2] for _, station in options]
    wanted = row.machine or places[0][0], row.worker
    if wanted not in places:  # a table may leave out a worker who goes without saying
        alike = [place for place in places if place[0] == wanted[0]]
        if row.worker is not None or len(alike) != 1:
            return Booking(start)
        wanted = alike[0]
    time, station = options[option := places.index(wanted)]
    if not time:
        return Booking(start, option)
    unit = works.machine_units[station.machine].start + (row.unit or 1) - 1
    crew = works.worker_units[station.worker].start + (row.worker_unit or 1) - 1 if station.worker else 0
    if unit not in station.units or crew not in station.crew:
        return Booking(start)
    return Booking(start, option, unit, crew if row.worker or not station.worker else None)
