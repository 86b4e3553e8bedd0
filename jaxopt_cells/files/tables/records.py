"""A table with a header and one record a row."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import repeat
from operator import contains
from typing import Any

from jaxopt_cells.core import questions
from jaxopt_cells.core.errors import InputError, rounded, shown, unknown
from jaxopt_cells.core.limits import MAX_ROWS
from jaxopt_cells.core.questions import IGNORE, ignore
from jaxopt_cells.core.reading import Use, ask, ask_which, fact, journal, open_questions
from jaxopt_cells.files.tables.body import Body, refuse_long, widened
from jaxopt_cells.files.tables.cells import NOTHING, Row, at
from jaxopt_cells.files.tables.header import Columns, ask_for, find_header, places_in
from jaxopt_cells.files.tables.headings import Measure, fit_to, has_word, names_role, word_set, words_of
from jaxopt_cells.files.tables.hints import AS_WRITTEN, OMIT, as_written
from jaxopt_cells.files.tables.leftovers import Leftover
from jaxopt_cells.files.tables.names import spelling
from jaxopt_cells.files.tables.naming import SPACES
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.tables.summaries import (
    EVERYTHING,
    is_vague_summary,
    may_be_summary,
    summaries_among,
    tell_of_summaries,
)
from jaxopt_cells.files.tables.values import NAME, Column, Kind, Values
from jaxopt_cells.files.tables.vocabulary import IDENTIFIERS

Named = dict[str, dict[str, Any]]
"""Records of the JSON form, by name."""

_ORDER_WORDS = "order job wo mo lot batch so po"
_DITTO = ('"', "''", "\u3003", "\u201d")
_BLANK = object()


class Records:
    """Each of `rows` has the values of its filled cells. A sheet that is absent gives none."""

    def __init__(
        self,
        sheet: Sheet | None,
        columns: Columns,
        values: Values,
        most: int = MAX_ROWS,
        is_main: bool = False,
    ) -> None:
        self.rows: list[dict[str, Any]] = []
        self.places: dict[str, int] = {}
        self.extras: dict[str, int] = {}
        """The places of the columns that have no role, by heading."""
        self.apart: list[int] = []
        """The places of the columns that the model reads itself, with `value`."""
        self.has_filled_down = False
        self.ignored: dict[str, int] = {}
        """The same for those that the user leaves out."""
        self.values = values
        self._sources: list[Row] = []
        if sheet is None or not sheet.top:
            return
        self.sheet, self._columns, self.header = sheet, columns, find_header(sheet, columns)
        if missing := self.header.lacks(columns):
            for role in missing:
                ask_for(
                    role,
                    columns.required[role],
                    sheet,
                    self.header,
                    *([] if is_main else [ignore(sheet.name)]),
                )
            if is_main:
                raise open_questions()
            return
        self.places = places_in(sheet, self.header)
        refuse_long(sheet, most)
        kinds = {place: columns.kinds[role] for role, place in self.places.items()}
        self._body = Body(sheet, self.header.position, kinds)
        self.header = self.header._replace(cells=widened(sheet, self.header.cells, self._body.rows))
        values.leftovers.lines |= {
            (sheet, number): cells for number, cells in sheet.top[: self.header.position]
        }
        self._read(values)
        self._tell_of_columns()
        self._note_leftovers()

    def _reader(self, role: str) -> tuple[str, int, Column, dict[Any, Any]]:
        """With the values of the texts met so far."""
        place, kind = self.places[role], self._columns.kinds[role]
        column = Column(self.sheet, place, self.heading(role), kind, self.measure(role), SPACES.get(role))
        known: dict[Any, Any] = {}
        if role not in self._columns.required and not (kind is NAME and self.sheet.hints.is_literal):
            known = dict.fromkeys(NOTHING, _BLANK)
        elif self._columns.has_groups and role == self._key and not self.sheet.hints.is_literal:
            known = dict.fromkeys(_DITTO, _BLANK)
        return role, place, column, known

    @property
    def _key(self) -> str:
        return next(iter(self._columns.required))

    def _read(self, values: Values) -> None:
        sheet, required = self.sheet, self._columns.required.keys()
        readers, dropped = list(map(self._reader, self.places)), []
        needed = [self.places[role] for role in required]
        has_comments, last_needed = len(required) > 1, max(needed)
        for source in self._without_omitted(self._body.rows):
            number, cells = source
            if (count := len(cells)) <= last_needed or None in map(cells.__getitem__, needed):
                if has_comments and count == 1 and str(cells[0]).startswith("#"):
                    values.leftovers.lines[sheet, number] = cells
                    continue
                if self._is_incomplete_summary(cells, needed):
                    dropped.append(number)
                    continue
            row = {}
            for role, place, column, known in readers:
                if place < count and (cell := cells[place]) is not None:
                    if type(cell) is not str:
                        row[role] = values.read(cell, column, number)
                        continue
                    if (value := known.get(cell)) is None:
                        value = known[cell] = values.read(cell, column, number)
                    if value is not _BLANK:
                        row[role] = value
            self.rows.append(row)
            self._sources.append(source)
        names = {
            role: [n for n in known.values() if n is not _BLANK]
            for role, _, c, known in readers
            if c.kind is NAME
        }
        is_complete = all(all(map(contains, self.rows, repeat(role))) for role in required)
        tell_of_summaries(sheet, sorted(dropped + self._drop_summaries(names, is_complete)))
        if not (is_complete or all(required <= row.keys() for row in self.rows)):
            self._complete()

    def _without_omitted(self, rows: list[Row]) -> list[Row]:
        """The user names such rows as HEADING=VALUE."""
        if voiding := self._columns.voiding:
            rows = [row for row in rows if spelling(at(row[1], self.places[self._key])) not in voiding]
        for _, pair in self.sheet.hints.given(OMIT):
            name, _, value = (spelling(part) for part in pair.rpartition("="))
            for place, heading in enumerate(self.header.cells):
                if heading is not None and spelling(heading) == name:
                    kept = [row for row in rows if spelling(at(row[1], place)) != value]
                    if count := len(rows) - len(kept):
                        journal().ignored[f"{count:,} row{'s' * (count > 1)} with {shown(pair)}"] = None
                    rows = kept
        return rows

    def _is_incomplete_summary(self, cells: Sequence[Any], needed: list[int]) -> bool:
        """In a group, only the first column may be empty.

        A job such as "Sum pump" may head its rows alone.
        """
        lacks_more_than_a_name = any(at(cells, place) is None for place in needed[self._columns.has_groups :])
        return lacks_more_than_a_name and any(
            may_be_summary(cell) or is_vague_summary(cell) for cell in cells
        )

    def _drop_summaries(self, names: Mapping[str, list[str]], is_complete: bool) -> list[int]:
        """Returns the numbers of the rows."""
        if self.sheet.hints.is_literal:
            return []
        roles = [role for role in self._columns.required if role in names]
        summed = [role for role, kind in self._columns.kinds.items() if kind.form in ("duration", "pieces")]
        labels = {name for own in names.values() for name in own if may_be_summary(name)}
        labels -= {
            name[1:-1] for _, cells in self._sources if labels for name in cells if str(name)[:1] == '"'
        }
        if is_complete and not labels and all(EVERYTHING.isdisjoint(names[role]) for role in roles):
            return []
        found, kept = summaries_among(self.rows, labels, roles, summed)
        for label in (label for label in kept if not self.sheet.hints.says(AS_WRITTEN, label)):
            own = [index for index, row in enumerate(self.rows) if label in row.values()]
            if not all("step" in self.rows[index] for index in own):
                role = next(role for role, name in self.rows[own[0]].items() if name == label)
                ask_which(
                    self.about(
                        own[0], role, f"{shown(label)} seems to be a total, but its numbers sum nothing up"
                    ),
                    as_written(label, "it is a name"),
                    questions.column(OMIT, f"{self.label(role)}={label}", "leave it out"),
                )
        numbers = [self._sources[index][0] for index in found]
        self._drop(found)
        return numbers

    def _drop(self, indices: set[int]) -> None:
        kept = [index for index in range(len(self.rows)) if index not in indices]
        self.rows, self._sources = [self.rows[i] for i in kept], [self._sources[i] for i in kept]

    def _complete(self) -> None:
        """Fill down the names of groups, if no name is ever written twice. Refuse any other gap."""
        key, required = self._key, self._columns.required
        names = [row[key] for row in self.rows if key in row]
        if self._columns.has_groups and len(set(names)) == len(names) and key in self.rows[0]:
            self.has_filled_down, banners = True, set()
            for index, (above, row) in enumerate(zip(self.rows, self.rows[1:], strict=False)):
                if key not in row:
                    if is_banner := required.keys() & above.keys() == {key} and self._names_itself(index):
                        banners.add(index)
                    row.update((above if is_banner else {key: above[key]}) | row)
            self._drop(banners)
            fact(self.sheet.about(f"a row without a {key} belongs to the one above it"))
        for index, row in enumerate(self.rows):
            for role in (role for role in required if role not in row):
                raise self.error(index, role, "is empty")

    def _names_itself(self, index: int) -> bool:
        has_a_time = self.rows[index].keys() & {"time", "time_each", "setup", "step", "period", "demand"}
        return self.cell(index, self._key) is not None and not has_a_time

    def _tell_of_columns(self) -> None:
        """Each role with its heading, and its first value as it is understood."""
        pairs = []
        for role in sorted(self.places, key=self.places.__getitem__):
            journal().uses[Use(self.sheet.name, self.name_of(role), role, self.label(role))] = None
            if (value := next((row[role] for row in self.rows if role in row), None)) is not None:
                named = role if self.heading(role) == role else f"{role} = {shown(self.name_of(role))}"
                pairs.append(f"{named} [{self._understood(role, value)}]")
        if pairs:
            fact(f"{self.sheet.place() or 'columns'}: {', '.join(pairs)}")

    def _understood(self, role: str, value: Any) -> str:
        kind, unit = self._columns.kinds[role], self.values.durations.unit
        if isinstance(value, str):
            return shown(value) if kind.form == "name" else value
        figures = "; ".join(map(rounded, value if isinstance(value, tuple) else [value]))
        return f"{figures} {unit}{'s' * (figures != '1')}" if unit and kind.is_timed else figures

    def _note_leftovers(self) -> None:
        sheet, cells, columns = self.sheet, self.header.cells, self._columns
        claims = sheet.hints.claims(cells)
        taken = {*(place for own in self.header.found.values() for place in own), *self._body.unit_columns}
        roles = [
            role for role in columns.optional if role not in self.places and role not in ("options", "part")
        ]
        keys = [row[self._key] for row in self.rows] if len(taken) < len(cells) else []
        for place in (place for place in range(len(cells)) if place not in taken):
            heading = cells[place]
            if claims.get(place) == IGNORE:
                sheet.leave_out(heading, place)
                self.ignored[str(heading)] = place
            elif heading is not None and columns.is_read_apart(heading):
                self.apart.append(place)
            else:
                self.extras.setdefault(f"column {place + 1}" if heading is None else str(heading), place)
                words = words_of(str(heading))
                if not (
                    columns.describing
                    and words
                    and word_set(IDENTIFIERS).union(columns.describing) >= set(words)
                ):
                    rivals = [role for role in self.places if names_role(heading, role)]
                    self.values.leftovers.add(
                        Leftover(
                            sheet,
                            place,
                            heading,
                            self._sources,
                            keys,
                            roles + rivals,
                            _hints_at,
                            self.has_parts_as_jobs,
                        )
                    )

    @property
    def has_parts_as_jobs(self) -> bool:
        """Whether a table of operations is keyed by a heading such as "Material", and not by its orders."""
        if not (self._columns.has_groups and "job" in self.places) or self.header.fits["job"].tier < 0:
            return False
        return names_role(self.heading("job"), "part") and not has_word(self.heading("job"), _ORDER_WORDS)

    def settle(self, place: int) -> None:
        """A column without a role has been used after all, or has a question of its own."""
        self.values.leftovers.settle(self.sheet, place)

    def take_as(self, role: str, place: int, values: Sequence[Any]) -> None:
        """For a column whose cells have shown its role."""
        self.places[role] = place
        self.settle(place)
        for row, value in zip(self.rows, values, strict=True):
            row |= {role: value} if value else {}
        fact(self.sheet.about(f"{role} = {shown(self.name_of(role))}, by the names below it"))

    def note_as_a_line(self, row: int) -> None:
        """It may be a remark rather than a record."""
        self.values.leftovers.lines[self.sheet, self._sources[row][0]] = self.cells(row)

    def is_given(self, role: str) -> bool:
        """Whether the user has named this role's column."""
        return role in self.header.fits and self.header.fits[role].tier < 0

    def says(self, reading: str, role: str) -> bool:
        """Whether the user has said so of this role's column."""
        return self.sheet.hints.says(reading, self.name_of(role))

    def name_of(self, role: str) -> str:
        heading = self.heading(role)
        return f"column {self.places[role] + 1}" if heading is None else str(heading)

    def label(self, role: str) -> str:
        return self.sheet.label(self.heading(role), self.places[role])

    def heading(self, role: str) -> Any:
        return self.header.cells[self.places[role]]

    def measure(self, role: str) -> Measure:
        own = self._body.measure(self.places[role])
        if role == "time_each" and self.says("rate", role):
            return Measure(own.unit or "hour", "piece", is_rate=True)
        if (other := self.beside(role)) is None or own.counts_seconds:
            return own
        its = self.measure(other)
        return its._replace(unit=own.unit, is_rate=own.is_rate) if own.unit else its

    def beside(self, role: str) -> str | None:
        """The role of the column that this one qualifies. Those of one kind stay together."""
        kinds = self._columns.kinds
        kin = [place for own, place in self.places.items() if kinds[own].beside == kinds[role].beside]
        candidates = (other for other in kinds[role].beside if other in self.places)
        return min(candidates, key=lambda other: sum(abs(self.places[other] - p) for p in kin), default=None)

    def cells(self, row: int) -> Sequence[Any]:
        return self._sources[row][1]

    def column(self, place: int) -> list[Any]:
        return [cells[place] if place < len(cells) else None for _, cells in self._sources]

    def cell(self, row: int, role: str) -> Any:
        return at(self.cells(row), self.places[role])

    def value(self, row: int, place: int, kind: Kind) -> Any:
        """Of a cell in a column without a role, or None if it is empty."""
        if (cell := at(self.cells(row), place)) is None:
            return None
        column = Column(self.sheet, place, str(self.header.cells[place]), kind)
        return self.values.read(cell, column, self._sources[row][0])

    def about(self, row: int, role: str, text: str) -> str:
        return str(self.error(row, role, text))

    def error(self, row: int, column: str, cause: str) -> InputError:
        return self.error_at(row, self.places[column], cause)

    def error_at(self, row: int, place: int, cause: str) -> InputError:
        return self.sheet.error(cause, self._sources[row][0], place, self.header.cells[place])

    def named(self, key: str) -> Named:
        """For a table that lists each thing once."""
        things: Named = {}
        for index, row in enumerate(self.rows):
            if row[key] in things:
                raise self.error(index, key, f"{shown(row[key])} is listed twice")
            things[row[key]] = {"name" if column == key else column: value for column, value in row.items()}
        return things

    def refer(self, key: str, known: Collection[str], kind: str | None = None) -> None:
        """Refuse a name that is not `known`."""
        for index, row in enumerate(self.rows):
            if key in row and row[key] not in known:
                raise self.error(index, key, unknown(kind or key, row[key], known))

    def lift(self, key: str, things: Named, columns: Iterable[str] = ()) -> Named:
        """Add the things that `key` names, and give them the `columns`, which one row for each may state."""
        columns = [column for column in columns if column in self.places]
        for name in dict.fromkeys(row.get(key) for row in self.rows) if key in self.places else ():
            if name is not None and name not in things:
                things[name] = {"name": name}
        for index, row in enumerate(self.rows if columns else ()):
            name = row.get(key)
            for column in columns:
                if (value := row.get(column)) is None:
                    continue
                if name is None:
                    raise self.error(index, column, f"belongs to a {key}, but this row names none")
                if (earlier := things[name].setdefault(column, value)) != value:
                    cause = f"is {shown(value)}, but elsewhere {shown(name)} has {shown(earlier)}"
                    if self.sheet.hints.is_literal:
                        raise self.error(index, column, cause)
                    ask(
                        self.about(index, column, f"{cause}, and a {key} has only one"),
                        ignore(self.label(column)),
                    )
        return things

    def steps(self, key: str, order: str) -> dict[str, list[dict[str, Any]]]:
        """The rows of each thing by the rising numbers of `order`, or else as listed."""
        things: dict[str, dict[Any, dict[str, Any]]] = {}
        numbered = any(order in row for row in self.rows)
        for index, row in enumerate(self.rows):
            if numbered and order not in row:
                raise self.error(index, order, "is empty")
            if things.setdefault(row[key], {}).setdefault(row.get(order, index), row) is not row:
                raise self.error(index, order, f"{shown(row[key])} has the {order} {row[order]} twice")
        return {name: [steps[step] for step in sorted(steps)] for name, steps in things.items()}


def _hints_at(role: str, heading: Any) -> bool:
    return fit_to(role, heading) is not None


def listed(columns: Columns | Sequence[str], records: Iterable[Mapping[str, Any]]) -> list[list[Any]]:
    """The rows to write for records of the JSON form. The first column takes a record's "name"."""
    first, *others = columns.kinds if isinstance(columns, Columns) else columns
    rows = [[record.get(first, record.get("name")), *map(record.get, others)] for record in records]
    return [[first, *others], *rows]


def numbered(
    key: str, things: Iterable[Mapping[str, Any]], items: str
) -> Iterator[tuple[dict[str, Any], Any]]:
    """Each of the things' `items`, after the cells that say whose it is and which step."""
    for thing in things:
        for step, item in enumerate(thing[items], 1):
            yield {key: thing["name"], "step": step}, item
