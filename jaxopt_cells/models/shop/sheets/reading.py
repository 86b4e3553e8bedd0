"""A shop from its sheets."""

import datetime
from collections.abc import Iterator
from typing import Any

from jaxopt_cells.core.errors import InputError, located
from jaxopt_cells.core.limits import MAX_OPTIONS
from jaxopt_cells.core.reading import doubt, fact, journal
from jaxopt_cells.files.tables.book import Book
from jaxopt_cells.files.tables.durations import ASK_FOR_UNIT, unit_named
from jaxopt_cells.files.tables.records import Named, Records
from jaxopt_cells.models.scheduling.lengths import Lengths
from jaxopt_cells.models.scheduling.routings import Routings
from jaxopt_cells.models.shop.assemblies import with_assemblies
from jaxopt_cells.models.shop.clock import SECONDS
from jaxopt_cells.models.shop.fields import TERMS
from jaxopt_cells.models.shop.sheets import columns
from jaxopt_cells.models.shop.sheets.changeovers import changeovers_in, find_families
from jaxopt_cells.models.shop.sheets.closures import add_closures, closure_tables
from jaxopt_cells.models.shop.sheets.operations import Operations, link_jobs, link_operations
from jaxopt_cells.models.shop.sheets.orders import Orders
from jaxopt_cells.models.shop.sheets.resources import Resources
from jaxopt_cells.models.shop.sheets.shifts import add_shifts, shift_tables
from jaxopt_cells.models.uncertain.cells import criterion_in


def read(book: Book) -> dict[str, Any]:
    table = book.records("operations", columns.OPERATIONS, MAX_OPTIONS, needed=True)
    listing = book.records("jobs", columns.JOBS_OF_PRODUCTS if book.has("products") else columns.JOBS)
    if book.has("jobs") and not listing.rows and not table.sheet.hints.is_literal:
        raise book.sheet("jobs").error("there are no orders below the header")
    links, products = book.records("after", columns.AFTER), book.records("products", columns.PRODUCTS)
    resources, setups = Resources(book), changeovers_in(book)
    shifts, closures = shift_tables(book), closure_tables(book)
    book.values.settle()

    routings = Routings(table, resources.names)
    orders = Orders(routings, listing, book.objective or book.settings.get("objective"))
    jobs, lengths = orders.jobs, Lengths(table, orders.has_quantities, orders.quantities_by_row())
    operations = Operations(routings, lengths, resources)
    for name, job in jobs.items():
        job["operations"] = operations.of(orders.routes[name])
        job.pop("after", None)
    links.refer("job", jobs)
    link_operations(routings, jobs, orders.routes)
    for own in (listing, links):
        link_jobs(own, jobs)
    if setups and not table.sheet.hints.is_literal:
        find_families(book, setups, jobs)
    resources.note_use(jobs)
    add_shifts(resources, shifts)
    for own in closures:
        add_closures(resources, own, book.values.durations.unit)
    fields = _with_products(book, table, products, {"setups": setups, **resources.fields()}, jobs)
    weights = {term: book.settings[term] for term in book.settings if term in TERMS}
    fields |= {"cv": book.settings.get("cv"), "criterion": criterion_in(book.settings)}
    return fields | {"objective": weights or book.settings.get("objective"), "clock": _clock(book, fields)}


def _with_products(
    book: Book, table: Records, products: Records, fields: dict[str, Any], jobs: Named
) -> dict[str, Any]:
    """As in a job shop, a product with a time of assembly follows its parts."""
    times = table.lift("product", products.named("product"), ["assembly_time"])
    assembled = {
        name: product["assembly_time"] for name, product in times.items() if "assembly_time" in product
    }
    product_of = {name: job.pop("product", None) for name, job in jobs.items()}
    for job in jobs.values():
        job.pop("part", None)
    fields["jobs"] = list(jobs.values())
    return (
        with_assemblies(fields, assembled, product_of, book.settings.get("assembly_stations", 1))
        if assembled
        else fields
    )


def _instants(fields: dict[str, Any]) -> Iterator[Any]:
    for job in fields["jobs"]:
        yield from map(job.get, ("release", "due", "deadline"))
        yield from (step["fixed"].get("start") for step in job["operations"] if "fixed" in step)
    for owner in (owner for kind in columns.OWNERS for owner in fields[f"{kind}s"]):
        for window in owner.get("closed", ()):
            yield from window if isinstance(window, list) else [window]


def _clock(book: Book, fields: dict[str, Any]) -> dict[str, Any] | None:
    """A shop has one if it has dates or shifts, or if its start is given."""
    values, start = book.values, book.settings.get("start")
    if "unit" in book.settings and unit_named(book.settings["unit"]) != values.durations.unit:
        raise InputError(
            f"the workbook's times are in {book.settings['unit']}s, so --unit cannot say otherwise"
        )
    if book.begin is not None:
        with located("--begin"):
            start = values.dates.alone(book.begin)
    has_shifts = any("weekly" in calendar for calendar in fields["calendars"])
    if (
        start is None
        and not has_shifts
        and not any(isinstance(instant, str) for instant in _instants(fields))
    ):
        return None
    if values.durations.unit not in SECONDS:
        raise InputError(f"dates and shifts need the unit of the times; {ASK_FOR_UNIT}")
    if values.instant_without_date:
        raise InputError(f"{values.instant_without_date}: a time of day needs its date")
    if start is None:
        start = _usual_start(fields["jobs"])
    else:
        fact(f"time 0 is {start}")
    if "start" not in book.settings:
        journal().options["begin"] = start
    return {"start": start, "unit": values.durations.unit}


def _usual_start(jobs: list[dict[str, Any]]) -> str:
    releases = [job["release"] for job in jobs if isinstance(job.get("release"), str)]
    start = min(releases, key=datetime.datetime.fromisoformat, default=datetime.date.today().isoformat())
    (fact if releases else doubt)(
        f"time 0 is {'the earliest release' if releases else 'today'}, {start}; --begin gives another"
    )
    return start
