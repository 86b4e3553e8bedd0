"""The layout problem as tables."""

from typing import Any

from jaxopt_cells.core.errors import InputError, shown
from jaxopt_cells.core.limits import MAX_LOCATIONS, MAX_MATRIX_ENTRIES, refuse_above
from jaxopt_cells.core.reading import fact
from jaxopt_cells.files.tables import routes as route_tables
from jaxopt_cells.files.tables.book import Book, Sheets, Tables, roles_in
from jaxopt_cells.files.tables.header import Columns
from jaxopt_cells.files.tables.names import Label
from jaxopt_cells.files.tables.records import Named, Records, listed, numbered
from jaxopt_cells.files.tables.values import AMOUNT, FINITE, NAME, WHOLE
from jaxopt_cells.models.layout import flow_tables
from jaxopt_cells.models.uncertain import cells

GRID = {"rows": WHOLE, "columns": WHOLE, "cell_width": AMOUNT, "cell_height": AMOUNT}
_FACILITIES = Columns({"facility": NAME}, {"move_cost": AMOUNT, "fixed_at": WHOLE, "start_at": WHOLE})
_ON_A_GRID = Columns(
    _FACILITIES.required, {**_FACILITIES.optional, "group": NAME}, known_as={"group": "one_piece"}
)
_PRODUCTS = Columns({"product": NAME}, {"unit_cost": AMOUNT})
_ROUTES = Columns({"product": NAME, "facility": NAME}, {"step": AMOUNT})
_DEMANDS = Columns(
    {"product": NAME, "demand": AMOUNT},
    {"period": AMOUNT} | {key: FINITE for key in cells.DEMAND_COLUMNS.values() if key != "demand"},
)


def tables() -> Tables:
    sheets = ("flows", "facilities", "products", "routes", "demands", "distances")
    roles = {*route_tables.ROLES, *roles_in(flow_tables.FLOWS, _ON_A_GRID, _PRODUCTS, _ROUTES, _DEMANDS)}
    return Tables(sheets, GRID | cells.CRITERION, flow_tables.fit, _read, _write, roles)


def _read(book: Book) -> dict[str, Any]:
    columns = _FACILITIES if book.has("distances") else _ON_A_GRID
    facilities = book.records("facilities", columns, MAX_LOCATIONS).named("facility")
    routes = book.records("routes", _ROUTES)
    if facilities:
        routes.refer("facility", facilities)
    has_routes = book.has("flows") and flow_tables.holds_routes(book.sheet("flows"))
    products, names = _from_routes(book, facilities) if has_routes else ([], [])
    flows, names = (
        flow_tables.flows_in(book, facilities) if book.has("flows") and not has_routes else ({}, names)
    )
    facilities = routes.lift("facility", facilities or {name: {"name": name} for name in names})
    refuse_above(len(facilities), MAX_LOCATIONS, "facilities")
    refuse_above(len(flows) * len(facilities) ** 2, MAX_MATRIX_ENTRIES, "flows")
    grid = {key: value for key, value in book.settings.items() if key in GRID}
    if not grid and not book.has("distances"):
        raise InputError('the floor is not given: add --grid ROWSxCOLUMNS, or a sheet "distances"')
    return {
        "grid": grid or None,
        "distances": _distances(book) if book.has("distances") else None,
        "facilities": list(facilities.values()),
        "products": products + _products(book, routes, sorted(flows)),
        "flows": [
            [
                [row.get(name, 0) for name in facilities]
                for row in (flows[period].get(a, {}) for a in facilities)
            ]
            for period in sorted(flows)
        ],
        "criterion": cells.criterion_in(book.settings) or "expected",
    }


def _from_routes(book: Book, facilities: Named) -> tuple[list[dict[str, Any]], list[str]]:
    """The products of a table of routes, and the facilities that they name."""
    machines, stops, quantities, has_order, _ = route_tables.routes_in(book, "flows", facilities)
    if not has_order:
        raise book.sheet("flows").error(
            "expected a from-to chart with the same names down and across, "
            "or routes whose steps are numbered from 1"
        )
    fact(
        "each route carries "
        f"{'its quantity' if quantities else 'a flow of 1, since no column has quantities'}"
    )
    if quantities and (lacking := [part for part in stops if part not in quantities]):
        raise book.sheet("flows").error(f"{shown(lacking[0])} has no quantity")
    products = [
        {"name": part, "route": route, "demand": [quantities.get(part, 1)]} for part, route in stops.items()
    ]
    return [product for product in products if product["route"]], machines


def _distances(book: Book) -> list[list[Any]]:
    matrix = book.matrix("distances")
    refuse_above(len(matrix.across), MAX_LOCATIONS, "locations")
    matrix.refuse_doubles()
    matrix.refer("location", dict.fromkeys(matrix.across))
    matrix.refer("location", dict.fromkeys(matrix.down))
    rows = matrix.entries(diagonal=False)
    for index, (origin, row) in enumerate(zip(matrix.down, rows, strict=True)):
        row.setdefault(origin, 0)
        for name in (name for name in matrix.down if name not in row):
            raise matrix.error(index, f"the distance from {shown(origin)} to {shown(name)} is missing")
    distances = [[row[name] for name in matrix.down] for row in rows]
    return list(map(list, zip(*distances, strict=True))) if matrix.outline.corner == "to" else distances


def _products(book: Book, routes: Records, periods: list[Any]) -> list[dict[str, Any]]:
    listing, demands = book.records("products", _PRODUCTS), book.records("demands", _DEMANDS)
    stops, wanted = routes.steps("product", "step"), demands.steps("product", "period")
    for table, known, kind in (
        (listing, stops, "route"),
        (demands, stops, "route"),
        (routes, wanted, "demand"),
    ):
        for index, row in enumerate(table.rows):
            if row["product"] not in known:
                raise table.error(index, "product", f"{shown(row['product'])} has no {kind}")
    periods = sorted({row["period"] for row in demands.rows if "period" in row}.union(periods))
    for index, row in enumerate(demands.rows):
        if "period" in row and len(wanted[row["product"]]) < len(periods):
            given = {other["period"] for other in wanted[row["product"]]}
            missing = next(period for period in periods if period not in given)
            raise demands.error(
                index, "product", f"{shown(row['product'])} has no demand in the period {missing}"
            )
        row["value"] = cells.demand_in(demands, index)
    return [
        product
        | {
            "route": [row["facility"] for row in stops[name]],
            "demand": [row["value"] for row in wanted[name]],
        }
        for name, product in routes.lift("product", listing.named("product")).items()
    ]


def _write(layout: dict[str, Any]) -> tuple[dict[str, Any], Sheets]:
    products, names = layout["products"], [Label(facility["name"]) for facility in layout["facilities"]]
    stops = (place | {"facility": name} for place, name in numbered("product", products, "route"))
    demands = (
        place | {"period": place["step"]} | cells.demand_cells(demand)
        for place, demand in numbered("product", products, "demand")
    )
    sheets = {
        "facilities": listed(_ON_A_GRID if layout["grid"] else _FACILITIES, layout["facilities"]),
        "products": listed(_PRODUCTS, products),
        "routes": listed(("product", "step", "facility"), stops),
        "demands": listed(("product", "period", *cells.DEMAND_COLUMNS.values()), demands),
    }
    if layout["flows"]:
        sheets["flows"] = [["period", "from", *names]] + [
            [period, name, *(flow or None for flow in row)]
            for period, matrix in enumerate(layout["flows"], 1)
            for name, row in zip(names, matrix, strict=True)
        ]
    if rows := layout["distances"]:
        sheets["distances"] = [
            ["from", *range(1, len(rows) + 1)],
            *([i, *row] for i, row in enumerate(rows, 1)),
        ]
    return (layout["grid"] or {}) | cells.criterion_settings(layout["criterion"]), sheets
