"""The mixed graph as tables."""

from typing import Any

from jaxopt_cells.core.errors import unknown
from jaxopt_cells.core.limits import MAX_VERTICES
from jaxopt_cells.files.tables.book import Book, Sheets, Tables, fit_of, roles_in
from jaxopt_cells.files.tables.header import Columns
from jaxopt_cells.files.tables.outline import outline_of
from jaxopt_cells.files.tables.records import listed
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.tables.values import NAME, WHOLE

_LINKS = Columns({"from": NAME, "to": NAME}, {"kind": NAME})
_VERTICES = Columns({"vertex": NAME})
_GROUPS = Columns({"group": NAME}, {"vertex": NAME, "capacity": WHOLE})


def tables() -> Tables:
    roles = roles_in(_LINKS, _VERTICES, _GROUPS)
    return Tables(("edges", "vertices", "arcs", "groups"), {}, _fit, _read, _write, roles)


def _fit(sheet: Sheet) -> float:
    """The banners of a chart say "from" and "to" as well."""
    outline = outline_of(sheet)
    return (
        0 if outline.plausible and outline.diagonal() and len(outline.across) > 2 else fit_of(sheet, _LINKS)
    )


def _read(book: Book) -> dict[str, Any]:
    vertices = book.records("vertices", _VERTICES, MAX_VERTICES).named("vertex")
    links: dict[str, list[list[str]]] = {"edge": [], "arc": []}
    used: dict[str, None] = {}
    for default in links:
        table = book.records(f"{default}s", _LINKS)
        for end in ("from", "to") if vertices else ():
            table.refer(end, vertices, "vertex")
        for index, row in enumerate(table.rows):
            if (kind := row.get("kind", default).casefold()) not in links:
                raise table.error(index, "kind", unknown("kind", row["kind"], links))
            links[kind].append([row["from"], row["to"]])
            used[row["from"]] = used[row["to"]] = None
    members = book.records("groups", _GROUPS)
    members.refer("vertex", vertices or used)
    groups = members.lift("group", {}, ["capacity"])
    for name, rows in members.steps("group", "").items():
        groups[name]["vertices"] = [row["vertex"] for row in rows if "vertex" in row]
        del groups[name]["name"]
    return {
        "vertices": list(vertices or used),
        "arcs": links["arc"],
        "edges": links["edge"],
        "groups": list(groups.values()),
    }


def _write(graph: dict[str, Any]) -> tuple[dict[str, Any], Sheets]:
    members = (
        {"group": number, "vertex": name, "capacity": group["capacity"]}
        for number, group in enumerate(graph["groups"], 1)
        for name in group["vertices"] or [None]
    )
    return {}, {
        "vertices": [["vertex"], *([name] for name in graph["vertices"])],
        "edges": [["from", "to"], *graph["edges"]],
        "arcs": [["from", "to"], *graph["arcs"]],
        "groups": listed(_GROUPS, members),
    }
