"""The shop with vehicles as tables. Without any of its own tables or settings, the shop reads them."""

from collections.abc import Collection, Mapping
from typing import Any

from jaxopt_cells.core.limits import MAX_OPTIONS, MAX_PATHS, MAX_STATIONS, MAX_VEHICLES
from jaxopt_cells.files.tables.book import Book, Sheets, Tables, fit_of, roles_in
from jaxopt_cells.files.tables.header import Columns
from jaxopt_cells.files.tables.names import Label
from jaxopt_cells.files.tables.records import listed, numbered
from jaxopt_cells.files.tables.values import AMOUNT, DURATION, NAME
from jaxopt_cells.models.scheduling.routings import (
    TIMES,
    Routings,
    operation_columns,
    plain_jobs,
)

_SETTINGS = {"objective": NAME, "alpha": AMOUNT, "min_reliability": AMOUNT, "depot": NAME}
_NESTED = {"failure": ("scale", "shape"), "maintenance": ("interval", "duration", "cost")}
_FLAT = {f"{record}_{key}": (record, key) for record, keys in _NESTED.items() for key in keys}
_OPERATIONS = ("job", "step", "machine", "time")
_JOBS = Columns({"job": NAME}, {"release": DURATION, "weight": AMOUNT, "waiting_cost": AMOUNT})
_MAIN = operation_columns({"time": TIMES}, {**_JOBS.optional})
_STATIONS = Columns({"station": NAME}, {"machine": NAME})
_PATHS = Columns({"from": NAME, "to": NAME, "time": DURATION}, {"cost": AMOUNT, "reliability": AMOUNT})
_TIMED = ("failure_scale", "maintenance_interval", "maintenance_duration")
VEHICLES = Columns(
    {"vehicle": NAME},
    {key: DURATION if key in _TIMED else AMOUNT for key in ("speed", "capacity", "trip_cost", *_FLAT)},
)


def tables() -> Tables:
    return Tables(
        ("operations", "jobs", "stations", "paths", "travel", "vehicles"),
        _SETTINGS,
        lambda sheet: fit_of(sheet, _MAIN),
        _read,
        _write,
        roles_in(_MAIN, _STATIONS, _PATHS, VEHICLES),
        is_called_for=_is_called_for,
    )


def _is_called_for(tables: Collection[str], settings: Mapping[str, Any]) -> bool:
    has_own_settings = settings.get("objective") == "cost-time" or any(
        key in settings for key in list(_SETTINGS)[1:]
    )
    return has_own_settings or any(table in tables for table in ("stations", "vehicles"))


def _read(book: Book) -> dict[str, Any]:
    routings = Routings(book.records("operations", _MAIN, MAX_OPTIONS, needed=True))
    jobs = plain_jobs(routings, book.records("jobs", _JOBS), _JOBS.optional)
    for name, job in jobs.items():
        job["operations"] = [
            {"options": [{"machine": way["machine"], "time": way["time"]} for way in routings.ways(rows)]}
            for rows in routings.steps[name]
        ]
    stations: dict[str, list[str]] = {}
    for row in book.records("stations", _STATIONS).rows:
        stations.setdefault(row["station"], []).extend([row["machine"]] if "machine" in row else [])
    paths = book.records("paths", _PATHS, MAX_PATHS)
    for end in ("from", "to"):
        paths.refer(end, stations, "station")
    return book.settings | {
        "stations": [{"name": name, "machines": machines} for name, machines in stations.items()],
        "paths": paths.rows,
        "travel": _travel(book, stations) if book.has("travel") and len(stations) <= MAX_STATIONS else [],
        "vehicles": vehicles_in(book),
        "jobs": list(jobs.values()),
    }


def vehicles_in(book: Book) -> list[dict[str, Any]]:
    vehicles = list(book.records("vehicles", VEHICLES, MAX_VEHICLES).named("vehicle").values())
    for vehicle in vehicles:
        for column, (record, key) in _FLAT.items():
            if column in vehicle:
                vehicle.setdefault(record, {})[key] = vehicle.pop(column)
    return vehicles


def vehicle_rows(vehicles: list[dict[str, Any]]) -> list[list[Any]]:
    flat = (
        vehicle | {column: (vehicle[record] or {}).get(key) for column, (record, key) in _FLAT.items()}
        for vehicle in vehicles
    )
    return listed(VEHICLES, flat)


def _travel(book: Book, stations: dict[str, Any]) -> list[list[Any]]:
    matrix = book.matrix("travel")
    matrix.refer("station", stations)
    matrix.refuse_doubles()
    times = dict(zip(matrix.down, matrix.entries(DURATION, diagonal=False), strict=True))
    return [[times.get(origin, {}).get(name) for name in stations] for origin in stations] if times else []


def _write(shop: dict[str, Any]) -> tuple[dict[str, Any], Sheets]:
    steps = numbered("job", shop["jobs"], "operations")
    homes = (
        station | {"machine": name} for station in shop["stations"] for name in station["machines"] or [None]
    )
    sheets = {
        "operations": listed(
            _OPERATIONS, (place | option for place, step in steps for option in step["options"])
        ),
        "jobs": listed(_JOBS, shop["jobs"]),
        "stations": listed(_STATIONS, homes),
        "vehicles": vehicle_rows(shop["vehicles"]),
        "paths": listed(_PATHS, shop["paths"]),
    }
    if shop["travel"]:
        names = [Label(station["name"]) for station in shop["stations"]]
        sheets["travel"] = [
            ["from", *names],
            *([name, *row] for name, row in zip(names, shop["travel"], strict=True)),
        ]
    return {key: shop[key] for key in _SETTINGS}, sheets
