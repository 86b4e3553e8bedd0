"""Work is done only while its resources are open, and pauses in between unless it may not."""

import datetime
from collections.abc import Iterable
from fractions import Fraction
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, StrictBool

from jaxopt_cells.core.errors import InputError, located, shown, unknown
from jaxopt_cells.core.limits import MAX_WINDOWS, MAX_YEARS, refuse_above
from jaxopt_cells.core.schema import Name, Number, Record
from jaxopt_cells.models.shop.clock import (
    DAY,
    SECONDS,
    Clock,
    Exact,
    instant,
    instant_in,
    is_a_day,
    moment,
    whole_if_it_is,
)
from jaxopt_cells.models.shop.compiled import Order, Primitive, Resource, Resources, Step
from jaxopt_cells.models.shop.hours import Hours, Span, merged, without
from jaxopt_cells.models.shop.rules.rule import Column, Rule

DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


def _window(value: object) -> Any:
    if isinstance(value, list | tuple) and len(value) == 2:
        return tuple(map(instant_in, value))
    if isinstance(value, str | datetime.date) and is_a_day(day := moment(value)):
        return day
    raise ValueError(f"must be a date, or a list of a beginning and an end, not {shown(value)}")


def seconds_into_day(value: object) -> int:
    """Of a time of day, from 00:00 to 24:00."""
    parts = value.split(":") if isinstance(value, str) else []
    if len(parts) in (2, 3) and all(part.isascii() and part.isdigit() and len(part) <= 2 for part in parts):
        hours, minutes, seconds = (*map(int, parts), 0)[:3]
        if max(minutes, seconds) < 60 and (total := 3600 * hours + 60 * minutes + seconds) <= 24 * 3600:
            return total
    raise ValueError(f'must be a time of day such as "07:30", not {shown(value)}')


def _time_of_day(value: object) -> object:
    seconds_into_day(value)
    return value


def _day(value: object) -> object:
    if value not in DAYS:
        raise ValueError(unknown("day", value, DAYS))
    return value


def _date(value: object) -> str:
    if not is_a_day(day := moment(value)):
        raise ValueError(f"must be a date without a time, not {shown(value)}")
    return day


Window = Annotated[str | tuple[Number | str, Number | str], BeforeValidator(_window)]
TimeOfDay = Annotated[str, BeforeValidator(_time_of_day)]


Day = Annotated[str, BeforeValidator(_date)]


class Shift(Record):
    days: tuple[Annotated[str, BeforeValidator(_day)], ...] = Field(min_length=1)
    from_: TimeOfDay = Field(alias="from")
    to: TimeOfDay
    valid: tuple[Day | None, Day | None] | None = None


class Calendar(Record):
    name: Name
    weekly: tuple[Shift, ...] = Field((), max_length=1000)
    closed: tuple[Window, ...] = ()
    open: tuple[Window, ...] = ()


class ShopKeys(Record):
    clock: Clock | None = None
    calendars: tuple[Calendar, ...] = ()


class ResourceKeys(Record):
    calendar: Annotated[Name | None, Column("calendar", "name", is_usual=True)] = None
    closed: tuple[Window, ...] = ()
    open: tuple[Window, ...] = ()


class OperationKeys(Record):
    pausable: Annotated[StrictBool, Column("pausable", "yes or no", is_usual=True)] = True


def _spans(clock: Clock | None, key: str, windows: Iterable[Any]) -> list[Span]:
    spans = []
    for number, window in enumerate(windows, 1):
        first, stop = (window, window) if isinstance(window, str) else window
        with located(f"{key} #{number}"):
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
    since_monday, spans = Fraction((start - monday) // datetime.timedelta(microseconds=1), 10**6), []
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


def _with_dates(clock: Clock | None, shifts: tuple[Shift, ...]) -> Hours:
    """The shifts without a last day make the week. Up to the last of the dates, all are listed one by one."""
    if clock is None or not any(shift.valid for shift in shifts):
        return _weekly(clock, shifts)
    day, spans, lasting = whole_if_it_is(Fraction(DAY, SECONDS[clock.unit])), list[Span](), list[Shift]()
    limits = []
    for number, shift in enumerate(shifts, 1):
        first, last = shift.valid or (None, None)
        if first and last and last < first:
            raise InputError(f"weekly #{number}, valid: ends on {last}, before it begins on {first}")
        stop = instant(clock, last, ends=True) if last else None
        stop = None if stop is None or stop > 365 * MAX_YEARS * day else stop
        limits.append((instant(clock, first) if first else None, stop))
        lasting += [shift] if stop is None else []
    until = max([0, *(time for pair in limits for time in pair if time is not None)]) + 2 * day
    refuse_above(int(until / day) * len(shifts), MAX_WINDOWS, "shifts of one calendar up to its last date")
    for shift, (first_day, stop) in zip(shifts, limits, strict=True):
        opens, closes = seconds_into_day(shift.from_), seconds_into_day(shift.to)
        since, until_end = (
            whole_if_it_is(Fraction(own * day, DAY)) for own in (opens, closes + DAY * (closes <= opens))
        )
        begins = 0 if first_day is None else max(first_day + since, 0)
        ends = until if stop is None else stop - day + until_end
        spans += _weekly(clock, (shift,)).within(begins, ends) if begins < ends else ()
    hours, listed = _weekly(clock, tuple(lasting)) if lasting else Hours(7 * day), merged(spans)
    return hours.closing(without(hours.within(0, until), listed)).opening(listed)


def calendar_hours(problem: ShopKeys) -> dict[str | None, Hours]:
    """By the calendar's name. None has those of a resource without one."""
    found: dict[str | None, Hours] = {None: Hours()}
    for number, calendar in enumerate(problem.calendars, 1):
        with located(f"calendars #{number} {shown(calendar.name)}"):
            hours = _with_dates(problem.clock, calendar.weekly)
            hours = hours.closing(_spans(problem.clock, "closed", calendar.closed))
            found[calendar.name] = hours.opening(_spans(problem.clock, "open", calendar.open))
    return found


def hours_of(clock: Clock | None, calendars: dict[str | None, Hours], *owners: ResourceKeys) -> Hours:
    """Of a resource, or of a resource and one of its units, whose calendar wins."""
    hours = calendars[owners[-1].calendar or owners[0].calendar]
    if not any(owner.open or owner.closed for owner in owners):
        return hours
    hours = hours.opening(span for owner in owners for span in _spans(clock, "open", owner.open))
    return hours.closing(span for owner in owners for span in _spans(clock, "closed", owner.closed))


def named_hours(name: str | None, resources: Resources) -> Hours:
    if name not in resources.calendars:
        raise InputError(unknown("calendar", name, filter(None, resources.calendars)))
    return resources.calendars[name]


def _shop(keys: ShopKeys, resources: Resources) -> None:
    resources.clock, resources.calendars = keys.clock, calendar_hours(keys)


def _resource(keys: ResourceKeys, resource: Resource, resources: Resources) -> None:
    with located("calendar"):
        named_hours(keys.calendar, resources)
    resource.hours = hours_of(resources.clock, resources.calendars, keys)


def _operation(keys: OperationKeys, step: Step, _: Order, __: Resources) -> None:
    step.pausable = keys.pausable


RULE = Rule(
    shop=_shop,
    resource=_resource,
    operation=_operation,
    only_with=("pausable",),
    roles={Primitive.CALENDARS: ("shifts", "breaks", "closed", "calendar", "start", "end", "days", "open")},
)
