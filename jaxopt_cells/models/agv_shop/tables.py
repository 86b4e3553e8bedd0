"""The shop with vehicles as tables."""

from typing import Any

from jaxopt_cells.core.limits import MAX_OPERATIONS, MAX_OPTIONS, MAX_PATHS, MAX_STATIONS, MAX_VEHICLES
from jaxopt_cells.files.tables.book import CERTAIN, HEADED, Book, Sheets, Tables, fit_of
from jaxopt_cells.files.tables.header import AMOUNT, NAME, Columns, find_header
from jaxopt_cells.files.tables.names import Label
from jaxopt_cells.files.tables.records import listed, numbered
from jaxopt_cells.files.tables.sheet import Sheet

_SETTINGS = {"objective": NAME, "alpha": AMOUNT, "min_reliability": AMOUNT, "depot": NAME}
_NESTED = {"failure": ("scale", "shape"), "maintenance": ("interval", "duration", "cost")}
_FLAT = {f"{record}_{key}": (record, key) for record, keys in _NESTED.items() for key in keys}
_OPERATIONS = Columns({"job": NAME, "step": AMOUNT, "machine": NAME, "time": AMOUNT})
_JOBS = Columns({"job": NAME}, dict.fromkeys(["release", "weight", "waiting_cost"], AMOUNT))
_MAIN = Columns({"job": NAME, "machine": NAME, "time": AMOUNT}, {"step": AMOUNT, **_JOBS.optional})
_STATIONS = Columns({"station": NAME}, {"machine": NAME})
_PATHS = Columns({"from": NAME, "to": NAME, "time": AMOUNT}, {"cost": AMOUNT, "reliability": AMOUNT})
_VEHICLES = Columns({"vehicle": NAME}, dict.fromkeys(["speed", "capacity", "trip_cost", *_FLAT], AMOUNT))


def tables() -> Tables:
    return Tables(
        ("operations", "jobs", "stations", "paths", "travel", "vehicles"), _SETTINGS, _fit, _read, _write
    )


def _fit(sheet: Sheet) -> float:
    """Without a step that has two machines, the table is rather a job shop's."""
    header = find_header(sheet, _MAIN)
    if header.lacks(_OPERATIONS):
        return 0.9 * fit_of(sheet, _MAIN)
    job, step, machine = places = [header.found[name][0] for name in ("job", "step", "machine")]
    machines: dict[tuple[str, str], Any] = {}
    for _, cells in (sheet.rows if sheet.size <= MAX_OPERATIONS else sheet.top)[header.position + 1 :]:
        if len(cells) > max(places) and cells[step] is not None:
            key = str(cells[job]), str(cells[step])
            if machines.setdefault(key, cells[machine]) != cells[machine]:
                return CERTAIN
    return 0.9 * HEADED


def _read(book: Book) -> dict[str, Any]:
    operations, listing = (
        book.records("operations", _MAIN, MAX_OPTIONS, needed=True),
        book.records("jobs", _JOBS),
    )
    routes = operations.steps("job", "step", several=True)
    listing.refer("job", routes)
    jobs = operations.lift("job", listing.named("job"), _JOBS.optional)
    for name, job in jobs.items():
        job["operations"] = [
            {"options": [{"machine": row["machine"], "time": row["time"]} for row in step]}
            for step in routes[name]
        ]
    stations: dict[str, list[str]] = {}
    for row in book.records("stations", _STATIONS).rows:
        stations.setdefault(row["station"], []).extend([row["machine"]] if "machine" in row else [])
    paths = book.records("paths", _PATHS, MAX_PATHS)
    for end in ("from", "to"):
        paths.refer(end, stations, "station")
    vehicles = list(book.records("vehicles", _VEHICLES, MAX_VEHICLES).named("vehicle").values())
    for vehicle in vehicles:
        for column, (record, key) in _FLAT.items():
            if column in vehicle:
                vehicle.setdefault(record, {})[key] = vehicle.pop(column)
    return book.settings | {
        "stations": [{"name": name, "machines": machines} for name, machines in stations.items()],
        "paths": paths.rows,
        "travel": _travel(book, stations) if book.has("travel") and len(stations) <= MAX_STATIONS else [],
        "vehicles": vehicles,
        "jobs": list(jobs.values()),
    }


def _travel(book: Book, stations: dict[str, Any]) -> list[list[Any]]:
    matrix = book.matrix("travel")
    matrix.refer("station", stations)
    matrix.refuse_doubles()
    times = dict(zip(matrix.down, matrix.entries(), strict=True))
    return [[times.get(origin, {}).get(name) for name in stations] for origin in stations] if times else []


def _write(shop: dict[str, Any]) -> tuple[dict[str, Any], Sheets]:
    steps = numbered("job", shop["jobs"], "operations")
    homes = (
        station | {"machine": name} for station in shop["stations"] for name in station["machines"] or [None]
    )
    vehicles = (
        vehicle | {column: (vehicle[record] or {}).get(key) for column, (record, key) in _FLAT.items()}
        for vehicle in shop["vehicles"]
    )
    sheets = {
        "operations": listed(
            _OPERATIONS, (place | option for place, step in steps for option in step["options"])
        ),
        "jobs": listed(_JOBS, shop["jobs"]),
        "stations": listed(_STATIONS, homes),
        "vehicles": listed(_VEHICLES, vehicles),
        "paths": listed(_PATHS, shop["paths"]),
    }
    if shop["travel"]:
        names = [Label(station["name"]) for station in shop["stations"]]
        sheets["travel"] = [
            ["from", *names],
            *([name, *row] for name, row in zip(names, shop["travel"], strict=True)),
        ]
    return {key: shop[key] for key in _SETTINGS}, sheets
