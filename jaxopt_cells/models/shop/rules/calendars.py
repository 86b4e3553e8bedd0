"""Work is done only while its resources are open, and pauses in between unless it may not."""

import datetime
from collections.abc import Iterable
from fractions import Fraction
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, StrictBool

from jaxopt_cells.core.errors import InputError, located, shown, unknown
from jaxopt_cells.core.schema import Name, Number, Record
from jaxopt_cells.models.shop.clock import (
    DAY,
    SECONDS,
    Clock,
    Exact,
    Hours,
    Span,
    instant,
    instant_in,
    is_a_day,
    merged,
    moment,
    whole_if_it_is,
)
from jaxopt_cells.models.shop.compiled import Order, Primitive, Resource, Resources, Step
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


Window = Annotated[str | tuple[Number | str, Number | str], BeforeValidator(_window)]
TimeOfDay = Annotated[str, BeforeValidator(_time_of_day)]


class Shift(Record):
    days: tuple[Annotated[str, BeforeValidator(_day)], ...] = Field(min_length=1)
    from_: TimeOfDay = Field(alias="from")
    to: TimeOfDay


class Calendar(Record):
    name: Name
    weekly: tuple[Shift, ...] = Field((), max_length=1000)
    closed: tuple[Window, ...] = ()


class ShopKeys(Record):
    clock: Clock | None = None
    calendars: tuple[Calendar, ...] = ()


class ResourceKeys(Record):
    calendar: Annotated[Name | None, Column("calendar", "name", is_usual=True)] = None
    closed: tuple[Window, ...] = ()


class OperationKeys(Record):
    pausable: StrictBool = True


def _closed_spans(clock: Clock | None, windows: Iterable[Any]) -> list[Span]:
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


def calendar_hours(problem: ShopKeys) -> dict[str | None, Hours]:
    """By the calendar's name. None has those of a resource without one."""
    found: dict[str | None, Hours] = {None: Hours()}
    for number, calendar in enumerate(problem.calendars, 1):
        with located(f"calendars #{number} {shown(calendar.name)}"):
            closed = merged(_closed_spans(problem.clock, calendar.closed))
            found[calendar.name] = _weekly(problem.clock, calendar.weekly)._replace(closed=closed)
    return found


def hours_of(clock: Clock | None, calendars: dict[str | None, Hours], resource: ResourceKeys) -> Hours:
    hours = calendars[resource.calendar]
    if not resource.closed:
        return hours
    return hours._replace(closed=merged([*hours.closed, *_closed_spans(clock, resource.closed)]))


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
    roles={Primitive.CALENDARS: ("shifts", "breaks", "closed", "calendar", "start", "end", "days")},
)
