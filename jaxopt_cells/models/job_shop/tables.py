"""The job shop as tables."""

from typing import Any

from jaxopt_cells.core.limits import MAX_OPERATIONS
from jaxopt_cells.files.tables.book import Book, Sheets, Tables, fit_of
from jaxopt_cells.files.tables.header import AMOUNT, NAME, WHOLE, Columns
from jaxopt_cells.files.tables.records import listed, numbered

_OPERATIONS = Columns({"job": NAME, "step": AMOUNT, "machine": NAME, "time": AMOUNT})
_JOBS = Columns({"job": NAME}, {"product": NAME, "release": AMOUNT})
_PRODUCTS = Columns({"product": NAME, "assembly_time": AMOUNT})
_MAIN = Columns(
    {"job": NAME, "machine": NAME, "time": AMOUNT},
    {"step": AMOUNT, **_JOBS.optional, "assembly_time": AMOUNT},
)


def tables() -> Tables:
    sheets = ("operations", "jobs", "products")
    return Tables(sheets, {"assembly_stations": WHOLE}, lambda sheet: fit_of(sheet, _MAIN), _read, _write)


def _read(book: Book) -> dict[str, Any]:
    operations = book.records("operations", _MAIN, MAX_OPERATIONS, needed=True)
    listing, products = book.records("jobs", _JOBS), book.records("products", _PRODUCTS).named("product")
    routes = operations.steps("job", "step")
    listing.refer("job", routes)
    if book.has("products"):
        listing.refer("product", products)
        operations.refer("product", products)
    jobs = operations.lift("job", listing.named("job"), _JOBS.optional)
    products = operations.lift("product", listing.lift("product", products), ["assembly_time"])
    for name, job in jobs.items():
        job["operations"] = [{"machine": row["machine"], "time": row["time"]} for [row] in routes[name]]
    assembled = [{"assembly_time": 0} | product for product in products.values()]
    return book.settings | {"products": assembled, "jobs": list(jobs.values())}


def _write(shop: dict[str, Any]) -> tuple[dict[str, Any], Sheets]:
    steps = (place | step for place, step in numbered("job", shop["jobs"], "operations"))
    return {"assembly_stations": shop["assembly_stations"]}, {
        "operations": listed(_OPERATIONS, steps),
        "jobs": listed(_JOBS, shop["jobs"]),
        "products": listed(_PRODUCTS, shop["products"]),
    }
