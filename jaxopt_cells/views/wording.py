"""Numbers, lengths of time and dates, as a person would write them."""

import numbers
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

from jaxopt_cells.core.schema import Number
from jaxopt_cells.views.agenda import Clock

_PARTS = (("d", 24 * 3600), ("h", 3600), ("min", 60), ("s", 1))


def figure(number: Any) -> str:
    """Whole numbers in full, and others to five digits or two decimals."""
    if isinstance(number, numbers.Integral) or float(number).is_integer():
        return f"{int(number):,}"
    return f"{number:,.2f}" if abs(number) >= 1000 else f"{number:.5g}"


def length(clock: Clock | None, time: Number) -> str:
    """With a clock, in its two largest parts, such as "2 d 3 h"."""
    if clock is None:
        return figure(time)
    seconds = abs(time) * clock.seconds
    for (large, size), (small, rest) in pairwise(_PARTS):
        count, left = divmod(round(seconds / rest), size // rest)
        if seconds >= size:
            return f"{count:,} {large}" + (f" {left} {small}" if left else "")
    return f"{seconds:.3g} s" if seconds else "0"


def hours(clock: Clock | None, time: Number) -> str:
    """For work, of which a day would be mistaken for a working day."""
    is_long = clock is not None and time * clock.seconds >= _PARTS[0][1]
    return f"{time * clock.seconds / 3600:,.0f} h" if clock and is_long else length(clock, time)


def moment(clock: Clock | None, time: Number, ends_a_day: bool = False) -> str:
    """If it `ends_a_day`, midnight is given as the day before."""
    if clock is None:
        return figure(time)
    date = clock.date(time)
    if ends_a_day and not (date.hour or date.minute or date.second):
        return day(clock, time - 1 / clock.seconds)
    return f"{day(clock, time)}, {date:%H:%M}"


def day(clock: Clock, time: Number) -> str:
    date = clock.date(time)
    return f"{date:%a} {date.day} {date:%b %Y}"


def amount(clock: Clock | None, name: str, value: Number) -> str:
    """Of an objective or a term with this name, which is a length of time for most."""
    return length(clock, value) if is_a_time(name) else figure(value)


def is_a_time(name: str) -> bool:
    return name.endswith(("makespan", "tardiness", "flow time", "setup", "earliness"))


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


def some(names: Iterable[str], most: int = 12) -> str:
    listed = list(names)
    return ", ".join(listed[:most]) + (f" and {len(listed) - most:,} more" if len(listed) > most else "")


def in_columns(table: Sequence[Sequence[str]]) -> list[str]:
    """Lines of text, without the columns that have only a heading."""
    columns = [column for column in zip(*table, strict=True) if any(column[1:])]
    widths = [max(map(len, column)) for column in columns]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in zip(*columns, strict=True)]
