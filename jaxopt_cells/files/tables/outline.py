"""Where a matrix lies in a sheet, and what it seems to hold. Only the first rows are looked at."""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from jaxopt_cells.files.tables import vocabulary
from jaxopt_cells.files.tables.body import is_row_of_units
from jaxopt_cells.files.tables.cells import Unusable, at
from jaxopt_cells.files.tables.dates import is_date
from jaxopt_cells.files.tables.durations import is_duration
from jaxopt_cells.files.tables.headings import words_of
from jaxopt_cells.files.tables.hints import IGNORE
from jaxopt_cells.files.tables.names import word_of
from jaxopt_cells.files.tables.numbers import is_number, rough_value
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.tables.summaries import is_summary

TICKS = {"x", "X", "\u00d7", "\u2713", "\u2714", "yes", "Yes", "TRUE", "True", "true"}
DASHES = {"-", "\u2013", "\u2014", "no", "No", "FALSE", "False", "false"}
LABELS = ("family", "plan", "period")
"""Columns that say more about a row."""
_MARKS = TICKS | DASHES
_ENDS = ("from", "to")
_PARTS, _MACHINES = vocabulary.PART_WORDS.split(), vocabulary.MACHINE_WORDS.split()
_IN_A_MACHINES_NAME = frozenset(_MACHINES) - {"work"}  # which also begins "Work order"
_PROCESSES = tuple(vocabulary.PROCESS_WORDS.split())
_MOST_COLUMNS = 300


def _is_entry(cell: Any) -> bool:
    return (
        isinstance(cell, bool | Unusable)
        or is_number(cell)
        or is_duration(cell)
        or (type(cell) is str and cell in _MARKS)
    )


def is_filled(cell: Any) -> bool:
    return cell is not None and not (type(cell) is str and cell in DASHES)


def is_tick(cell: Any) -> bool:
    return cell is True or (type(cell) is str and cell in TICKS)


def _is_remark(cell: Any) -> bool:
    is_wordy = type(cell) is str and cell[0].isalpha() and cell.casefold() not in ("nan", "inf", "infinity")
    return not _is_entry(cell) and (is_wordy or is_date(cell))


def seems_machine(name: object) -> bool:
    """Such as "M3", "Station 2" or "Welding"."""
    words = words_of(str(name))
    is_numbered = len(words) == 2 and words[0] in ("m", "ws", "st", "op", "step") and words[1].isdecimal()
    return is_numbered or any(word in _IN_A_MACHINES_NAME or word.startswith(_PROCESSES) for word in words)


def seems_part(name: object) -> bool:
    """Such as "P1", "J-07" or "Job A"."""
    words = words_of(str(name))
    return len(words) > 1 and (words[0] in _PARTS or (words[0] in ("p", "j") and words[1].isdecimal()))


def _mostly(test: Any, names: Sequence[Any]) -> bool:
    return 2 * sum(map(test, names[:_MOST_COLUMNS])) > len(names[:_MOST_COLUMNS])


def outline_of(sheet: Sheet) -> "Outline":
    if Outline not in sheet.memo:
        sheet.memo[Outline] = Outline(sheet)
    return sheet.memo[Outline]


class Outline:
    """`side` is the place of the names, and `columns` those of the entries. `remarks` hold text or dates."""

    def __init__(self, sheet: Sheet) -> None:
        filled = [sum(cell is not None for cell in cells) for _, cells in sheet.top]
        widest = max(filled, default=0)
        headers = (i for i, (_, cells) in enumerate(sheet.top) if _heads(cells, filled[i], widest))
        self.position = next(headers, 0)
        self.header: Sequence[Any]
        self.number, self.header = sheet.top[self.position] if sheet.top else (1, [None])
        body = [cells for _, cells in sheet.top[self.position + 1 :] if not is_row_of_units(cells)]
        self.claims = claims = sheet.hints.claims(self.header)
        words = {place: claims.get(place, word_of(cell)) for place, cell in enumerate(self.header)}
        self.labels = {word: place for place, word in words.items() if word in LABELS}
        used = [
            place
            for place, cell in enumerate(self.header)
            if words[place] not in (*LABELS, IGNORE if place in claims else None)
            and (cell is not None or any(at(cells, place) is not None for cells in body))
        ]
        banner = _banner(body, used[0]) if len(used) > 2 and not sheet.hints.is_literal else None
        used = used[bool(banner) :] or [0]
        self.side = next((place for place in used if claims.get(place) in ("part", "job")), used[0])
        first_word = re.search(r"[^\W\d_]+", str(self.header[self.side] or ""))
        self.corner = banner or (first_word[0].casefold().removesuffix("s") if first_word else "")
        """What the names down the side are said to be."""
        if claims.get(self.side) in ("part", "job", "machine", *_ENDS):
            self.corner = claims[self.side]
        self.body = [cells for cells in body if not is_summary(at(cells, self.side))]
        others = [place for place in used if place != self.side]
        self.remarks = [place for place in others if self._holds_remarks(place) and place not in claims]
        self.columns = sorted(set(others) - set(self.remarks))

    def take_remarks_as_entries(self) -> None:
        """For a matrix that is known to hold names."""
        self.columns, self.remarks = sorted(self.columns + self.remarks), []
        vars(self).pop("across", None)

    def _holds_remarks(self, place: int) -> bool:
        """A mark on a chart's diagonal is none."""
        rows = [cells for cells in self.body if at(cells, place) is not None]
        cells = [row[place] for row in rows if str(at(row, self.side)) != str(self.header[place])]
        return bool(cells) and all(map(_is_remark, cells))

    @cached_property
    def across(self) -> list[Any]:
        return [self.header[place] for place in self.columns if not is_summary(self.header[place])]

    @cached_property
    def down(self) -> list[Any]:
        return [at(cells, self.side) for cells in self.body]

    def column(self, place: int) -> list[Any]:
        return [at(cells, place) for cells in self.body]

    @cached_property
    def entries(self) -> list[Any]:
        places = [place for place in self.columns[:_MOST_COLUMNS] if not is_summary(self.header[place])]
        return [cell for cells in self.body for place in places if (cell := at(cells, place)) is not None]

    @cached_property
    def plausible(self) -> bool:
        entries = self.entries
        return 2 * sum(map(_is_entry, entries)) > len(entries)

    @cached_property
    def binary(self) -> bool:
        """Whether nine entries in ten, at least, are ticks, ones or zeros."""
        entries = [cell for cell in self.entries if _is_entry(cell)]
        others = sum(is_duration(cell) or rough_value(cell) not in (None, 0, 1) for cell in entries)
        return 10 * others <= len(entries)

    @property
    def ticked(self) -> bool:
        return any(map(is_tick, self.entries))

    @property
    def is_chart(self) -> bool:
        """Whether it says that it is a from-to chart."""
        return self.corner in _ENDS or self.corner == "fromto"

    @cached_property
    def has_machines_down(self) -> bool | None:
        """By its corner or else by its names. None if neither tells."""
        is_work_order = "order" in words_of(str(self.header[self.side]))[:2]
        if self.corner in _MACHINES + _PARTS:
            return self.corner in _MACHINES and not is_work_order
        down = _mostly(seems_machine, self.down) or _mostly(seems_part, self.across)
        across = _mostly(seems_machine, self.across) or _mostly(seems_part, self.down)
        return down if down != across else None

    def diagonal(self) -> list[tuple[Any, bool]] | None:
        """If the names down the side recur across the top: each, and whether its own entry is blank or 0."""
        across = {str(self.header[place]): place for place in self.columns}
        names = list(map(str, self.down))
        if not names or 2 * sum(name in across for name in names) <= max(
            len(names), min(len(self.across), 50)
        ):
            return None
        own = [
            (name, at(cells, across[name]))
            for name, cells in zip(names, self.body, strict=True)
            if name in across
        ]
        return [(name, not rough_value(cell)) for name, cell in own]


def _banner(body: list[Sequence[Any]], place: int) -> str | None:
    """The word "from" or "to", if a column holds nothing else."""
    words = {word_of(cell) for cells in body if (cell := at(cells, place)) is not None}
    return words.pop() if len(words) == 1 and words <= set(_ENDS) else None


def _heads(cells: Sequence[Any], filled: int, widest: int) -> bool:
    """A title is short, or says something like "Date:". A banner says "To" above the names."""
    first = next(cell for cell in cells if cell is not None)
    if type(first) is str and (first.endswith(":") or first.startswith("# ")):
        return False
    is_banner = all(cell is None or word_of(cell) in _ENDS for cell in cells)
    return not is_banner and 2 * (filled + (cells[0] is None)) > max(widest, 2)
