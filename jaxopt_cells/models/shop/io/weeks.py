"""Weekly shifts in their JSON form: reading their days, cutting out breaks, and putting them in words."""

import datetime
import re
from itertools import groupby
from typing import Any

from jaxopt_cells.core.errors import shown
from jaxopt_cells.files.tables.dates import clock_text
from jaxopt_cells.models.shop.clock import DAY
from jaxopt_cells.models.shop.hours import Span, merged
from jaxopt_cells.models.shop.rules.calendars import DAYS, seconds_into_day

Shift = dict[str, Any]
WEEK = 7 * DAY
ALWAYS: Shift = {"days": list(DAYS), "from": "00:00", "to": "24:00"}

_DAY_NAMES = "monday tuesday wednesday thursday friday saturday sunday"
_DAY = {name[:letters]: i for i, name in enumerate(_DAY_NAMES.split()) for letters in (2, 3, 4, 5, 9)}
_WEEKS = {"weekdays": "mon-fri", "workdays": "mon-fri", "weekend": "sat-sun", "weekends": "sat-sun"}
_WEEKS |= dict.fromkeys(["daily", "all", "every day", "everyday", "all days"], "mon-sun")
_LAST_DAY = datetime.date(9999, 12, 30)


def days_in(text: str) -> list[str]:
    """From such as "Mon-Fri", "mon wed" or "daily". Raises a `ValueError`."""
    text = _WEEKS.get(text.casefold(), text.casefold())
    days: list[str] = []
    for part in re.split(r"[\s,;/+&]+", re.sub(r"\s*(?:[-\u2013]|\bto\b)\s*", "-", text.replace(".", ""))):
        first, _, last = part.partition("-")
        if first not in _DAY or (last or first) not in _DAY:
            raise ValueError(f'must be days such as "Mon-Fri" or "Mon, Wed", not {shown(text)}')
        days += [DAYS[(_DAY[first] + i) % 7] for i in range((_DAY[last or first] - _DAY[first]) % 7 + 1)]
    return days


def hours_of(shift: Shift) -> Span:
    """Seconds from the midnight before it."""
    opens, closes = seconds_into_day(shift["from"]), seconds_into_day(shift["to"])
    return opens, closes + DAY * (closes <= opens)


def _spans(shift: Shift) -> list[Span]:
    """Seconds from Monday's beginning. Sunday night reaches beyond the week."""
    opens, closes = hours_of(shift)
    return [(DAYS.index(day) * DAY + opens, DAYS.index(day) * DAY + closes) for day in shift["days"]]


def spans_of(shifts: list[Shift]) -> tuple[Span, ...]:
    """Within one week, merged."""
    spans = [span for shift in shifts for span in _spans(shift)]
    return merged(
        [*((first, min(stop, WEEK)) for first, stop in spans), *((0, stop - WEEK) for _, stop in spans)]
    )


def open_seconds(shifts: list[Shift]) -> int:
    return sum(stop - first for first, stop in spans_of(shifts))


def working_days(shifts: list[Shift]) -> int:
    return len({day for shift in shifts for day in shift["days"]})


def covers(shifts: list[Shift], others: list[Shift]) -> bool:
    return spans_of(shifts) == spans_of(shifts + others)


def without(shifts: list[Shift], pause: Shift) -> list[Shift]:
    """A break with the very days of a night shift belongs to it also after midnight."""
    rest: list[Shift] = []
    for shift in shifts:
        is_after_midnight = pause["days"] == shift["days"] and hours_of(pause)[1] <= hours_of(shift)[0]
        offsets = [DAY * is_after_midnight + weeks * WEEK for weeks in (-1, 0, 1)]
        pieces = whole = _spans(shift)
        for opens, closes in ((a + offset, b + offset) for a, b in _spans(pause) for offset in offsets):
            cut = (
                own
                for first, stop in pieces
                for own in ((first, min(stop, opens)), (max(first, closes), stop))
            )
            pieces = [(first, stop) for first, stop in cut if first < stop]
        rest += [shift] if pieces == whole else _pieces_of(shift, pieces)
    return rest


def _pieces_of(shift: Shift, spans: list[Span]) -> list[Shift]:
    """One that begins after midnight is valid a day later."""
    pieces = _as_shifts(spans)
    for piece in pieces if "valid" in shift else ():
        delay = datetime.timedelta(hours_of(piece)[0] < hours_of(shift)[0])
        days = (day and min(datetime.date.fromisoformat(day), _LAST_DAY) + delay for day in shift["valid"])
        piece["valid"] = [day and day.isoformat() for day in days]
    return pieces


def _as_shifts(spans: list[Span]) -> list[Shift]:
    days: dict[tuple[int, int], list[str]] = {}
    for first, stop in spans:
        days.setdefault((first % DAY, stop % DAY or DAY), []).append(DAYS[first // DAY % 7])
    return [{"days": own, "from": clock_text(a), "to": clock_text(b)} for (a, b), own in sorted(days.items())]


def in_words(shifts: list[Shift]) -> str:
    """Such as "Mon-Fri 07:00-12:00, 12:30-15:00 (37.5 h a week)"."""
    hours: dict[str, list[str]] = {}
    for shift in shifts:
        hours.setdefault(_days_in_words(shift["days"]), []).append(f"{shift['from']}-{shift['to']}")
    text = "; ".join(f"{days} {', '.join(own)}" for days, own in hours.items())
    return f"{text} ({open_seconds(shifts) / 3600:.4g} h a week)"


def _days_in_words(days: list[str]) -> str:
    numbers = enumerate(sorted(set(map(DAYS.index, days))))
    runs = (
        [DAYS[day].title() for _, day in run] for _, run in groupby(numbers, lambda pair: pair[1] - pair[0])
    )
    return ", ".join(run[0] if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs)
