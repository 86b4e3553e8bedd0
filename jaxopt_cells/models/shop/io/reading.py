"""A shop from its sheets."""

import datetime
from typing import Any

from jaxopt_cells.core.limits import MAX_OPERATIONS, MAX_OPTIONS, refuse_above
from jaxopt_cells.core.reading import fact
from jaxopt_cells.files.tables.body import refuse_long
from jaxopt_cells.files.tables.book import Book
from jaxopt_cells.files.tables.header import Header, find_header
from jaxopt_cells.files.tables.hints import OMIT
from jaxopt_cells.files.tables.records import Named, Records
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.models.scheduling.lengths import Lengths
from jaxopt_cells.models.scheduling.routings import Routings
from jaxopt_cells.models.scheduling.row_meanings import ALTERNATIVES
from jaxopt_cells.models.shop.assemblies import with_assemblies
from jaxopt_cells.models.shop.clock import SECONDS
from jaxopt_cells.models.shop.io import columns, progress, time_zero, weeks
from jaxopt_cells.models.shop.io.changeovers import Changeovers
from jaxopt_cells.models.shop.io.closures import add_windows, dated_tables
from jaxopt_cells.models.shop.io.links import Links
from jaxopt_cells.models.shop.io.needs import Needs
from jaxopt_cells.models.shop.io.operations import Operations
from jaxopt_cells.models.shop.io.orders import Orders
from jaxopt_cells.models.shop.io.ovens import give_sizes
from jaxopt_cells.models.shop.io.pins import add_pins
from jaxopt_cells.models.shop.io.positions import make_positions
from jaxopt_cells.models.shop.io.resources import Resources
from jaxopt_cells.models.shop.io.shift_rows import ask_for_days, names_no_days
from jaxopt_cells.models.shop.io.shifts import Calendars, shift_tables
from jaxopt_cells.models.shop.io.step_lookup import StepLookup
from jaxopt_cells.models.shop.objective import TERMS
from jaxopt_cells.models.uncertain.cells import criterion_in

_SATURDAY = 5


def read(book: Book) -> dict[str, Any]:
    table, listing = _main_tables(book)
    after, products = book.records("after", columns.AFTER), book.records("products", columns.PRODUCTS)
    details = [
        book.records(name, columns.without_roles(columns.DETAILS, _idle_roles(book)))
        for name in book.each("details")
    ]
    details += [book.records(name, columns.MATERIALS) for name in book.each("materials")]
    bill, resources, changeovers = book.records("bom", columns.BOM), Resources(book), Changeovers(book)
    shifts, closures = shift_tables(book), dated_tables(book)
    breaks = [book.records(name, columns.BREAKS) for name in book.each("breaks")]
    bookings = [book.records(name, columns.BOOKINGS) for name in book.each("bookings")]
    pins = [book.records(name, columns.PINS) for name in book.each("pins")]
    book.values.settle()

    routings = Routings(table, resources.names, resources.owners["worker"])
    orders = Orders(routings, listing, details, book.objective or book.settings.get("objective"))
    jobs, lengths = orders.jobs, Lengths(table, orders.has_quantities, orders.quantities_by_row())
    needs = Needs(table, resources)
    helpers = [*routings.names("setup_worker", orders.routes.values()), *changeovers.workers(), *needs.crews]
    resources.note_use(routings, dict.fromkeys(orders.routes.values()), helpers, needs.names())
    of_waits = {row["wait_calendar"] for row in table.rows if "wait_calendar" in row}
    calendars = Calendars(resources, shifts, breaks, of_waits | resources.calendars_of_units)
    resources.add_calendars_of_units()
    operations = Operations(routings, lengths, resources, needs)
    for name, job in jobs.items():
        job["operations"] = operations.of(orders.routes[name])
        for key in ("after", "parent", "status", "fixed_start", "fixed_machine"):
            job.pop(key, None)
        if "earliest_finish" in job:
            job["operations"][-1]["release"] = job.pop("earliest_finish")
            fact("an order's last step starts no sooner than its earliest finish")
    give_sizes(resources, jobs)
    lookup = StepLookup(routings, jobs, orders.routes)
    for own in (listing, *pins):
        add_pins(lookup, own)
    progress.Reports(lookup).add(listing, bookings)

    after.refer("job", jobs)
    links = Links(jobs, orders.parts)
    links.add_from_operations(routings, orders.routes)
    for own in (listing, after, *details):
        links.add_from(own, "after")
        links.add_from(own, "parent")
    links.add_bill_of_materials(bill, routings.steps)
    setups = changeovers.setups(resources)
    if setups and not resources.is_literal:
        changeovers.find_families(jobs, orders.tables())
        changeovers.ask_about_missing_families(jobs, setups)
    for key, own in closures:
        add_windows(resources, key, own, book.values.durations.unit)
    if resources.used["worker"] and not resources.is_literal:
        make_positions(resources, jobs, setups, table)
    operations.add_working_week()

    fields = _with_products(book, table, products, {"setups": setups, **resources.fields()}, jobs)
    fields["clock"] = time_zero.clock_of(book, fields)
    for own in calendars.hours:
        if names_no_days(own) and not _is_done_on_a_weekday(fields, book):
            ask_for_days(own)
    weights = {term: book.settings[term] for term in book.settings if term in TERMS}
    fields |= {"cv": book.settings.get("cv"), "criterion": criterion_in(book.settings)}
    return fields | {"objective": weights or book.settings.get("objective")}


def _idle_roles(book: Book) -> set[str]:
    """A cost only describes unless the objective counts it, and so does a size without an oven."""
    hints = book.sheet("operations").hints
    has_ovens = (
        book.has("machines")
        and "batch" in find_header(book.sheet("machines"), columns.RESOURCES["machine"]).found
    )
    counts_cost = "cost" in book.settings or "cost" in str(book.objective or book.settings.get("objective"))
    roles = {"cost": counts_cost, "size": has_ovens}
    return set() if hints.is_literal else {role for role, counts in roles.items() if not counts} - hints.roles


def _main_tables(book: Book) -> tuple[Records, Records]:
    """The operations and the orders. A product is a part, unless it has a time of assembly."""
    header = find_header(book.sheet("operations"), columns.OPERATIONS_OF_PRODUCTS)
    has_products = (
        book.has("products")
        or "assembly_time" in header.found
        or "product" in book.sheet("operations").hints.roles
    )
    own = columns.OPERATIONS_OF_PRODUCTS if has_products else columns.OPERATIONS
    _refuse_too_many_steps(book.sheet("operations"), header)
    idle = _idle_roles(book)
    silent = progress.idle_roles(book)
    table = book.records("operations", columns.without_roles(own, idle | silent), MAX_OPTIONS, needed=True)
    own = columns.JOBS_OF_PRODUCTS if book.has("products") else columns.JOBS
    idle |= set() if progress.reports_on_steps(book, silent) else {"status"}
    listing = book.records("jobs", columns.without_roles(own, idle))
    if listing.places and not listing.rows and not table.sheet.hints.is_literal:
        raise book.sheet("jobs").error("there are no orders below the header")
    return table, listing


def _refuse_too_many_steps(sheet: Sheet, header: Header) -> None:
    """Before any cell is interpreted. Only rows that share a step let a table be longer."""
    places = [header.found[role][0] for role in ("job", "step") if role in header.found]
    if "step" not in header.found and ALTERNATIVES not in sheet.hints.columns:
        refuse_long(sheet, MAX_OPERATIONS)
    elif len(places) == 2 and MAX_OPERATIONS < sheet.size <= MAX_OPTIONS and OMIT not in sheet.hints.columns:
        (job, step), rows = places, sheet.rows[header.position + 1 :]
        steps = {(cells[job], cells[step]) for _, cells in rows if len(cells) > max(job, step)}
        refuse_above(len(steps), MAX_OPERATIONS, "operations")


def _is_done_on_a_weekday(fields: dict[str, Any], book: Book) -> bool:
    """Whether all the work fits into the first day's shift, so that the days of the shifts cannot matter."""
    clock, steps = fields["clock"], [(job, step) for job in fields["jobs"] for step in job["operations"]]
    if clock["unit"] not in SECONDS or fields["setups"] or len(fields["calendars"]) > 1:
        return False
    is_plain = all(step.keys() <= {"name", "machine", "time", "time_each"} for _, step in steps)
    times = [(step.get("time", 0), step.get("time_each", 0), job.get("quantity", 1)) for job, step in steps]
    if not is_plain or any(isinstance(time, dict) for own in times for time in own):
        return False
    is_stated = book.begin is not None or "start" in book.settings
    is_a_weekday = not is_stated or datetime.datetime.fromisoformat(clock["start"]).weekday() < _SATURDAY
    work = sum(time + each * quantity for time, each, quantity in times) * SECONDS[clock["unit"]]
    is_free = not any(job.get("release") for job in fields["jobs"]) and not any(
        own.keys() & {"closed", "units", "efficiency"} for own in fields["machines"]
    )
    return is_a_weekday and is_free and 7 * work <= weeks.open_seconds(fields["calendars"][0]["weekly"])


def _with_products(
    book: Book, table: Records, products: Records, fields: dict[str, Any], jobs: Named
) -> dict[str, Any]:
    """As in a job shop, a product with a time of assembly follows its parts."""
    times = table.lift("product", products.named("product"), ["assembly_time"])
    has_times = any("assembly_time" in product for product in times.values())
    assembled = {name: product.get("assembly_time", 0) for name, product in times.items() if has_times}
    product_of = {name: job.pop("product", None) for name, job in jobs.items()}
    for job in jobs.values():
        job.pop("part", None)
    fields["jobs"] = list(jobs.values())
    return (
        with_assemblies(fields, assembled, product_of, book.settings.get("assembly_stations", 1))
        if assembled
        else fields
    )
