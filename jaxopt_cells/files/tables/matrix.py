"""A table with names down its side and across its top."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from jaxopt_cells.core.errors import InputError, shown, unknown
from jaxopt_cells.core.questions import IGNORE, Answer
from jaxopt_cells.core.reading import fact
from jaxopt_cells.files.tables.body import Body, widened
from jaxopt_cells.files.tables.cells import at
from jaxopt_cells.files.tables.headings import Measure, measure_in_name
from jaxopt_cells.files.tables.hints import option
from jaxopt_cells.files.tables.leftovers import Leftover
from jaxopt_cells.files.tables.names import TOTALS, word_of
from jaxopt_cells.files.tables.naming import FAMILIES
from jaxopt_cells.files.tables.numbers import is_number, rough_value
from jaxopt_cells.files.tables.outline import DASHES, TICKS, is_tick, outline_of, seems_machine, seems_part
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.tables.summaries import (
    hints_at_summary,
    is_sum,
    is_summary,
    sums_up,
    tell_of_summaries,
)
from jaxopt_cells.files.tables.values import AMOUNT, NAME, Column, Kind, Values

_LABEL_KINDS: Mapping[str, Kind] = {"family": NAME, "plan": AMOUNT, "period": AMOUNT}
_SUMS_BEYOND_CHANCE = 3


class Matrix:
    """`down` and `across` are the names. `labels` has, for each row, its cells in the columns so named.

    Rows and columns that sum up the others are left out, unless their names are `known`.
    """

    def __init__(
        self,
        sheet: Sheet,
        values: Values,
        labels: Collection[str],
        known: Collection[str],
        spaces: tuple[str, str],
    ) -> None:
        """`spaces` are those of the names down and across."""
        self.sheet, self._values, self._known = sheet, values, known
        self.outline = outline = outline_of(sheet)
        if not outline.columns or is_number(outline.header[outline.side]):
            cause = "expected a matrix with a row of names above it and a column of names to its left"
            raise sheet.error(cause, outline.number)
        self._body = Body(sheet, outline.position, {outline.side: AMOUNT})
        self._rows, self._places = self._body.rows, list(outline.columns)
        self._header = widened(sheet, outline.header, self._rows)
        values.leftovers.lines |= {(sheet, number): cells for number, cells in sheet.top[: outline.position]}
        self.remarks = [
            *outline.remarks,
            *(place for word, place in outline.labels.items() if word not in labels),
        ]
        self._follow_hints(labels)
        self._drop_summaries()
        claims = sheet.hints.claims(self._header)
        for place in (*self.remarks, *range(len(outline.header), len(self._header))):
            if claims.get(place) == IGNORE:
                sheet.leave_out(self._header[place], place)
            else:
                self.leave_over(place)
        self.across = [self._name(outline.number, outline.header, place, spaces[1]) for place in self._places]
        self._place_of = dict(zip(self.across, self._places, strict=True))
        for name, place in zip(self.across, self._places, strict=True):
            if self._place_of[name] != place:
                raise sheet.error(f"{shown(name)} heads two columns", outline.number, self._place_of[name])
        self.down = [self._name(number, cells, outline.side, spaces[0]) for number, cells in self._rows]
        own = {
            word: Column(sheet, p, word, _LABEL_KINDS[word], space=FAMILIES)
            for word, p in outline.labels.items()
            if word in labels
        }
        self.labels = [
            {
                word: values.read(cells[c.place], c, number)
                for word, c in own.items()
                if at(cells, c.place) is not None
            }
            for number, cells in self._rows
        ]

    def leave_over(self, place: int, *answers: Answer) -> None:
        """For a column that holds no entries."""
        leftover = Leftover(self.sheet, place, self._header[place], self._rows.copy(), answers=answers)
        self._values.leftovers.add(leftover)

    def _follow_hints(self, labels: Collection[str]) -> None:
        hints, outline = self.sheet.hints, self.outline
        for place, role in outline.claims.items():
            if role in (IGNORE, *labels) or place == outline.side:
                hints.use(role, outline.header[place])
            if role == IGNORE:
                self.sheet.leave_out(outline.header[place], place)
        names = [at(cells, outline.side) for _, cells in self._rows]
        ignored = {row for row, role in hints.claims(names).items() if role == IGNORE}
        for row in ignored:
            self.sheet.leave_out(names[row])
        self._rows = [row for index, row in enumerate(self._rows) if index not in ignored]

    def _drop_summaries(self) -> None:
        header, side = self.outline.header, self.outline.side
        rows = [row for row in self._rows if not self._is_named_a_summary(at(row[1], side))]
        places = [place for place in self._places if not self._is_named_a_summary(header[place])]
        while len(places) > 2 and self._sums_the_rest(
            header[places[-1]], [[at(c, p) for p in places] for _, c in rows[:60]]
        ):
            places.pop()
        while len(rows) > 2 and self._sums_the_rest(
            at(rows[-1][1], side), [[at(c, p) for _, c in rows] for p in places[:8]]
        ):
            rows.pop()
        for place in sorted(set(self._places) - set(places)):
            fact(
                self.sheet.about("left out this column of totals", self.outline.number, place, header[place])
            )
        tell_of_summaries(self.sheet, sorted({row[0] for row in self._rows} - {row[0] for row in rows}))
        self._rows, self._places = rows, places

    def _is_meant(self, name: Any) -> bool:
        return str(name) in self._known or bool(self.sheet.hints.claims([name]))

    def _is_named_a_summary(self, name: Any) -> bool:
        if self.sheet.hints.is_literal:
            return word_of(name) in TOTALS
        return is_summary(name) and not self._is_meant(name)

    def _sums_the_rest(self, name: Any, lines: list[list[Any]]) -> bool:
        """Whether the last of each line sums up the others.

        Without a telling name, that must be beyond chance.
        """
        if self.sheet.hints.is_literal or self._is_meant(name):
            return False
        is_hinted = name is None or hints_at_summary(name)
        if not is_hinted and (seems_machine(name) or seems_part(name)):
            return False
        test, proofs = sums_up if is_hinted else is_sum, 0
        for *cells, last in lines:
            numbers = [number for cell in cells if (number := 1 if is_tick(cell) else rough_value(cell))]
            stated = rough_value(last) or 0
            if not test(stated, numbers):
                return False
            proofs += len(numbers) > 1
        is_in_the_chart = (
            self.outline.diagonal() is not None and name in self.outline.down and name in self.outline.across
        )
        return proofs >= (1 if is_hinted else _SUMS_BEYOND_CHANCE) and (is_hinted or not is_in_the_chart)

    def _name(self, number: int, cells: Sequence[Any], place: int, space: str) -> str:
        if at(cells, place) is None:
            raise self.sheet.error("a name is missing", number, place)
        return self._values.read(cells[place], Column(self.sheet, place, None, NAME, space=space), number)

    def error(self, row: int, cause: str) -> InputError:
        return self.sheet.error(cause, self._rows[row][0], self.outline.side)

    def tell(self, sides: Sequence[str], entries: str, is_turned: bool) -> None:
        down, across = sides[::-1] if is_turned else sides
        fact(self.sheet.about(f"the rows are {down}, the columns are {across}, and the cells are {entries}"))

    def refuse_doubles(self) -> None:
        """Rows with one name must differ in a numbered label."""
        seen = set()
        for row, (name, labels) in enumerate(zip(self.down, self.labels, strict=True)):
            if (key := (name, labels.get("plan"), labels.get("period"))) in seen:
                options = " ".join(map(option, ("job", "machine", "time")))
                advice = (
                    f"; if the table has a row for each operation, give {options}"
                    if not self.sheet.hints.is_literal
                    else ""
                )
                raise self.error(row, f"{shown(name)} is listed twice{advice}")
            seen.add(key)

    def refer(self, kind: str, known: Collection[str], down: bool = True) -> None:
        """Refuse a name across the top, and perhaps down the side, that is not `known`."""
        for name, place in self._place_of.items():
            if name not in known:
                raise self.sheet.error(unknown(kind, name, known), self.outline.number, place)
        for row, name in enumerate(self.down if down else ()):
            if name not in known:
                raise self.error(row, unknown(kind, name, known))

    def take(self, name: str, is_row: bool) -> dict[str, tuple[Any, int, int]]:
        """Take a row or a column out.

        Gives its cells with their rows and places, by the names that cross it.
        """
        if is_row:
            index = self.down.index(name)
            number, cells = self._rows.pop(index)
            del self.down[index], self.labels[index]
            return {other: (at(cells, place), number, place) for other, place in self._place_of.items()}
        self.across.remove(name)
        place = self._place_of.pop(name)
        return {
            other: (at(cells, place), number, place)
            for other, (number, cells) in zip(self.down, self._rows, strict=True)
        }

    def remarks_by_row(self) -> list[dict[str, Any]]:
        header = self.outline.header
        return [
            {str(header[place]): at(cells, place) for place in self.remarks if header[place]}
            for _, cells in self._rows
        ]

    def _measure(self, name: Any) -> Measure | None:
        return None if self.sheet.hints.is_literal else measure_in_name(name)

    def entries(
        self, kind: Kind = AMOUNT, ticks: bool = False, diagonal: bool = True, usual: Measure | None = None
    ) -> list[dict[str, Any]]:
        """For each row, its filled cells by the name above them. With `ticks`, an x is 1.

        Without the `diagonal`, any mark may stand where a row meets the column of its own name.
        """
        marks: dict[Any, Any] = dict.fromkeys([None, *DASHES]) | (dict.fromkeys(TICKS, 1) if ticks else {})
        usual = usual or self._measure(self.outline.header[self.outline.side]) or Measure()
        stated = {
            place: self._body.unit_below(place) or self._measure(name)
            for name, place in self._place_of.items()
        }
        known: dict[Measure, dict[Any, Any]] = {}
        table = []
        for own, (number, cells) in zip(self.down, self._rows, strict=True):
            row, of_the_row = {}, self._measure(own) or usual
            for name, place in self._place_of.items():
                if place >= len(cells):
                    break
                cell = int(cells[place]) if ticks and isinstance(cells[place], bool) else cells[place]
                if not diagonal and name == own and not is_number(cell):
                    continue
                measure = stated[place] or of_the_row
                met = known.get(measure) or known.setdefault(measure, dict(marks))
                plain = cell is None or type(cell) in (str, int)  # 1.0 and True would pass for 1
                if plain and cell in met:
                    value = met[cell]
                else:
                    value = self._values.read(cell, Column(self.sheet, place, name, kind, measure), number)
                    if plain:
                        met[cell] = value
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
