"""A table with names down its side and across its top."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from jaxopt_cells.core.errors import InputError, doubt, shown, unknown
from jaxopt_cells.files.tables.header import AMOUNT, NAME, Kind
from jaxopt_cells.files.tables.names import TOTALS, word_of
from jaxopt_cells.files.tables.numbers import Numbers, is_number
from jaxopt_cells.files.tables.records import below_header, beyond_header, value_of
from jaxopt_cells.files.tables.sheet import Row, Sheet

TICKS = {"x", "X", "\u00d7", "\u2713", "\u2714", "yes", "Yes", "TRUE", "True", "true"}
DASHES = {"-", "\u2013", "\u2014", "no", "No", "FALSE", "False", "false"}
_MARKS = TICKS | DASHES
_LABELS: Mapping[str, Kind] = {"family": NAME, "plan": AMOUNT, "period": AMOUNT}


def _at(cells: Sequence[Any], index: int) -> Any:
    return cells[index] if index < len(cells) else None


def _is_entry(cell: Any) -> bool:
    return isinstance(cell, bool) or is_number(cell) or (type(cell) is str and cell in _MARKS)


class Outline:
    """Where a matrix lies in a sheet, and what it seems to hold. Only the first rows are looked at."""

    def __init__(self, sheet: Sheet) -> None:
        filled = [sum(cell is not None for cell in cells) for _, cells in sheet.top]
        widest = max(filled, default=0)
        headers = (i for i, (_, cells) in enumerate(sheet.top) if _heads(cells, filled[i], widest))
        self.position = next(headers, 0)
        self.header: Sequence[Any]
        self.number, self.header = sheet.top[self.position] if sheet.top else (1, [None])
        body = [cells for _, cells in sheet.top[self.position + 1 :]]
        words = [word_of(cell) for cell in self.header]
        self.labels = {word: index for index, word in enumerate(words) if word in _LABELS}
        used = [
            index
            for index, cell in enumerate(self.header)
            if words[index] not in _LABELS
            and (cell is not None or any(_at(cells, index) is not None for cells in body))
        ]
        self.side, self.columns = (used or [0])[0], used[1:]
        first_word = re.search(r"[^\W\d_]+", str(self.header[self.side] or ""))
        self.corner = first_word[0].casefold().removesuffix("s") if first_word else ""
        self._body = [cells for cells in body if word_of(_at(cells, self.side)) not in TOTALS]
        self.remarks = [index for index in self.columns if words[index] in TOTALS or self._is_prose(index)]
        self.columns = sorted(set(self.columns) - set(self.remarks))

    def _is_prose(self, index: int) -> bool:
        cells = [cell for cells in self._body if (cell := _at(cells, index)) is not None]
        return bool(cells) and all(
            type(cell) is str and not _is_entry(cell) and _is_wordy(cell) for cell in cells
        )

    @property
    def entries(self) -> list[Any]:
        return [
            cell for cells in self._body for i in self.columns[:300] if (cell := _at(cells, i)) is not None
        ]

    @property
    def plausible(self) -> bool:
        entries = self.entries
        return 2 * sum(map(_is_entry, entries)) > len(entries)

    @property
    def binary(self) -> bool:
        """Whether nine entries in ten, at least, are ticks, ones or zeros."""
        entries = [cell for cell in self.entries if _is_entry(cell)]
        return 10 * sum(is_number(cell) and _digit(cell) not in (0, 1) for cell in entries) <= len(entries)

    @property
    def ticked(self) -> bool:
        return any(cell is True or (type(cell) is str and cell in TICKS) for cell in self.entries)

    def diagonal(self) -> list[tuple[Any, bool]] | None:
        """If the names down the side recur across the top: each, and whether its own entry is blank or 0."""
        across = {str(self.header[index]): index for index in self.columns}
        names = [str(_at(cells, self.side)) for cells in self._body]
        if not names or 2 * sum(name in across for name in names) <= max(len(names), min(len(across), 50)):
            return None
        own = [
            (name, _at(cells, across[name]))
            for name, cells in zip(names, self._body, strict=True)
            if name in across
        ]
        return [(name, not is_number(cell) or _digit(cell) == 0) for name, cell in own]


def _digit(cell: Any) -> Any:
    return (
        int(cell)
        if type(cell) is str and cell.isdecimal() and len(cell) < 9
        else {"1.0": 1, "0.0": 0}.get(cell, cell)
    )


def _is_wordy(cell: str) -> bool:
    return cell[0].isalpha() and cell.casefold() not in ("nan", "inf", "infinity")


def _heads(cells: Sequence[Any], filled: int, widest: int) -> bool:
    """A title is short, or says something like "Date:"."""
    first = next(cell for cell in cells if cell is not None)
    if type(first) is str and (first.endswith(":") or first.startswith("# ")):
        return False
    return 2 * (filled + (cells[0] is None)) > max(widest, 2)


class Matrix:
    """`down` and `across` are the names. `labels` has, for each row, its cells in the columns so named."""

    def __init__(self, sheet: Sheet, numbers: Numbers, labels: Collection[str] = ()) -> None:
        self._sheet, self._numbers = sheet, numbers
        self._outline = outline = Outline(sheet)
        self.corner, header = outline.corner, outline.header
        if not outline.columns or is_number(header[outline.side]):
            cause = "expected a matrix with a row of names above it and a column of names to its left"
            raise sheet.error(cause, outline.number)
        for index in [*outline.remarks, *(i for word, i in outline.labels.items() if word not in labels)]:
            doubt(sheet.about("left out this column", outline.number, index, header[index]))
        self.across = [self._name(outline.number, header, index) for index in outline.columns]
        seen: set[str] = set()
        for name, index in zip(self.across, outline.columns, strict=True):
            if name in seen:
                raise sheet.error(f"{shown(name)} heads two columns", outline.number, index)
            seen.add(name)
        self._rows = list(self._body())
        self.down = [self._name(number, cells, outline.side) for number, cells in self._rows]
        self.labels = [
            {
                word: value_of(cells[index], _LABELS[word], numbers, sheet, number, index, word)
                for word, index in outline.labels.items()
                if word in labels and _at(cells, index) is not None
            }
            for number, cells in self._rows
        ]

    def _body(self) -> Iterator[Row]:
        outline = self._outline
        for number, cells in below_header(self._sheet, outline.position):
            if len(cells) > len(outline.header):
                beyond_header(self._sheet, number, cells, len(outline.header))
            if word_of(_at(cells, outline.side)) in TOTALS:
                doubt(self._sheet.about("left out a row of totals", number))
            else:
                yield number, cells

    def _name(self, number: int, cells: Sequence[Any], index: int) -> str:
        if _at(cells, index) is None:
            raise self._sheet.error("a name is missing", number, index)
        return value_of(cells[index], NAME, self._numbers, self._sheet, number, index)

    def error(self, row: int, cause: str) -> InputError:
        return self._sheet.error(cause, self._rows[row][0], self._outline.side)

    def refuse_doubles(self) -> None:
        """Rows with one name must differ in a numbered label."""
        seen = set()
        for row, (name, labels) in enumerate(zip(self.down, self.labels, strict=True)):
            if (key := (name, labels.get("plan"), labels.get("period"))) in seen:
                raise self.error(row, f"{shown(name)} is listed twice")
            seen.add(key)

    def refer(self, kind: str, known: Collection[str], down: bool = True) -> None:
        """Refuse a name across the top, and perhaps down the side, that is not `known`."""
        for name, index in zip(self.across, self._outline.columns, strict=True):
            if name not in known:
                raise self._sheet.error(unknown(kind, name, known), self._outline.number, index)
        for row, name in enumerate(self.down if down else ()):
            if name not in known:
                raise self.error(row, unknown(kind, name, known))

    def entries(self, kind: Kind = AMOUNT, ticks: bool = False) -> list[dict[str, Any]]:
        """For each row, its filled cells by the name above them. With `ticks`, an x is 1."""
        known: dict[Any, Any] = dict.fromkeys([None, *DASHES]) | (dict.fromkeys(TICKS, 1) if ticks else {})
        table = []
        for number, cells in self._rows:
            row = {}
            for name, index in zip(self.across, self._outline.columns, strict=True):
                if index >= len(cells):
                    break
                cell = int(cells[index]) if ticks and isinstance(cells[index], bool) else cells[index]
                plain = cell is None or type(cell) in (str, int)  # 1.0 and True would pass for 1
                if plain and cell in known:
                    value = known[cell]
                else:
                    value = value_of(cell, kind, self._numbers, self._sheet, number, index, name)
                    if plain:
                        known[cell] = value
                if value is not None:
                    row[name] = value
            table.append(row)
        return table

    def transposed(self, entries: list[dict[str, Any]]) -> list[dict[str, Any]]:
        columns: dict[str, dict[str, Any]] = {name: {} for name in self.across}
        for name, row in zip(self.down, entries, strict=True):
            for column, value in row.items():
                columns[column][name] = value
        return list(columns.values())
