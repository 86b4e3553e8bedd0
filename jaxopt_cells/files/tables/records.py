"""A table with a header and one record a row."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

from jaxopt_cells.core.errors import InputError, shown, unknown
from jaxopt_cells.core.limits import MAX_ROWS
from jaxopt_cells.core.reading import doubt, fact
from jaxopt_cells.files.tables.body import Body, beyond_header, refuse_long
from jaxopt_cells.files.tables.cells import Row, at
from jaxopt_cells.files.tables.header import Columns, find_header, places_in
from jaxopt_cells.files.tables.headings import BY_KEYWORD, Measure, names_role
from jaxopt_cells.files.tables.hints import IGNORE, option
from jaxopt_cells.files.tables.names import listing, spelling
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.tables.summaries import (
    EVERYTHING,
    is_vague_summary,
    may_be_summary,
    summaries_among,
    tell_of_summaries,
)
from jaxopt_cells.files.tables.values import NAME, Column, Kind, Values

Named = dict[str, dict[str, Any]]
"""Records of the JSON form, by name."""

_NOTHING = ("-", "\u2013", "\u2014", "--", "n/a", "N/A")
_DITTO = ('"', "''", "\u3003", "\u201d")
_BLANK = object()


class Records:
    """Each of `rows` has the values of its filled cells. A sheet that is absent gives none."""

    def __init__(self, sheet: Sheet | None, columns: Columns, values: Values, most: int = MAX_ROWS) -> None:
        self.rows: list[dict[str, Any]] = []
        self.places: dict[str, int] = {}
        self.extras: dict[str, int] = {}
        """The places of the columns that have no role, by heading."""
        self.apart: list[int] = []
        """The places of the columns that the model reads itself, with `value`."""
        self.has_filled_down = False
        self._values = values
        self._sources: list[Row] = []
        if sheet is not None and sheet.top:
            self.sheet, self._columns, self.header = sheet, columns, find_header(sheet, columns)
            self.places = places_in(sheet, self.header, columns)
            refuse_long(sheet, most)
            kinds = {place: columns.kinds[role] for role, place in self.places.items()}
            self._body = Body(sheet, self.header.position, kinds)
            self._read(values)
            self._tell_of_columns()

    def _reader(self, role: str) -> tuple[str, int, Column, dict[Any, Any]]:
        """With the values of the texts met so far."""
        place, kind = self.places[role], self._columns.kinds[role]
        column = Column(self.sheet, place, self.heading(role), kind, self.measure(role))
        known: dict[Any, Any] = {}
        if role not in self._columns.required and not (kind is NAME and self.sheet.hints.is_literal):
            known = dict.fromkeys(_NOTHING, _BLANK)
        elif self._columns.has_groups and role == self._key and not self.sheet.hints.is_literal:
            known = dict.fromkeys(_DITTO, _BLANK)
        return role, place, column, known

    @property
    def _key(self) -> str:
        return next(iter(self._columns.required))

    def _read(self, values: Values) -> None:
        sheet, width, required = self.sheet, len(self.header.cells), self._columns.required.keys()
        readers, dropped = list(map(self._reader, self.places)), []
        needed = [self.places[role] for role in required]
        has_comments, last_needed = len(required) > 1, max(needed)
        for source in self._body.rows:
            number, cells = source
            if (count := len(cells)) > width:
                beyond_header(sheet, number, cells, width)
            if count <= last_needed or None in map(cells.__getitem__, needed):
                if has_comments and count == 1 and str(cells[0]).startswith("#"):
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
        tell_of_summaries(sheet, sorted(dropped + self._drop_summaries(names)))
        if not all(required <= row.keys() for row in self.rows):
            self._complete()
        for role, own in names.items():
            self._doubt_twins(role, own)

    def _is_incomplete_summary(self, cells: Sequence[Any], needed: list[int]) -> bool:
        """In a group, only the first column may be empty.

        A job such as "Sum pump" may head its rows alone.
        """
        lacks_more_than_a_name = any(at(cells, place) is None for place in needed[self._columns.has_groups :])
        return lacks_more_than_a_name and any(
            may_be_summary(cell) or is_vague_summary(cell) for cell in cells
        )

    def _drop_summaries(self, names: Mapping[str, list[str]]) -> list[int]:
        """Returns the numbers of the rows."""
        if self.sheet.hints.is_literal:
            return []
        roles = [role for role in self._columns.required if role in names]
        summed = [role for role, kind in self._columns.kinds.items() if kind.form in ("duration", "pieces")]
        labels = {name for own in names.values() for name in own if may_be_summary(name)}
        labels -= {
            name[1:-1] for _, cells in self._sources if labels for name in cells if str(name)[:1] == '"'
        }
        is_complete = all(self._columns.required.keys() <= row.keys() for row in self.rows)
        if is_complete and not labels and all(EVERYTHING.isdisjoint(names[role]) for role in roles):
            return []
        found, kept = summaries_among(self.rows, labels, roles, summed)
        for label in kept:
            doubt(self.sheet.about(f"{shown(label)} is taken as a name, since its numbers sum nothing up"))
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

    def _doubt_twins(self, column: str, names: Iterable[str]) -> None:
        seen: dict[str, str] = {}
        for name in names:
            if (twin := seen.setdefault(spelling(name), name)) != name:
                doubt(
                    self.sheet.about(f"{shown(twin)} and {shown(name)} count as two names in {shown(column)}")
                )

    def _tell_of_columns(self) -> None:
        sheet, cells = self.sheet, self.header.cells
        if self.rows:
            filled = (role for role in self.places if any(role in row for row in self.rows))
            roles = sorted(filled, key=self.places.__getitem__)
            pairs = (
                role if self.heading(role) == role else f"{role} = {shown(self.heading(role))}"
                for role in roles
            )
            fact(f"{sheet.place() or 'columns'}: {', '.join(pairs)}")
        for role in (role for role, fit in self.header.fits.items() if fit == BY_KEYWORD):
            doubt(
                sheet.about(f"took {shown(self.heading(role))} as the {role}; {option(role)} names another")
            )
        claims, taken = sheet.hints.claims(cells), {*self.places.values(), *self._body.unit_columns}
        for place in (place for place in range(len(cells)) if place not in taken):
            if claims.get(place) == IGNORE:
                fact(sheet.about(f"left out the column {shown(cells[place])}, as asked"))
            elif cells[place] is not None and self._columns.is_read_apart(cells[place]):
                self.apart.append(place)
            elif cells[place] is not None:
                self.extras.setdefault(str(cells[place]), place)
            elif any(at(row, place) is not None for _, row in self._sources):
                doubt(sheet.about("left out a column that has no heading", self.header.number, place))
        if self.extras:
            doubt(sheet.about(f"left out the column{'s' * (len(self.extras) > 1)} {listing(self.extras)}"))

    def extras_for(self, *roles: str) -> list[str]:
        """The headings that were left out, though they name one of these roles."""
        return [heading for heading in self.extras if names_role(heading, *roles)]

    def heading(self, role: str) -> Any:
        return self.header.cells[self.places[role]]

    def measure(self, role: str) -> Measure:
        own = self._body.measure(self.places[role])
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
        return self._values.read(cell, column, self._sources[row][0])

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
        for index, row in enumerate(self.rows):
            if (name := row.get(key)) is not None and name not in things:
                things[name] = {"name": name}
            for column in columns:
                if (value := row.get(column)) is None:
                    continue
                if name is None:
                    raise self.error(index, column, f"belongs to a {key}, but this row names none")
                if (earlier := things[name].setdefault(column, value)) != value:
                    cause = f"is {shown(value)}, but elsewhere {shown(name)} has {shown(earlier)}"
                    raise self.error(index, column, cause)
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
