"""The job shop as a workbook that names its model. The shop reads any other table of operations."""

from typing import Any

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.limits import MAX_OPERATIONS
from jaxopt_cells.files.tables.book import Book, Sheets, Tables, fit_of, roles_in
from jaxopt_cells.files.tables.header import Columns
from jaxopt_cells.files.tables.records import listed, numbered
from jaxopt_cells.files.tables.values import DURATION, NAME, WHOLE
from jaxopt_cells.models.scheduling.routings import Routings, operation_columns, plain_jobs

_OPERATIONS = ("job", "step", "machine", "time")
_JOBS = Columns({"job": NAME}, {"product": NAME, "release": DURATION})
_PRODUCTS = Columns({"product": NAME, "assembly_time": DURATION})
_MAIN = operation_columns({"time": DURATION}, {**_JOBS.optional, "assembly_time": DURATION})


def tables() -> Tables:
    return Tables(
        ("operations", "jobs", "products"),
        {"assembly_stations": WHOLE},
        lambda sheet: fit_of(sheet, _MAIN),
        _read,
        _write,
        roles_in(_MAIN) - {"options"},
        is_called_for=lambda tables, settings: False,
    )


def _read(book: Book) -> dict[str, Any]:
    operations = book.records("operations", _MAIN, MAX_OPERATIONS, needed=True)
    listing, products = book.records("jobs", _JOBS), book.records("products", _PRODUCTS).named("product")
    routings = Routings(operations)
    if book.has("products"):
        listing.refer("product", products)
        operations.refer("product", products)
    jobs = plain_jobs(routings, listing, _JOBS.optional)
    products = operations.lift("product", listing.lift("product", products), ["assembly_time"])
    for name, job in jobs.items():
        for _, again, *_ in (rows for rows in routings.steps[name] if len(rows) > 1):
            raise operations.error(
                again, "step", f"{shown(name)} has the step {operations.rows[again]['step']} twice"
            )
        rows = (operations.rows[index] for [index] in routings.steps[name])
        job["operations"] = [{"machine": row["machine"], "time": row["time"]} for row in rows]
    assembled = [{"assembly_time": 0} | product for product in products.values()]
    return book.settings | {"products": assembled, "jobs": list(jobs.values())}


def _write(shop: dict[str, Any]) -> tuple[dict[str, Any], Sheets]:
    steps = (place | step for place, step in numbered("job", shop["jobs"], "operations"))
    return {"assembly_stations": shop["assembly_stations"]}, {
        "operations": listed(_OPERATIONS, steps),
        "jobs": listed(_JOBS, shop["jobs"]),
        "products": listed(_PRODUCTS, shop["products"]),
    }
