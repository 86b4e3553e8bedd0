"""A matrix of parts and machines, either way round, in which some lines are no machines."""

import re
from collections import Counter
from collections.abc import Collection
from itertools import groupby
from operator import itemgetter
from typing import Any

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.questions import Answer, column, ignore
from jaxopt_cells.core.reading import ask, ask_which, fact
from jaxopt_cells.core.schema import Number
from jaxopt_cells.files.tables.accounting import samples
from jaxopt_cells.files.tables.bearing import describes, speaks_of_a_rule
from jaxopt_cells.files.tables.book import Book
from jaxopt_cells.files.tables.headings import BY_KEYWORD, fit_to, measure_of, names_role, words_of
from jaxopt_cells.files.tables.hints import AS_WRITTEN, as_written
from jaxopt_cells.files.tables.names import folded, listing
from jaxopt_cells.files.tables.naming import JOBS, RESOURCES
from jaxopt_cells.files.tables.numbers import rough_value
from jaxopt_cells.files.tables.outline import Outline, is_filled, outline_of, seems_machine
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.tables.steps import is_counting
from jaxopt_cells.files.tables.values import PIECES, Column, Kind
from jaxopt_cells.files.tables.vocabulary import OF_MACHINES, STAGES, TRAITS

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


def _pattern(name: Any) -> str:
    """The same for labels that count, such as A and B, or K1 and K2. Empty for other names."""
    text = str(name).partition("(")[0].strip()
    if re.fullmatch("[A-Z]", text):
        return "A"
    return re.sub(r"\d+", "1", text.casefold()) if re.search(r"\d", text) else ""


def _are_alike(names: Collection[Any]) -> set[Any]:
    patterns = Counter(map(_pattern, names))
    return {name for name in names if _pattern(name) and (patterns[_pattern(name)] > 1 or len(names) == 1)}


def ask_about_unlikely_machines(sheet: Sheet, names: Collection[Any], are_vouched_for: bool) -> None:
    """A column of numbers is a machine only on the evidence of its name.

    If the user or the corner vouches for them, names need evidence only beside others that have it.
    """
    if sheet.hints.is_literal:
        return
    names = [name for name in names if not sheet.hints.claims([name])]
    alike = _are_alike(names) | {name for name in names if folded(name) in STAGES}
    likely = {n for n in names if n in alike or (seems_machine(n) and not speaks_of_a_rule(n))}
    for name in names:
        is_doubtful = speaks_of_a_rule(name) or not are_vouched_for or 2 * len(likely) > len(names)
        if name not in likely and is_doubtful:
            label = sheet.label(name)
            cause = f"the numbers under {shown(name)} may be times on a machine, or something else"
            ask(sheet.about(cause), column("machine", label, "it is a machine"), ignore(label))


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
        self,
        book: Book,
        name: str,
        are_down: bool,
        labels: Collection[str] = (),
        known: Collection[str] = (),
        as_a_shop: Collection[str] = (),
    ) -> None:
        """`are_down` is said of the machines, and `known` are names that are surely machines.

        `as_a_shop` are the roles that a shop could plan for.
        """
        self._as_a_shop = () if are_down else as_a_shop
        spaces = (RESOURCES, JOBS) if are_down else (JOBS, RESOURCES)
        self.matrix = matrix = book.matrix(name, labels, known, spaces)
        self._book, self._are_down = book, are_down
        matrix.refuse_doubles()
        self.quantities: dict[str, Number] = {}
        self.extras: dict[str, dict[str, Any]] = {}
        """By part and heading, the cells that were left out."""
        self.quantity_name: str | None = None
        for line in list(matrix.down if are_down else matrix.across):
            matrix.sheet.hints.use("machine", line)
            if line not in known and (trait := trait_of(line, matrix.sheet)):
                self._take(line, trait)
        self.machines, self.parts = (matrix.down, matrix.across) if are_down else (matrix.across, matrix.down)
        self._ask_about_unlikely_parts()
        for place in matrix.remarks:
            heading = matrix.outline.header[place]
            if not matrix.sheet.hints.claims([heading]):
                matrix.leave_over(place, *self._models_for(trait_of(heading, matrix.sheet)))
        for part, remarks in () if are_down else zip(self.parts, matrix.remarks_by_row(), strict=True):
            self._carry(part, remarks)

    def _models_for(self, trait: str | None) -> list[Answer]:
        meaning = "plan for it, with the parts in any order on each machine"
        return [Answer("model", "shop", meaning)] if trait in self._as_a_shop else []

    def _ask_about_unlikely_parts(self) -> None:
        """Such a line may say something of each machine."""
        sheet, alike = self.matrix.sheet, _are_alike(self.parts)
        has_an_odd_one = len(set(self.parts)) - 1 == len(alike) > 2
        for line in () if sheet.hints.is_literal else self.parts:
            words = words_of(line)
            is_said_so = bool(words) and (words[0] in OF_MACHINES.split() or words[-2:] == ("of", "machines"))
            is_odd = line not in alike and (has_an_odd_one or (bool(alike) and speaks_of_a_rule(line)))
            if not (is_said_so or is_odd or names_role(line, "setup")) or sheet.hints.says("part", line):
                continue
            cause = f"{shown(line)} seems to be no part, and a matrix cannot use it"
            ask(sheet.about(cause), column("part", line, "it is a part"), ignore(line))
        for _, name in sheet.hints.given("part"):
            if name in self.parts:
                sheet.hints.use("part", name)

    def _take(self, line: str, trait: str) -> None:
        sheet, cells = self.matrix.sheet, self.matrix.take(line, self._are_down)
        if (
            trait == "quantity"
            and self.quantity_name is None
            and (names_role(line, trait) or sheet.hints.claims([line]))
        ):
            self.quantity_name = line
            for part, (cell, number, place) in cells.items():
                if cell is None:
                    raise sheet.error("the quantity is empty", number, place, line)
                self.quantities[part] = self._book.values.read(
                    cell, Column(sheet, place, line, PIECES), number
                )
            sheet.hints.use(trait, line)
            return
        filled = list(dict.fromkeys(cell for cell, _, _ in cells.values() if is_filled(cell)))
        is_idle = trait in ("setup", "release") and not any(rough_value(cell) != 0 for cell in filled)
        if filled and not (is_idle or describes(line) or words_of(line) in _ROW_NUMBERS):
            label, kind = sheet.label(line), "row" if self._are_down else "column"
            ask(
                sheet.about(
                    f"the {kind} {shown(line)} ({samples(filled)}) seems to be "
                    "no machine, and this model cannot use it"
                ),
                *self._models_for(trait),
                *(
                    [column("quantity", label, "it has the pieces to make")]
                    if trait == "quantity" and not self.quantity_name
                    else []
                ),
                column("machine", label, "it is a machine"),
                ignore(label),
            )
        for part, (cell, _, _) in cells.items():
            self._carry(part, {line: cell})

    def _carry(self, part: str, cells: dict[str, Any]) -> None:
        self.extras.setdefault(part, {}).update(cells)

    def cells(self, kind: Kind, meaning: str, ticks: bool = False) -> list[dict[str, Any]]:
        self.matrix.tell(("parts", f"machines ({listing(self.machines)})"), meaning, self._are_down)
        entries = self.matrix.entries(kind, ticks)
        return self.matrix.transposed(entries) if self._are_down else entries

    def multiplies(self) -> bool:
        """Whether the times are for each piece. Asks unless the user or the corner says so."""
        sheet, name, outline = self.matrix.sheet, self.quantity_name, self.matrix.outline
        if name is None or set(self.quantities.values()) == {1} or sheet.hints.says(AS_WRITTEN, name):
            return False
        headings = [outline.header[outline.side], *self.machines[:1]]
        if not (
            sheet.hints.says("quantity", name) or any(measure_of(own).per == "piece" for own in headings)
        ):
            ask_which(
                sheet.about(f"beside {shown(name)}, the times may be for each piece or for the whole lot"),
                column("quantity", sheet.label(name), "they are for each piece"),
                as_written(sheet.label(name), "they are for the lot"),
            )
        fact(sheet.about(f"quantity = {shown(name)}; the times are for each piece, and are multiplied by it"))
        return True
