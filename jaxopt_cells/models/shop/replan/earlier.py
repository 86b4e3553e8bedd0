"""The earlier plan in the terms of the problem as it is now."""

import copy
import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BaseModel, BeforeValidator, Field

from jaxopt_cells.core.errors import InputError, shown
from jaxopt_cells.core.schema import Finite, Name, Whole, parse
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.models.scheduling.earlier import AssemblyEntry, Entry, matched
from jaxopt_cells.models.scheduling.routes import routes_of
from jaxopt_cells.models.shop.check.rows import StatedSetUp
from jaxopt_cells.models.shop.clock import SECONDS, Clock, Exact, instant, moment, refined
from jaxopt_cells.models.shop.compiler import compile_resources
from jaxopt_cells.models.shop.data import NOBODY, ShopData
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.models.shop.timetable import Slot, Timetable, step_of

_ROUNDING, _SIMPLE = 1e-13, 3600
_PINS: dict[str, str | None] = {"start": "start", "time": "start", "machine": "machine"}
_PINS |= dict.fromkeys(
    ("x", "yes", "y", "true", "1", "1.0", "pin", "pinned", "fixed", "ja", "\u2713", "\u2714"), "yes"
)
_PINS |= dict.fromkeys(("no", "n", "false", "0", "-", "nein"))


def pin_in(mark: object) -> str | None:
    """From what a person writes for it."""
    word = str(mark or "no").strip().casefold()
    if word not in _PINS:
        raise ValueError(f'must be "x", "start", "machine" or empty, not {shown(mark)}')
    return _PINS[word]


class Row(Entry):
    unit: Whole | None = None
    worker: Name | None = None
    worker_unit: Whole | None = None
    option: Whole | None = None
    start_at: str | None = None
    end_at: str | None = None
    setup_family: Name | None = None
    wait_after: Finite | None = None
    not_before: Any = None
    actual_end: bool | None = None
    progress: str | None = None
    pin: Annotated[Literal["yes", "start", "machine"] | None, BeforeValidator(pin_in)] = None
    end_is: Literal["edited", "as written", "typed"] | None = None
    """What a table shows of it. A typed one has nothing to be compared with."""
    other_end: Finite | None = None
    """In JSON, the number that disagrees with `end_at`. One of the two was edited."""


class _SetUp(StatedSetUp):
    end_at: str | None = None


class _Replanned(BaseModel):
    set_ups: list[_SetUp] = []


class Changeover(BaseModel):
    job: Name
    step: Whole
    before: Name | None = Field(None, alias="from")
    to: Name | None = None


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
    changeovers: list[Changeover] | None = None
    replanned: _Replanned | None = None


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

    def __init__(self, problem: Shop, solution: Any, now: Exact = 0, is_timed_in_order: bool = True) -> None:
        """Unless the shop `is_timed_in_order` by a `Timetable`, starts stay as they were rounded."""
        given = parse(_Solution, solution)
        resources = compile_resources(problem)
        routes = routes_of(
            problem, lambda operation: operation.ways, lambda job, way: resources.duration(way, job.quantity)
        )
        assemblies = [
            Row(job=row.product, step=1, unit=row.station, start=row.start, end=row.end)
            for row in given.assemblies
        ]
        rows = [_on_the_clock(problem.clock, row) for row in given.operations] + assemblies
        self.rows: dict[tuple[str, int], Row]
        is_all_done = all(row.end is not None and row.end <= now for row in rows)
        is_this_shop = is_all_done and not resources.machines.keys().isdisjoint(row.machine for row in rows)
        self.rows, self.cancelled = matched(rows, routes, may_all_be_gone=is_this_shop or not rows)
        self.jobs = {row.job for row in rows}
        self.was_late = {row.job: row.late for row in given.jobs if row.late is not None}
        """As far as the plan says."""

        kept = set(map(id, self.rows.values()))
        self.gone = [row for row in rows if id(row) not in kept and None not in (row.start, row.end)]
        """The work that the problem no longer has. The rows of the step 0 are from plans before this one."""
        for own in given.replanned.set_ups if given.replanned else ():
            times: dict[str, Any] = {
                "start": own.end,
                "end": own.end,
                "start_at": own.end_at,
                "end_at": own.end_at,
            }
            row = Row(
                job="gone", step=0, machine=own.machine, unit=own.unit, setup_family=own.family, **times
            )
            self.gone.append(_on_the_clock(problem.clock, row))
        self.changeovers = given.changeovers
        self.states_families = any(row.setup_family for row in rows)
        if is_timed_in_order and any(time.denominator > 1 for time in self.times()):
            self._undo_rounding(problem)

    def _undo_rounding(self, problem: Shop) -> None:
        """A start that is the earliest possible one but for the last digits of a float becomes that."""
        data = ShopData(problem, self.times())
        table, bookings = Timetable(data), self.bookings(data)
        for node in data.in_order_by(lambda node: bookings[node].start if node in bookings else 0):
            start, option, *units = bookings.get(node, Booking(0))
            if option is None and data.needs_units[node]:
                continue
            slot = table.slot(node, option or 0, table.ready(node), *units)
            if node in bookings and is_same_time(slot.start, start):
                self.rows[step_of(data, node)].start = slot.start * data.ticks.length  # type: ignore[assignment]
            elif node in bookings:
                time, needs = data.options[node][slot.option]
                slot = slot._replace(start=start, end=needs.calendar.work(start, time)[1])
            table.place(node, slot)

    def only(self, is_wanted: Callable[[tuple[str, int], Row], bool]) -> "Earlier":
        part = copy.copy(self)
        part.rows = {key: row for key, row in self.rows.items() if is_wanted(key, row)}
        return part

    def times(self) -> Iterator[Exact]:
        return (exact(row.start or 0) for row in self.rows.values())

    def bookings(self, data: ShopData) -> dict[int, Booking]:
        """For the nodes that were in the plan and have not begun. `data` must count its `times`."""
        nodes = (node for job in data.jobs for node in job.nodes if node not in data.begun)
        rows = ((node, self.rows.get(step_of(data, node))) for node in nodes)
        return {node: _booking(data, node, row) for node, row in rows if row}


def is_same_time(a: Any, b: Any) -> bool:
    """To the digits that a workbook keeps."""
    return a == b or abs(a - b) * 10**13 <= abs(b)


def _time_at(clock: Clock, row: Row, key: str) -> Exact | None:
    if (date := getattr(row, f"{key}_at")) is None:
        return None
    try:
        return instant(clock, moment(date))
    except ValueError as error:
        raise InputError(f"job {shown(row.job)} step {row.step}, {key}_at: {error}") from None


def _differs(clock: Clock, number: Any, time: Exact | None) -> bool:
    return time is not None and (number is None or abs(number - time) * SECONDS[clock.unit] > 1)


def _on_the_clock(clock: Clock | None, row: Row) -> Row:
    """If the clock has another start or unit than it had, the dates count."""
    if clock and row.start_at and not _differs(clock, row.start, _time_at(clock, row, "start")):
        row.other_end = row.end if _differs(clock, row.end, _time_at(clock, row, "end")) else None
    for key in ("start", "end"):
        number = getattr(row, key)
        if clock and _differs(clock, number, time := _time_at(clock, row, key)):
            number = plain(refined(clock, time or 0, number))
        if type(number) is float:
            simple = Fraction(number).limit_denominator(_SIMPLE)
            number = plain(simple) if math.isclose(simple, number, rel_tol=_ROUNDING) else number
        setattr(row, key, number)
    return row


def _booking(data: ShopData, node: int, row: Row) -> Booking:
    start, options = data.ticks.count(exact(row.start or 0)), data.options[node]
    places = [needs[:2] for _, needs in options]
    wanted = row.machine or places[0][0], row.worker
    if wanted not in places:  # a table may leave out a worker who goes without saying
        alike = [place for place in places if place[0] == wanted[0]]
        if row.worker is not None or len(alike) != 1:
            return Booking(start)
        wanted = alike[0]
    machine, worker = wanted
    unit = data.machine_units.get(machine, NOBODY).start + (row.unit or 1) - 1
    crew = data.worker_units[worker].start + (row.worker_unit or 1) - 1 if worker else 0
    option = data.option_on(node, machine, worker, unit, crew)
    if option is None or not options[option].time:
        return Booking(start, option)
    return Booking(start, option, unit, crew if row.worker or not worker else None)
