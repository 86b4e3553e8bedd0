"""The changeovers, from a list or from a from-to chart, and the families that they are between."""

from collections.abc import Iterator
from typing import Any

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.limits import MAX_SETUPS, refuse_above
from jaxopt_cells.core.reading import doubt, fact, journal
from jaxopt_cells.files.tables.book import Book
from jaxopt_cells.files.tables.header import find_header
from jaxopt_cells.files.tables.hints import IGNORE, option
from jaxopt_cells.files.tables.names import listing
from jaxopt_cells.files.tables.outline import outline_of
from jaxopt_cells.files.tables.records import Named
from jaxopt_cells.models.shop.fields import ANY_FAMILY
from jaxopt_cells.models.shop.sheets import columns

_ANY = ("any", "all", ANY_FAMILY)


def changeovers_in(book: Book) -> list[dict[str, Any]]:
    if not book.has("setups"):
        return []
    sheet = book.sheet("setups")
    for table in (columns.SETUPS, columns.SETUPS_BY_FAMILY):
        header = find_header(sheet, table)
        if not header.lacks(table) and header.found.keys() & {"time", "setup"}:
            return list(_from_list(book, table))
    if outline_of(sheet).diagonal() is None:
        raise sheet.error(
            "expected the columns from, to and time, or a chart with the same families down and across; "
            f"{option(IGNORE, sheet.name)} plans without this sheet"
        )
    return _from_chart(book)


def _from_list(book: Book, own_columns: Any) -> Iterator[dict[str, Any]]:
    table = book.records("setups", own_columns, MAX_SETUPS)
    role, is_literal = "time" if "time" in table.places else "setup", table.sheet.hints.is_literal
    if "machine" not in table.places:
        fact(table.sheet.about("the changeovers are for every machine, since no column names one"))
    for index, row in enumerate(table.rows):
        if role not in row:
            raise table.error(index, role, "is empty")
        origin, machine = (
            row.get("from") if "from" in table.places or is_literal else ANY_FAMILY,
            row.get("machine"),
        )
        if not is_literal:
            origin = ANY_FAMILY if str(origin).casefold() in _ANY else origin
            machine = None if str(machine).casefold() in _ANY else machine
        yield {"machine": machine, "from": origin, "to": row.get("to", row.get("family")), "time": row[role]}


def _from_chart(book: Book) -> list[dict[str, Any]]:
    refuse_above(
        book.sheet("setups").size * len(outline_of(book.sheet("setups")).columns), MAX_SETUPS, "setups"
    )
    matrix = book.matrix("setups")
    matrix.refuse_doubles()
    ends = ("to", "from") if matrix.outline.corner == "to" else ("from", "to")
    matrix.tell(("the families before", "those after"), "the times on every machine", ends[0] == "to")
    rows = zip(matrix.down, matrix.entries(columns.SETUP_CHART, diagonal=False), strict=True)
    return [
        dict(zip((*ends, "time"), (down, across, time), strict=True))
        for down, row in rows
        for across, time in row.items()
        if time
    ]


def find_families(book: Book, setups: list[dict[str, Any]], jobs: Named) -> None:
    """Without a column of families, take the one that has the names of the changeovers."""
    sheet = book.sheet("setups")
    named = {setup[end] for setup in setups for end in ("from", "to")}
    given = {own["family"] for job in jobs.values() for own in (job, *job["operations"]) if "family" in own}
    if given & named:
        if strangers := sorted(given - named):
            doubt(sheet.about(f"no changeover is from or to {listing(strangers)}"))
        return
    candidates: dict[str, dict[str, str]] = {"the jobs' names": {name: name for name in jobs}}
    for (job, _), cells in journal().carried.items():
        for heading, cell in cells.items():
            if candidates.setdefault(f"the column {shown(heading)}", {}).setdefault(job, str(cell)) != str(
                cell
            ):
                candidates[f"the column {shown(heading)}"][job] = ""
    fitting = [
        source for source, own in candidates.items() if "" not in own.values() and named & set(own.values())
    ]
    if given or len(fitting) != 1:
        remedy = f"say which column has them with {option('family')}"
        raise sheet.error(f"the changeovers are between {listing(sorted(filter(None, named)))}; {remedy}")
    fact(f"the families are taken from {fitting[0]}")
    for name, family in candidates[fitting[0]].items():
        if name in jobs:
            jobs[name]["family"] = family
