"""The flows of a layout, from a list or from a from-to chart."""

from typing import Any

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.limits import MAX_LOCATIONS, refuse_above
from jaxopt_cells.core.reading import ask_which
from jaxopt_cells.files.tables import routes
from jaxopt_cells.files.tables.book import CERTAIN, HEADED, LIKELY, PARTLY_HEADED, POSSIBLE, Book, fit_of
from jaxopt_cells.files.tables.cells import at
from jaxopt_cells.files.tables.header import Columns, find_header
from jaxopt_cells.files.tables.headings import fit_to, has_word, names_role, words_of
from jaxopt_cells.files.tables.hints import AS_WRITTEN, as_written
from jaxopt_cells.files.tables.matrix import Matrix
from jaxopt_cells.files.tables.names import folded, listing
from jaxopt_cells.files.tables.naming import renaming
from jaxopt_cells.files.tables.numbers import is_number
from jaxopt_cells.files.tables.outline import outline_of
from jaxopt_cells.files.tables.part_matrix import holds_steps
from jaxopt_cells.files.tables.records import Named
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.tables.values import AMOUNT, NAME
from jaxopt_cells.files.tables.vocabulary import SOURCES_AND_SINKS

FLOWS = Columns({"from": NAME, "to": NAME, "flow": AMOUNT}, {"period": AMOUNT})
_ENDS = Columns({"from": NAME, "to": NAME}, {"period": AMOUNT})
_NO_FLOW = {
    "cost",
    "price",
    "distance",
    "dist",
    "length",
    "meters",
    "metres",
    "m",
    "km",
    "ft",
    "id",
    "no",
    "nr",
}

Flows = dict[Any, Named]
"""By period, origin and destination."""


def _is_list(sheet: Sheet) -> bool:
    """The banners of a chart say "from" and "to" as well."""
    outline = outline_of(sheet)
    return fit_of(sheet, _ENDS) == HEADED and not (outline.diagonal() and outline.plausible)


def _other_numbers(sheet: Sheet) -> list[Any]:
    """The headings of a list's columns that may be its flows."""
    header = find_header(sheet, _ENDS)
    taken, rows = (
        {*sheet.hints.claims(header.cells), *(p for own in header.found.values() for p in own)},
        sheet.top[header.position + 1 :],
    )
    headings = {
        place: cell for place, cell in enumerate(header.cells) if place not in taken and isinstance(cell, str)
    }
    return [
        heading
        for place, heading in headings.items()
        if any(is_number(at(cells, place)) for _, cells in rows)
        and _NO_FLOW.isdisjoint(words_of(heading))
        and not (fit_to("time", heading) or names_role(heading, "remark"))
    ]


def holds_routes(sheet: Sheet) -> bool:
    outline = outline_of(sheet)
    if sheet.hints.is_literal or _is_list(sheet) or outline.is_chart:
        return False
    return bool(routes.as_a_list(sheet) or routes.in_a_cell(sheet)) or (
        outline.diagonal() is None and outline.has_machines_down is not None
    )


def fit(sheet: Sheet) -> float:
    outline = outline_of(sheet)
    if _is_list(sheet):  # a list of links with other numbers is as well a graph's
        return CERTAIN if fit_of(sheet, FLOWS) == HEADED else HEADED * bool(_other_numbers(sheet))
    if holds_routes(sheet):  # a little less than for cells, so that it takes --grid to choose this
        if routes.in_a_cell(sheet):
            return PARTLY_HEADED * ("times" not in map(folded, outline.header))
        return (
            POSSIBLE / 2
            if outline.plausible and holds_steps(outline, sheet, bool(outline.has_machines_down))
            else 0
        )
    if not outline.plausible or ((diagonal := outline.diagonal()) is None and not outline.is_chart):
        return 0
    if outline.is_chart or not all(name.isdecimal() for name, _ in diagonal or ()):
        return PARTLY_HEADED
    # Parts and machines may both be numbered from 1, but only a chart has an empty diagonal.
    if outline.corner in ("part", "job"):
        return 0
    return LIKELY if all(blank for _, blank in diagonal or ()) else POSSIBLE / 2


def flows_in(book: Book, facilities: Named) -> tuple[Flows, list[str]]:
    """Also the facilities that they name."""
    return (_from_list if _is_list(book.sheet("flows")) else _from_chart)(book, facilities)


def _from_list(book: Book, facilities: Named) -> tuple[Flows, list[str]]:
    sheet, flows = book.sheet("flows"), Flows()
    if fit_of(sheet, FLOWS) != HEADED and len(others := _other_numbers(sheet)) == 1:
        sheet.hints.columns["flow"] = others
        sheet.memo.clear()
    table = book.records("flows", FLOWS)
    for end in ("from", "to") if facilities else ():
        table.refer(end, facilities, "facility")
    for index, row in enumerate(table.rows):
        leaving = flows.setdefault(row.get("period", 1), {}).setdefault(row["from"], {})
        if row["to"] in leaving:
            raise table.error(index, "to", f"the flow from {shown(row['from'])} to here is listed twice")
        leaving[row["to"]] = row["flow"]
    return flows, [row[end] for row in table.rows for end in ("from", "to")]


def _from_chart(book: Book, facilities: Named) -> tuple[Flows, list[str]]:
    outline, flows = outline_of(book.sheet("flows")), Flows()
    refuse_above(len(outline.columns), MAX_LOCATIONS, "facilities")
    matrix = book.matrix("flows", ["period"], facilities)
    matrix.refuse_doubles()
    if facilities:
        matrix.refer("facility", facilities)
    else:
        _compare_sides(matrix)
    is_turned = outline.corner == "to"
    matrix.tell(("origins", "destinations"), "flows", is_turned)
    for name, labels, row in zip(matrix.down, matrix.labels, matrix.entries(diagonal=False), strict=True):
        period = flows.setdefault(labels.get("period", 1), {})
        if not is_turned:
            period[name] = row
        for origin, flow in row.items() if is_turned else ():
            period.setdefault(origin, {})[name] = flow
    return flows, matrix.across + matrix.down if is_turned else matrix.down + matrix.across


def _compare_sides(matrix: Matrix) -> None:
    """A facility may only send or only receive. But one of each may be one facility under two names."""
    down, across = dict.fromkeys(matrix.down), dict.fromkeys(matrix.across)
    only_down, only_across = (
        [name for name in one if name not in other] for one, other in ((down, across), (across, down))
    )
    if len(only_down) == len(down) == len(across) > 2:
        raise matrix.error(
            0, "no name down the side is among those across the top; use the same names on both"
        )
    odd = [
        [name for name in side if not has_word(name, SOURCES_AND_SINKS)] for side in (only_down, only_across)
    ]
    if all(odd) and not matrix.sheet.hints.says(AS_WRITTEN, odd[1][0]):
        ask_which(
            matrix.sheet.about(
                f"{listing(odd[0])} stands only down the side, and {listing(odd[1])} only across the top"
            ),
            as_written(odd[1][0], "each is a facility of its own"),
            renaming(odd[1][0], odd[0][0]),
        )
