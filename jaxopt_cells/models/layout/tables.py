"""The layout problem as tables."""

from typing import Any

from jaxopt_cells.core.errors import InputError, shown
from jaxopt_cells.core.limits import MAX_LOCATIONS, MAX_MATRIX_ENTRIES, refuse_above
from jaxopt_cells.files.tables.book import (
    CERTAIN,
    HEADED,
    LIKELY,
    PARTLY_HEADED,
    POSSIBLE,
    Book,
    Sheets,
    Tables,
    fit_of,
)
from jaxopt_cells.files.tables.header import AMOUNT, FINITE, NAME, WHOLE, Columns
from jaxopt_cells.files.tables.matrix import Outline
from jaxopt_cells.files.tables.names import Label
from jaxopt_cells.files.tables.records import Named, Records, listed, numbered
from jaxopt_cells.files.tables.sheet import Sheet

_GRID = {"rows": WHOLE, "columns": WHOLE, "cell_width": AMOUNT, "cell_height": AMOUNT}
_CRITERION = {"criterion": NAME, "confidence": AMOUNT, "budget": AMOUNT}
_FLOWS = Columns({"from": NAME, "to": NAME, "flow": AMOUNT}, {"period": AMOUNT})
_FACILITIES = Columns({"facility": NAME}, {"move_cost": AMOUNT, "fixed_at": WHOLE, "start_at": WHOLE})
_PRODUCTS = Columns({"product": NAME}, {"unit_cost": AMOUNT})
_ROUTES = Columns({"product": NAME, "facility": NAME}, {"step": AMOUNT})
_SHAPE = ("low", "demand", "plateau_end", "high", "sigma", "width", "slope")
_DEMANDS = Columns(
    {"product": NAME, "demand": AMOUNT},
    {"period": AMOUNT} | {key: FINITE for key in _SHAPE if key != "demand"},
)
_FORMS = {
    "triangular": ["low", "demand", "high"],
    "trapezoidal": ["low", "demand", "plateau_end", "high"],
    "normal": ["demand", "sigma"],
    "bell": ["demand", "width", "slope"],
}


def tables() -> Tables:
    sheets = ("flows", "facilities", "products", "routes", "demands", "distances")
    return Tables(sheets, _GRID | _CRITERION, _fit, _read, _write)


def _is_list(sheet: Sheet) -> bool:
    return fit_of(sheet, _FLOWS) == HEADED and Outline(sheet).diagonal() is None


def _fit(sheet: Sheet) -> float:
    if _is_list(sheet):
        return CERTAIN
    outline = Outline(sheet)
    if not outline.plausible or (diagonal := outline.diagonal()) is None:
        return 0
    if outline.corner == "from" or not all(name.isdecimal() for name, _ in diagonal):
        return PARTLY_HEADED
    # Parts and machines may both be numbered from 1, but only a chart has an empty diagonal.
    return (
        0
        if outline.corner in ("part", "job")
        else LIKELY
        if all(blank for _, blank in diagonal)
        else POSSIBLE / 2
    )


def _read(book: Book) -> dict[str, Any]:
    facilities = book.records("facilities", _FACILITIES, MAX_LOCATIONS).named("facility")
    routes = book.records("routes", _ROUTES)
    if facilities:
        routes.refer("facility", facilities)
    flows, names = _flows(book, facilities) if book.has("flows") else ({}, [])
    facilities = routes.lift("facility", facilities or {name: {"name": name} for name in names})
    refuse_above(len(facilities), MAX_LOCATIONS, "facilities")
    refuse_above(len(flows) * len(facilities) ** 2, MAX_MATRIX_ENTRIES, "flows")
    grid = {key: value for key, value in book.settings.items() if key in _GRID}
    criterion = {key: value for key, value in book.settings.items() if key in _CRITERION}
    if not grid and not book.has("distances"):
        raise InputError('the floor is not given: add --grid ROWSxCOLUMNS, or a sheet "distances"')
    return {
        "grid": grid or None,
        "distances": _distances(book) if book.has("distances") else None,
        "facilities": list(facilities.values()),
        "products": _products(book, routes, sorted(flows)),
        "flows": [
            [
                [row.get(name, 0) for name in facilities]
                for row in (flows[period].get(a, {}) for a in facilities)
            ]
            for period in sorted(flows)
        ],
        "criterion": {"kind": criterion.pop("criterion", "expected"), **criterion},
    }


def _flows(book: Book, facilities: Named) -> tuple[dict[Any, Named], list[str]]:
    """By period, origin and destination; and the facilities that they name."""
    flows: dict[Any, Named] = {}
    if _is_list(book.sheet("flows")):
        table = book.records("flows", _FLOWS)
        for end in ("from", "to") if facilities else ():
            table.refer(end, facilities, "facility")
        for index, row in enumerate(table.rows):
            leaving = flows.setdefault(row.get("period", 1), {}).setdefault(row["from"], {})
            if row["to"] in leaving:
                raise table.error(index, "to", f"the flow from {shown(row['from'])} to here is listed twice")
            leaving[row["to"]] = row["flow"]
        return flows, [row[end] for row in table.rows for end in ("from", "to")]
    refuse_above(len(Outline(book.sheet("flows")).columns), MAX_LOCATIONS, "facilities")
    matrix = book.matrix("flows", ["period"])
    matrix.refuse_doubles()
    across = dict.fromkeys(matrix.across)
    # A chart may lack the row of a facility that only receives, or the column of one that only sends.
    if facilities or len(across) == len(set(matrix.down)) > 2:
        matrix.refer("facility", facilities or across)
    for name, labels, row in zip(matrix.down, matrix.labels, matrix.entries(), strict=True):
        flows.setdefault(labels.get("period", 1), {})[name] = row
    return flows, matrix.down + matrix.across


def _distances(book: Book) -> list[list[Any]]:
    matrix = book.matrix("distances")
    refuse_above(len(matrix.across), MAX_LOCATIONS, "locations")
    matrix.refuse_doubles()
    matrix.refer("location", dict.fromkeys(matrix.across))
    matrix.refer("location", dict.fromkeys(matrix.down))
    rows = matrix.entries()
    for index, (origin, row) in enumerate(zip(matrix.down, rows, strict=True)):
        row.setdefault(origin, 0)
        for name in (name for name in matrix.down if name not in row):
            raise matrix.error(index, f"the distance from {shown(origin)} to {shown(name)} is missing")
    return [[row[name] for name in matrix.down] for row in rows]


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
            given = {other["period"] for [other] in wanted[row["product"]]}
            missing = next(period for period in periods if period not in given)
            raise demands.error(
                index, "product", f"{shown(row['product'])} has no demand in the period {missing}"
            )
        if (value := _demand(row)) is None:
            forms = "; ".join(", ".join(columns) for columns in _FORMS.values())
            raise demands.error(index, "demand", f"fill this column alone, or one of these sets: {forms}")
        row["value"] = value
    return [
        product
        | {
            "route": [row["facility"] for [row] in stops[name]],
            "demand": [row["value"] for [row] in wanted[name]],
        }
        for name, product in routes.lift("product", listing.named("product")).items()
    ]


def _demand(row: dict[str, Any]) -> Any:
    filled = [key for key in _SHAPE if key in row]
    for form, columns in _FORMS.items():
        if filled == columns:
            keyed = {"centre" if key == "demand" else key: row[key] for key in columns}
            return {form: list(keyed.values()) if "low" in keyed else keyed}
    return row["demand"] if filled == ["demand"] else None


def _demand_cells(demand: Any) -> dict[str, Any]:
    if not isinstance(demand, dict):
        return {"demand": demand}
    [(form, values)] = demand.items()
    return dict(zip(_FORMS[form], values.values() if isinstance(values, dict) else values, strict=True))


def _write(layout: dict[str, Any]) -> tuple[dict[str, Any], Sheets]:
    products, names = layout["products"], [Label(facility["name"]) for facility in layout["facilities"]]
    stops = (place | {"facility": name} for place, name in numbered("product", products, "route"))
    demands = (
        place | {"period": place["step"]} | _demand_cells(demand)
        for place, demand in numbered("product", products, "demand")
    )
    sheets = {
        "facilities": listed(_FACILITIES, layout["facilities"]),
        "products": listed(_PRODUCTS, products),
        "routes": listed(Columns(dict.fromkeys(["product", "step", "facility"])), stops),
        "demands": listed(Columns(dict.fromkeys(["product", "period", *_SHAPE])), demands),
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
    criterion = layout["criterion"] | {"criterion": layout["criterion"]["kind"]}
    return (layout["grid"] or {}) | {key: criterion[key] for key in _CRITERION}, sheets
