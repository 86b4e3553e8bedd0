"""The sheets of one problem, as a model's reader sees them."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from jaxopt_cells.core.errors import InputError, shown, unknown
from jaxopt_cells.core.limits import MAX_ROWS
from jaxopt_cells.core.questions import ignore
from jaxopt_cells.core.reading import ask, stop_to_ask
from jaxopt_cells.files.tables.header import Columns, Header, find_header, lack_of, places_in
from jaxopt_cells.files.tables.headings import BY_KEYWORD, fit_to, names_role, sheet_role
from jaxopt_cells.files.tables.matrix import Matrix
from jaxopt_cells.files.tables.names import folded, name_of
from jaxopt_cells.files.tables.naming import FAMILIES
from jaxopt_cells.files.tables.records import Records
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.tables.summaries import is_summary
from jaxopt_cells.files.tables.values import NAME, Column, Kind, Values
from jaxopt_cells.files.tables.vocabulary import TRAITS

Sheets = dict[str, list[list[Any]]]
"""Rows to write, the header first, by the sheet's name."""

SETTINGS = "settings"
_OTHER_NAMES = dict.fromkeys(["begin", "start_date", "plan_start", "planning_start"], "start")
_PAIRS = Columns({"key": NAME, "value": NAME})

# How well a sheet fits a model's main table. Two models that fit equally well make a file ambiguous.
NEAR_MISS, POSSIBLE, LIKELY, PARTLY_HEADED, HEADED, CERTAIN = 0.1, 0.3, 0.4, 0.5, 0.7, 0.9


@dataclass(frozen=True)
class Tables:
    """A model's form as tables."""

    sheets: Sequence[str]
    """The first is the main table, which may stand alone under any name."""
    settings: Mapping[str, Kind]
    fit: Callable[[Sheet], float]
    read: Callable[["Book"], dict[str, Any]]
    """Gives the keys of the JSON form."""
    write: Callable[[dict[str, Any]], tuple[Mapping[str, Any], Sheets]]
    """Takes the JSON form with its defaults, and gives the settings and the sheets."""
    roles: Collection[str]
    """Those that `--column` may give."""
    recognise: Callable[[Sheet], str] = lambda sheet: sheet_role(sheet.name)
    """The table that a sheet is, if its name is none of `sheets`."""
    repeatable: Collection[str] = ()
    """The tables that may be spread over several sheets."""
    is_called_for: Callable[[Collection[str], Mapping[str, Any]], bool] | None = None
    """For a model whose main table the shop reads: whether these tables and settings are beyond the shop."""
    candidates: Callable[[Sheet], Sequence[str]] = lambda sheet: ()
    """The tables that a sheet could be, if the user said so."""


@dataclass(frozen=True)
class Book:
    sheets: Mapping[str, Sheet]
    settings: dict[str, Any]
    values: Values
    is_chosen: bool = False
    """Whether the user or the file names the model."""
    begin: object = None
    objective: object = None
    now: str | None = None
    """These three are the options of the same names."""

    def records(self, name: str, columns: Columns, most: int = MAX_ROWS, needed: bool = False) -> Records:
        table = Records(self.sheets.get(name), columns, self.values, most, needed)
        if needed and not table.rows:
            raise self.sheet(name).error("there are no rows below the header")
        return table

    def matrix(
        self,
        name: str,
        labels: Collection[str] = (),
        known: Collection[str] = (),
        spaces: tuple[str, str] = (FAMILIES, FAMILIES),
    ) -> Matrix:
        return Matrix(self.sheet(name), self.values, labels, known, spaces)

    def each(self, table: str) -> list[str]:
        """The names of the sheets of a repeatable table."""
        return [name for name in self.sheets if name.partition(" ")[0] == table and self.has(name)]

    def sheet(self, name: str) -> Sheet:
        if name not in self.sheets:
            raise InputError(f"the sheet {shown(name)} is missing")
        return self.sheets[name]

    def has(self, name: str) -> bool:
        return name in self.sheets and bool(self.sheets[name].top)


def fit_of(sheet: Sheet, columns: Columns) -> float:
    """For a main table with a header. A near miss fits too, so that the reader can name the fault."""
    header = find_header(sheet, columns)
    if "machine" in columns.required and _rescues_a_machine(sheet, header):
        return 0
    sure = sum(header.fits.get(role, BY_KEYWORD) < BY_KEYWORD for role in columns.required)
    return HEADED if sure and not header.lacks(columns) else NEAR_MISS if sure >= 2 else 0


def _rescues_a_machine(sheet: Sheet, header: Header) -> bool:
    """Whether `--column machine=` is said of a matrix's columns that would be left out, and not of a
    list's.
    """
    named = [
        header.cells[place] for place, role in sheet.hints.claims(header.cells).items() if role == "machine"
    ]
    has_times = "time" in sheet.hints.roles or any(
        names_role(cell, "time") for cell in header.cells if cell not in named
    )
    seem_traits = (is_summary(name) or any(fit_to(role, name) for role in TRAITS) for name in named)
    return not has_times and (len(named) > 1 or any(seem_traits))


def roles_in(*tables: Columns) -> set[str]:
    return {role for columns in tables for role in columns.kinds}


def pairs_of(sheet: Sheet | None) -> dict[str, tuple[Any, tuple[int, int]]]:
    """The cell of each setting that has a value, and its place."""
    if sheet is None or not sheet.top:
        return {}
    header, pairs = find_header(sheet, _PAIRS), {}
    if missing := header.lacks(_PAIRS):
        raise stop_to_ask(sheet.about(lack_of(missing, header), header.number), ignore(sheet.name))
    key, value = map(places_in(sheet, header).__getitem__, _PAIRS.required)
    for number, cells in sheet.rows[header.position + 1 :]:
        if value < len(cells) and cells[value] is not None:
            name = cells[key] if key < len(cells) and isinstance(cells[key], str) else ""
            if not name:
                raise sheet.error("this value has no key", number, value)
            if (word := "_".join(name.casefold().split())) in pairs:
                raise sheet.error(f"{shown(name_of(name))} is set twice", number, key)
            pairs[word] = cells[value], (number, value)
    return pairs


def settings_of(sheet: Sheet | None, kinds: Mapping[str, Kind], values: Values) -> dict[str, Any]:
    keys, settings = {folded(key): key for key in kinds}, {}
    for word, (cell, where) in pairs_of(sheet).items():
        assert sheet is not None
        if (key := keys.get(folded(_OTHER_NAMES.get(word, word)))) is None:
            if not sheet.hints.ignores(word):
                ask(sheet.about(unknown("setting", word, kinds), where[0]), ignore(word))
            continue
        settings[key] = values.read(cell, Column(sheet, where[1], key, kinds[key]), where[0])
    return settings
