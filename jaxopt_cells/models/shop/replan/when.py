"""The `now` and `freeze` that a user gives, as exact times of the problem."""

import datetime
import re
from typing import Any

from jaxopt_cells.core.errors import InputError, located, shown
from jaxopt_cells.core.limits import MAX_YEARS
from jaxopt_cells.core.schema import amount, finite
from jaxopt_cells.core.ticks import exact
from jaxopt_cells.files.plans.table import moments_in
from jaxopt_cells.files.tables.durations import Durations, is_duration
from jaxopt_cells.files.tables.headings import Measure
from jaxopt_cells.files.tables.numbers import Numbers
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.models.shop.clock import DAY, SECONDS, Clock, Exact, instant, present_minute

_COMPACT_DATE = re.compile(r"(20\d{6})(\d{4}|\d{6})?")


def now_and_horizon(clock: Clock | None, now: Any, freeze: Any) -> tuple[Exact, Exact]:
    """Work that starts before the horizon stays."""
    with located("--now"):
        time = _instant(clock, _date_if_it_is(clock, _number_if_it_is(now)))
        if time < 0:
            start = f"the clock's start, {clock.start}" if clock else "time 0"
            raise InputError(
                f"{now} is before {start}" + ("; let that be earlier, as with --begin" if clock else "")
            )
        _refuse_beyond_the_limit(clock, time)
    with located("--freeze"):
        horizon = time + (0 if freeze is None else _duration(clock, _number_if_it_is(freeze)))
        _refuse_beyond_the_limit(clock, horizon)
    return time, horizon


def _refuse_beyond_the_limit(clock: Clock | None, time: Exact) -> None:
    if clock and time * SECONDS[clock.unit] > 365 * MAX_YEARS * DAY:
        raise InputError(f"reaches more than {MAX_YEARS:,} years beyond the clock's start")


def _number_if_it_is(given: Any) -> Any:
    for kind in (int, float) if isinstance(given, str) else ():
        try:
            return kind(given)
        except ValueError:
            continue
    return given


def _date_if_it_is(clock: Clock | None, given: Any) -> Any:
    """For digits such as 20270105 or 202701050800."""
    if not (isinstance(given, int) and (found := _COMPACT_DATE.fullmatch(str(given)))):
        return given
    try:
        date = datetime.datetime.fromisoformat(f"{found[1]}T{found[2] or '0000'}")
    except ValueError:
        return given
    if clock is None or clock.unit == "second":
        remedy = (
            f"write {date.isoformat(timespec='minutes')}, or"
            if clock
            else "the problem has no clock, so write"
        )
        raise InputError(f"{given} looks like a date; {remedy} {given}.0 for that number")
    return date


def _instant(clock: Clock | None, given: Any) -> Exact:
    if isinstance(given, str) and given.casefold() == "now":
        given = present_minute()
    try:
        if not isinstance(given, str | datetime.date):
            return exact(amount(given) if finite(given) >= 0 else finite(given))
        moments = moments_in(given)
    except ValueError as error:
        raise InputError(str(error) if clock else f"must be a number, not {shown(str(given))}") from None
    if clock is None:
        raise InputError(f"the problem has no clock, so this must be a number, not {shown(str(given))}")
    if len(moments) > 1:
        raise InputError(
            f"{shown(given)} may be on {moments[0].date()} or {moments[1].date()}; write it in that way"
        )
    return instant(clock, moments[0].isoformat())


def _duration(clock: Clock | None, given: Any) -> Exact:
    try:
        if not is_duration(given):
            if isinstance(given, str):
                raise ValueError(f'must be a number or a length of time such as "8 h", not {shown(given)}')
            return exact(amount(given))
        if clock is None:
            raise ValueError(f"the problem has no clock, so this must be a number, not {shown(str(given))}")
        nowhere = Sheet("", "csv", 0, list)
        return exact(amount(Durations(clock.unit, Numbers(".")).read(given, Measure(), nowhere, ())))
    except ValueError as error:
        raise InputError(str(error)) from None
