"""A matrix of parts and machines, either way round, in which some lines are no machines."""

import re
from collections.abc import Collection
from itertools import groupby
from operator import itemgetter
from typing import Any

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.reading import doubt, fact
from jaxopt_cells.core.schema import Number
from jaxopt_cells.files.tables.book import Book
from jaxopt_cells.files.tables.headings import BY_KEYWORD, fit_to, names_role, words_of
from jaxopt_cells.files.tables.hints import IGNORE, option
from jaxopt_cells.files.tables.names import folded, listing
from jaxopt_cells.files.tables.numbers import rough_value
from jaxopt_cells.files.tables.outline import Outline, outline_of, seems_machine
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.tables.steps import is_counting
from jaxopt_cells.files.tables.values import PIECES, Column, Kind
from jaxopt_cells.files.tables.vocabulary import OF_MACHINES, STAGE_OR_DATE, STAGES, TRAITS

_ROW_NUMBERS = ((), ("no",), ("nr",), ("id",), ("index",), ("row",), ("unnamed", "0"))


def trait_of(name: Any, sheet: Sheet) -> str | None:
    """None for a machine."""
    if claims := sheet.hints.claims([name]):
        return None if claims[0] == "machine" else claims[0]
    if sheet.hints.is_literal or not isinstance(name, str) or folded(name) in STAGES:
        return None
    if words_of(name) in _ROW_NUMBERS or words_of(name)[:1] == ("weight",):
        return "remark"
    if "setup" in words_of(name):
        return "setup"
    if folded(name) == "finish" and "start" in map(folded, outline_of(sheet).header):
        return "remark"
    fits = {trait: fit for trait in TRAITS if (fit := fit_to(trait, name))}
    for trait, fit in fits.items():
        is_vague = fit == BY_KEYWORD and (trait == "job" or seems_machine(name))
        if not is_vague:
            return trait
    return None


def machines_in(outline: Outline, sheet: Sheet, are_down: bool) -> tuple[list[Any], int]:
    """The names that are taken for machines, and how many others stand among them."""
    names = outline.down if are_down else outline.across
    machines = [name for name in names if trait_of(name, sheet) is None]
    return machines, len(names) - len(machines)


def is_rather_a_list(sheet: Sheet) -> bool:
    """Whether headings or contents speak for a row for each operation: keys that recur, and steps that
    count.
    """
    outline = outline_of(sheet)
    others = [place for place in outline.columns + outline.remarks if outline.claims.get(place) != "machine"]
    headings = [outline.header[place] for place in others]
    if any(names_role(name, "machine", "step") or _is_the_time(name) for name in headings):
        return not sheet.hints.is_literal
    if any(names_role(name, "time") and folded(name) in STAGES for name in headings):
        return sum(trait_of(name, sheet) is None for name in headings) == 1
    if outline.labels:
        return False
    columns = [list(map(str, outline.column(place))) for place in [outline.side, *others[:12]]]
    return any(
        _counts_within(keys, steps) for keys in columns[:4] for steps in columns[1:] if keys is not steps
    )


def _is_the_time(heading: Any) -> bool:
    return names_role(heading, "time") and not (
        names_role(heading, "total") or seems_machine(heading) or folded(heading) in STAGES
    )


def _counts_within(keys: list[str], steps: list[str]) -> bool:
    runs = [
        [rough_value(step) for _, step in run]
        for _, run in groupby(zip(keys, steps, strict=True), itemgetter(0))
    ]
    is_grouped = len(runs) == len(set(keys)) and sum(len(run) > 1 for run in runs) > 1
    return is_grouped and len({run[0] for run in runs}) == 1 and all(map(is_counting, runs))


def holds_steps(outline: Outline, sheet: Sheet, are_down: bool) -> bool:
    """Whether the numbers of each part count from 1, or in tens, as the steps of a route do."""
    places = [p for p in outline.columns[:300] if outline.header[p] in outline.across]
    places = [p for p in places if are_down or trait_of(outline.header[p], sheet) is None]
    columns = [outline.column(place) for place in places]
    rows = list(zip(*columns, strict=True))
    machines = [row for row, name in zip(rows, outline.down, strict=False) if trait_of(name, sheet) is None]
    lines = list(zip(*machines, strict=True)) if are_down else rows
    routes = [sorted(number for cell in line for number in _numbers_in(cell) if number) for line in lines]
    is_counted = (all(r == list(range(s, s * len(r) + 1, s)) for r in routes) for s in (1, 10))
    return sum(len(route) > 1 for route in routes) > 1 and any(is_counted)


def _numbers_in(cell: Any) -> list[float | None]:
    return list(map(rough_value, re.split("[,;/ ]+", cell) if isinstance(cell, str) else [cell]))


class PartMatrix:
    """`cells` has for each of `parts` its entries by machine, and `quantities` those that are stated."""

    def __init__(
        self, book: Book, name: str, are_down: bool, labels: Collection[str] = (), known: Collection[str] = ()
    ) -> None:
        """`are_down` is said of the machines, and `known` are names that are surely machines."""
        self.matrix = matrix = book.matrix(name, labels, known)
        self._book, self._are_down = book, are_down
        matrix.refuse_doubles()
        self.quantities: dict[str, Number] = {}
        self.extras: dict[str, dict[str, Any]] = {}
        """By part and heading, the cells that were left out."""
        self.quantity_name: str | None = None
        self.traits: dict[str, tuple[str, bool]] = {}
        """By role, the name of a line that was left out, and whether it holds anything but zeros."""
        for line in list(matrix.down if are_down else matrix.across):
            matrix.sheet.hints.use("machine", line)
            if line not in known and (trait := trait_of(line, matrix.sheet)):
                self._take(line, trait)
        for line in matrix.across if are_down else matrix.down:
            self._refuse_line_about_machines(line)
        self.machines, self.parts = (matrix.down, matrix.across) if are_down else (matrix.across, matrix.down)
        for part, remarks in () if are_down else zip(self.parts, matrix.remarks_by_row(), strict=True):
            self._carry(part, remarks)
            for heading in (heading for heading, cell in remarks.items() if cell is not None):
                self._note(trait_of(heading, matrix.sheet) or "remark", heading, counts=True)
        if "quantity" in self.traits:
            raise matrix.sheet.error(f"the column {shown(self.traits['quantity'][0])} must hold numbers")

    def _refuse_line_about_machines(self, line: str) -> None:
        sheet = self.matrix.sheet
        sheet.hints.use("part", line)
        words = words_of(line)
        is_said_so = bool(words) and (words[0] in OF_MACHINES.split() or words[-2:] == ("of", "machines"))
        if (is_said_so or names_role(line, "setup")) and not (
            sheet.hints.is_literal or sheet.hints.claims([line])
        ):
            remedies = f"{option(IGNORE, line)} plans without it, and {option('part', line)} makes it one"
            raise sheet.error(f"{shown(line)} seems to be no part, and a matrix cannot use it; {remedies}")

    def _take(self, line: str, trait: str) -> None:
        sheet, cells = self.matrix.sheet, self.matrix.take(line, self._are_down)
        if folded(line) == STAGE_OR_DATE and not sheet.hints.claims([line]):
            remedies = (
                f"{option('machine', line)} if it is a stage, or {option(IGNORE, line)} if it is a due date"
            )
            raise sheet.error(f"{shown(line)} may mean two things; give {remedies}")
        if trait == "quantity" and self.quantity_name is not None:
            cause = f"both {shown(self.quantity_name)} and {shown(line)} may be the quantity"
            raise sheet.error(f"{cause}; drop one with {option(IGNORE)}")
        if trait == "quantity":
            self.quantity_name = line
            sheet.hints.use(trait, line)
            for part, (cell, number, place) in cells.items():
                if cell is None:
                    raise sheet.error("the quantity is empty", number, place, line)
                self.quantities[part] = self._book.values.read(
                    cell, Column(sheet, place, line, PIECES), number
                )
            return
        self._note(trait, line, any(cell not in (None, 0, "0", "-") for cell, _, _ in cells.values()))
        kind = "row" if self._are_down else "column"
        doubt(
            sheet.about(
                f"left out the {kind} {shown(line)}; if it is a machine, give {option('machine', line)}"
            )
        )
        for part, (cell, _, _) in cells.items():
            self._carry(part, {line: cell})

    def _note(self, trait: str, line: str, counts: bool) -> None:
        """Of several lines with one role, a line of zeros must not hide one that counts."""
        if trait not in self.traits or not self.traits[trait][1]:
            self.traits[trait] = line, counts

    def _carry(self, part: str, cells: dict[str, Any]) -> None:
        self.extras.setdefault(part, {}).update(cells)

    def cells(self, kind: Kind, meaning: str, ticks: bool = False) -> list[dict[str, Any]]:
        self.matrix.tell(("parts", f"machines ({listing(self.machines)})"), meaning, self._are_down)
        entries = self.matrix.entries(kind, ticks)
        return self.matrix.transposed(entries) if self._are_down else entries

    def tell_of_quantities(self, use: str) -> None:
        if self.quantity_name:
            fact(self.matrix.sheet.about(f"quantity = {shown(self.quantity_name)}; {use}"))
