"""Dates and shifts as exact numbers of units from the start."""

import datetime
import functools
from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction
from typing import Any, NamedTuple

from jaxopt_cells.core.errors import InputError, located, shown
from jaxopt_cells.core.schema import Number
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.models.shop.fields import DAYS, Clock, Fields, Shift, Worker, is_a_day, seconds_into_day

Exact = int | Fraction
Span = tuple[Any, Any]

DAY = 24 * 3600
SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": DAY}
_MICROSECOND = datetime.timedelta(microseconds=1)


def whole_if_it_is(value: Fraction) -> Exact:
    return value.numerator if value.denominator == 1 else value


def instant(clock: Clock | None, value: Number | str, *, ends: bool = False) -> Exact:
    """A date alone is the beginning of that day, or its end if it `ends` something."""
    if not isinstance(value, str):
        return exact(value)
    if clock is None:
        raise InputError(f'the date {shown(value)} needs a "clock", with a start and a unit')
    return _units_between(clock.start, value, ends, clock.unit)


@functools.lru_cache(2**16)
def _units_between(start: str, date: str, ends: bool, unit: str) -> Exact:
    apart = datetime.datetime.fromisoformat(date) - datetime.datetime.fromisoformat(start)
    microseconds = apart // _MICROSECOND + 10**6 * DAY * (ends and is_a_day(date))
    return whole_if_it_is(Fraction(microseconds, 10**6 * SECONDS[unit]))


def date_of(clock: Clock, time: float | Exact) -> datetime.datetime:
    seconds = datetime.timedelta(seconds=round(time * SECONDS[clock.unit]))
    return datetime.datetime.fromisoformat(clock.start) + seconds


def refined(clock: Clock, time: Exact, number: Number | None) -> Exact:
    """A date is rounded to the second.

    If time 0 has moved by whole minutes, the old `number` has the rest.
    """
    unit = SECONDS[clock.unit]
    shift = float((time - exact(number or 0)) * unit)
    if number is None or abs(shift - 60 * round(shift / 60)) > 0.501:
        return time
    return whole_if_it_is(exact(number) + Fraction(60 * round(shift / 60), unit))


def text_of(clock: Clock, time: float | Exact) -> str:
    """To the second, which is left out if it is 0."""
    date = date_of(clock, time)
    return date.isoformat(timespec="seconds" if date.second else "minutes")


def told(clock: Clock | None, time: Any) -> str:
    """An instant for a message: its number and, with a clock, its date."""
    number = time if isinstance(time, float) else plain(time)
    with suppress(OverflowError):
        return f"{number} ({text_of(clock, time).replace('T', ' ')})" if clock else str(number)
    return str(number)


def merged(spans: Iterable[Span]) -> tuple[Span, ...]:
    """In order, with those that touch joined and empty ones left out."""
    joined: list[Span] = []
    for first, stop in sorted(span for span in spans if span[0] < span[1]):
        if joined and first <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(joined[-1][1], stop)
        else:
            joined.append((first, stop))
    return tuple(joined)


class Hours(NamedTuple):
    """When a resource is open. Spans are `merged`."""

    week: Any = 0
    """Its length, or 0 if the resource has no shifts."""
    shifts: tuple[Span, ...] = ()
    """Those of the week that begins at time 0."""
    closed: tuple[Span, ...] = ()

    def together_with(self, other: "Hours") -> "Hours":
        shifts = self.shifts or other.shifts
        if self.week and other.week:
            shifts = merged((max(a, c), min(b, d)) for a, b in self.shifts for c, d in other.shifts)
        return Hours(self.week or other.week, shifts, merged(self.closed + other.closed))

    @property
    def open_a_week(self) -> Any:
        return sum(stop - first for first, stop in self.shifts)

    @property
    def longest_stretch(self) -> Any:
        """Of open time, in a week without closed windows."""
        if not self.week:
            return float("inf")
        twice = merged([*self.shifts, *((a + self.week, b + self.week) for a, b in self.shifts)])
        return max((stop - first for first, stop in twice), default=0)


def closed_spans(clock: Clock | None, windows: Iterable[Any]) -> list[Span]:
    spans = []
    for number, window in enumerate(windows, 1):
        first, stop = (window, window) if isinstance(window, str) else window
        with located(f"closed #{number}"):
            span = instant(clock, first), instant(clock, stop, ends=True)
            if span[1] < span[0]:
                raise InputError(f"ends at {shown(stop)}, before it begins at {shown(first)}")
        spans.append((max(span[0], 0), span[1]))
    return spans


def _weekly(clock: Clock | None, shifts: tuple[Shift, ...]) -> Hours:
    if not shifts:
        return Hours()
    if clock is None:
        raise InputError('weekly: shifts need a "clock", with a start and a unit')
    start, week = datetime.datetime.fromisoformat(clock.start), 7 * DAY
    monday = datetime.datetime.combine(start.date(), datetime.time()) - datetime.timedelta(start.weekday())
    since_monday, spans = Fraction((start - monday) // _MICROSECOND, 10**6), []
    for shift in shifts:
        opens, closes = seconds_into_day(shift.from_), seconds_into_day(shift.to)
        length = closes - opens + DAY * (closes <= opens)
        for day in shift.days:
            first = (DAYS.index(day) * DAY + opens - since_monday) % week
            spans += [(first, min(first + length, week)), (0, first + length - week)]

    def in_units(seconds: Exact) -> Exact:
        return whole_if_it_is(Fraction(seconds, SECONDS[clock.unit]))

    if merged(spans) == ((0, week),):
        return Hours()
    return Hours(in_units(week), tuple((in_units(a), in_units(b)) for a, b in merged(spans)))


def calendar_hours(problem: Fields) -> dict[str | None, Hours]:
    """By the calendar's name. None has those of a resource without one."""
    found: dict[str | None, Hours] = {None: Hours()}
    for number, calendar in enumerate(problem.calendars, 1):
        with located(f"calendars #{number} {shown(calendar.name)}"):
            closed = merged(closed_spans(problem.clock, calendar.closed))
            found[calendar.name] = _weekly(problem.clock, calendar.weekly)._replace(closed=closed)
    return found


def hours_of(clock: Clock | None, calendars: dict[str | None, Hours], resource: Worker) -> Hours:
    hours = calendars[resource.calendar]
    if not resource.closed:
        return hours
    return hours._replace(closed=merged([*hours.closed, *closed_spans(clock, resource.closed)]))
