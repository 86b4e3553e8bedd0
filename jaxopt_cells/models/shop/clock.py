"""Dates and shifts as exact numbers of units from the start."""

import datetime
import functools
from contextlib import suppress
from fractions import Fraction
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from jaxopt_cells.core.errors import InputError, shown
from jaxopt_cells.core.limits import MAX_NUMBER
from jaxopt_cells.core.schema import Number, Record, finite
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.views.agenda import SECONDS as SECONDS

Exact = int | Fraction

DAY = 24 * 3600
_MICROSECOND = datetime.timedelta(microseconds=1)


def moment(value: object) -> str:
    """An ISO date, or date and time, as text."""
    text = value.isoformat() if isinstance(value, datetime.date) else value
    try:
        if not isinstance(text, str) or text[4:5] + text[7:8] != "--":
            raise ValueError
        zone = datetime.datetime.fromisoformat(text).tzinfo
    except ValueError:
        raise ValueError(
            f"must be a date such as 2027-01-04 or 2027-01-04T06:00, not {shown(value)}"
        ) from None
    if zone is not None:
        raise ValueError(f"must be the wall clock's time, without a zone, not {shown(text)}")
    return text


def instant_in(value: object) -> Number | str:
    if isinstance(value, str | datetime.date):
        return moment(value)
    if abs(number := finite(value)) > MAX_NUMBER:
        raise ValueError(f"must be within {MAX_NUMBER:.0e} of 0, but is {shown(number)}")
    return number


def present_minute() -> datetime.datetime:
    return datetime.datetime.now().replace(second=0, microsecond=0)


def is_a_day(text: str) -> bool:
    """Whether a valid moment is a date alone."""
    return len(text) == len("2027-01-04")


Instant = Annotated[Number | str, BeforeValidator(instant_in)]


class Clock(Record):
    start: Annotated[str, BeforeValidator(moment)]
    unit: Literal["second", "minute", "hour", "day"]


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
