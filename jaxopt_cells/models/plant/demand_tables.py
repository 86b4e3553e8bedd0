"""A plant's demands in a table: a row for each part and period, or a column for each period."""

import datetime
import re
from itertools import pairwise
from typing import Any

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.reading import ask_which, fact, journal
from jaxopt_cells.files.tables import vocabulary
from jaxopt_cells.files.tables.dates import month_named
from jaxopt_cells.files.tables.headings import words_of
from jaxopt_cells.files.tables.hints import AS_WRITTEN, as_written
from jaxopt_cells.files.tables.names import listing
from jaxopt_cells.files.tables.numbers import rough_value
from jaxopt_cells.files.tables.records import Records
from jaxopt_cells.files.tables.summaries import is_summary, sums_up
from jaxopt_cells.files.tables.values import PIECES
from jaxopt_cells.models.uncertain import cells

_PERIOD_WORDS = frozenset(vocabulary.PERIOD_WORDS.split())
_PERIOD_NAMES = frozenset(vocabulary.PERIOD_NAMES.split())
_BESIDE_A_PERIOD = frozenset(vocabulary.BESIDE_A_PERIOD.split())
_ENDS = {word: end for end, words in vocabulary.DEMAND_ENDS.items() for word in words.split()}
_ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d)?")
_LEAST_YEAR = 1000

Demands = dict[str, list[Any]]
"""By part and period, as in the JSON form."""


def period_of(heading: Any) -> tuple[str, str] | None:
    """For a heading such as "Q1" or "March low": its period, and the part of a fuzzy number that it holds."""
    if isinstance(heading, datetime.date):
        return heading.isoformat()[:10], cells.PEAK
    words = words_of(str(heading))
    ends = [_ENDS[word] for word in words if word in _ENDS]
    label = [word for word in words if word not in _ENDS and word not in _BESIDE_A_PERIOD]
    marks = [word for word in label if word not in _PERIOD_WORDS]
    if marks and len(ends) < 2 and all(word.isdecimal() or word in _PERIOD_NAMES for word in marks):
        return " ".join(label), ends[0] if ends else cells.PEAK
    return None


def has_demands(table: Records) -> bool:
    return bool(table.rows) and ("demand" in table.places or bool(table.apart))


def demands_in(table: Records, key: str, is_a_row_a_step: bool) -> Demands:
    """If each row is a step, a part's demand may stand on one of its rows or on all."""
    if table.apart and "demand" in table.places:
        both = f"{shown(table.heading('demand'))} and {shown(table.header.cells[table.apart[0]])}"
        raise table.sheet.error(f"both {both} may hold demands; drop one kind with --column ignore=HEADING")
    found: dict[str, dict[str, Any]] = {}
    first_rows: dict[str, int] = {}
    columns = _columns_by_period(table)
    _settle_totals(table, [places[cells.PEAK] for places in columns.values() if cells.PEAK in places])
    for index, row in enumerate(table.rows):
        own = found.setdefault(row[key], {})
        first_rows.setdefault(row[key], index)
        for period, demand in (
            _across(table, index, columns) if columns else _of_the_row(table, index)
        ).items():
            if period in own and (own[period] != demand or not is_a_row_a_step):
                raise table.error(index, key, f"{shown(row[key])} has a second demand{_in(period)}")
            own[period] = demand
    periods = list(columns) or _in_order([period for own in found.values() for period in own] or [""])
    for name, own in found.items():
        for period in (period for period in periods if period not in own):
            cause = f"{shown(name)} has no demand{_in(period)}; write 0 if none is needed"
            raise table.error(first_rows[name], key, cause)
    if len(periods) > 1 or columns:
        journal().periods = tuple(periods)
        fact(text := table.sheet.about(f"the periods are {listing(periods)}, in this order"))
        if _seem_out_of_order(periods) and not table.sheet.hints.says(AS_WRITTEN, "periods"):
            ask_which(f"{text}, which seems wrong", as_written("periods", "it is right"))
    return {name: [own[period] for period in periods] for name, own in found.items()}


def _settle_totals(table: Records, places: list[int]) -> None:
    """A column that sums up the periods says nothing more."""
    rows = list(zip(*(map(rough_value, table.column(place)) for place in places), strict=True))
    for heading, place in table.extras.items() if rows else ():
        pairs = zip(map(rough_value, table.column(place)), rows, strict=True)
        if is_summary(heading) and all(sums_up(total or 0, [n or 0 for n in row]) for total, row in pairs):
            table.settle(place)


def _seem_out_of_order(periods: list[str]) -> bool:
    """As Q2 before Q1, or April before February. January may follow December."""

    def rank(period: str) -> list[int]:
        words = words_of(period)
        numbers = [int(word) for word in words if word.isdecimal()]
        numbers += filter(None, map(month_named, words))
        return sorted(numbers, key=lambda number: number < _LEAST_YEAR)

    return any(
        after < before and (before, after) != ([12], [1]) for before, after in pairwise(map(rank, periods))
    )


def _in(period: str) -> str:
    return f" in the period {shown(period)}" if period else ""


def _columns_by_period(table: Records) -> dict[str, dict[str, int]]:
    """By the period's heading, the place of each part of its demand."""
    columns: dict[str, dict[str, int]] = {}
    names: dict[str, str] = {}
    for place in table.apart:
        heading = table.header.cells[place]
        label, part = period_of(heading) or ("", "")
        if columns.setdefault(label, {}).setdefault(part, place) != place:
            cause = f"the period {shown(names.get(label, label))} has a second column"
            raise table.sheet.error(cause, table.header.number, place)
        if part == cells.PEAK and type(heading) is str:
            names[label] = heading
    return {names.get(label, label): places for label, places in columns.items()}


def _across(table: Records, index: int, columns: dict[str, dict[str, int]]) -> dict[str, Any]:
    demands = {}
    for period, places in columns.items():
        values = {part: table.value(index, place, PIECES) for part, place in places.items()}
        if parts := {part: value for part, value in values.items() if value is not None}:
            if (demand := cells.amount_of(parts)) is None:
                cause = f"the period {shown(period)} needs a demand alone, or with both a low and a high one"
                raise table.error_at(index, min(places.values()), cause)
            demands[period] = demand
    return demands


def _of_the_row(table: Records, index: int) -> dict[str, Any]:
    row = table.rows[index]
    if not row.keys() & cells.DEMAND_COLUMNS.values():
        return {}
    if "period" in table.places and "period" not in row:
        raise table.error(index, "period", "is empty")
    return {row.get("period", ""): cells.demand_in(table, index)}


def _in_order(labels: list[str]) -> list[str]:
    """Numbers and dates rise. Other names stay in the order in which they first appear."""
    periods = list(dict.fromkeys(labels))
    if all(map(_ISO_DATE.fullmatch, periods)):
        return sorted(periods)
    numbers = {period: number for period in periods if (number := rough_value(period)) is not None}
    return sorted(periods, key=numbers.__getitem__) if len(numbers) == len(periods) else periods
