"""Which sheet is which table."""

from jaxopt_cells.files.tables.bearing import speaks_of_a_rule
from jaxopt_cells.files.tables.book import CERTAIN, HEADED, NEAR_MISS, fit_of
from jaxopt_cells.files.tables.dates import is_date
from jaxopt_cells.files.tables.header import Columns, cells_below, find_header
from jaxopt_cells.files.tables.headings import BY_KEYWORD, has_word, sheet_role
from jaxopt_cells.files.tables.names import folded
from jaxopt_cells.files.tables.outline import outline_of
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.tables.vocabulary import (
    NEGATIONS,
    NO_ORDERS,
    OPENING_WORDS,
    OVERTIME_WORDS,
    PROVISOS,
    SHEET_WORDS,
    SHEETS,
)
from jaxopt_cells.models.shop.io import columns
from jaxopt_cells.models.shop.rules.calendars import DAYS

_RATHER_THAN_CELLS = 1.4
_OF_AN_ORDER = {"due", "deadline", "release", "material_date", "parent", "after"}


def _roles(sheet: Sheet, table: Columns) -> set[str]:
    header = find_header(sheet, table)
    return set() if header.lacks(table) else {role for role, fit in header.fits.items() if fit < BY_KEYWORD}


def fit(sheet: Sheet) -> float:
    own, header = fit_of(sheet, columns.OPERATIONS), find_header(sheet, columns.OPERATIONS)
    has_times = not header.found.keys().isdisjoint(["time", "time_each", "fixed_time", "total"])
    if has_times and own == HEADED:
        return CERTAIN
    # Parts and machines without times may as well be meant for cells.
    are_parts = (
        own and "job" in header.found and has_word(header.cells[header.found["job"][0]], "part item product")
    )
    return min(own, NEAR_MISS) * (1 if are_parts else _RATHER_THAN_CELLS)


def is_chart(sheet: Sheet) -> bool:
    outline = outline_of(sheet)
    return outline.diagonal() is not None and "machine" not in _roles(sheet, columns.SETUPS)


def is_dated(sheet: Sheet) -> bool:
    header = find_header(sheet, columns.CLOSED_DAYS)
    cells = (cells_below(sheet, header, role)[:1] for role in ("date", "start") if role in header.found)
    starts = find_header(sheet, columns.CLOSED)
    return any(is_date(cell) for own in cells for cell in own) or (
        "start" in starts.found and any(map(is_date, cells_below(sheet, starts, "start")[:1]))
    )


def _is_weekly(sheet: Sheet) -> bool:
    return not _roles(sheet, columns.SHIFTS).isdisjoint(["days", *DAYS]) and not is_dated(sheet)


def _says_closed(name: str) -> bool:
    """ "Non-working days" does, and "Holiday shifts" does not."""
    if has_word(name, OPENING_WORDS):
        return has_word(name, NEGATIONS) and has_word(name, "working worked available")
    return has_word(name, SHEET_WORDS["closed"]) and not has_word(name, "shift shifts hours work production")


def _says_extra_hours(name: str) -> bool:
    is_extra = has_word(name, "extra additional") and has_word(name, "shift shifts hours")
    return (is_extra or has_word(name, OVERTIME_WORDS)) and not has_word(
        name, f"{PROVISOS} {NEGATIONS} ban requests"
    )


def _about_steps(sheet: Sheet, named: str) -> str:
    """Whether it has bookings or pins: by its name, or by headings that can mean nothing else."""
    booked, plain = _roles(sheet, columns.BOOKINGS), find_header(sheet, columns.OPERATIONS).found.keys()
    is_of_steps = bool(booked & {"step", "machine"} and booked & columns.REPORTED.keys())
    if named in ("bookings", "pins"):
        fits = is_of_steps if named == "bookings" else _roles(sheet, columns.PINS) > {"job", "step"} & plain
        return named if fits else ""
    if not plain.isdisjoint([*columns.LENGTHS, *columns.JOB]):
        return ""
    if is_of_steps and not plain.isdisjoint(["actual_start", "actual_end", "done", "remaining"]):
        return "bookings"
    return "pins" if "job" in plain and not plain.isdisjoint(["fixed_start", "fixed_machine"]) else ""


def table_of(sheet: Sheet) -> str:
    """By its name, or else by its headings. Hours count as open or as closed only if a name says which."""
    role, name = sheet_role(sheet.name), sheet.name
    if role == "details" and _roles(sheet, columns.PRODUCTS):
        return "products"
    if role in ("jobs", "details"):
        return role if "job" in _roles(sheet, columns.JOBS) else ""
    if role not in ("operations", "machines") and (own := _about_steps(sheet, role)):
        return own
    if role in SHEETS and role not in ("bookings", "pins"):
        return role
    if has_word(name, "exception exceptions") and is_dated(sheet):
        return "closed"
    if _says_extra_hours(name) and is_dated(sheet):
        return "open"
    if _says_closed(name):
        return "breaks" if _is_weekly(sheet) else "closed"
    if fit(sheet) == CERTAIN:
        return ""
    if has_word(name, SHEET_WORDS["setups"]) and "setups" in candidates(sheet):
        return "setups"
    if has_word(name, SHEET_WORDS["materials"]):
        return "materials" if _roles(sheet, columns.MATERIALS) else _by_headings(sheet)
    is_of_shifts = has_word(name, SHEET_WORDS["shifts"]) or "calendar" in _roles(sheet, columns.SHIFTS)
    if (
        is_of_shifts
        and _is_weekly(sheet)
        and not has_word(name, "overtime extra optional cleaning break breaks")
    ):
        return "shifts"
    return _by_headings(sheet)


def _by_headings(sheet: Sheet) -> str:
    if (
        _roles(sheet, columns.BOM) >= {"assembly", "component"}
        and not _roles(sheet, columns.JOBS) & _OF_AN_ORDER
    ):
        return "bom"
    if {"from", "setup"} <= _roles(sheet, columns.SETUPS):
        return "setups"
    roles = (
        set() if "machine" in find_header(sheet, columns.OPERATIONS).found else _roles(sheet, columns.JOBS)
    )
    if has_word(sheet.name, NO_ORDERS) or has_word(sheet.name, SHEET_WORDS["materials"]):
        return ""
    if speaks_of_a_rule(sheet.name):
        return "details" if has_word(sheet.name, "due") and "due" in roles else ""
    if roles & {"quantity", "part"}:
        return "jobs"
    if roles & _OF_AN_ORDER:
        return "details"
    if _roles(sheet, columns.OPERATIONS) >= {"job", "machine"} and "name" not in map(
        folded, outline_of(sheet).header
    ):
        return ""
    kinds = (kind for kind, table in columns.RESOURCES.items() if "count" in _roles(sheet, table))
    return next((f"{kind}s" for kind in kinds), "")


def candidates(sheet: Sheet) -> list[str]:
    """The tables whose columns the sheet has."""
    texts = (cell for _, cells in sheet.top[1:] for cell in cells)
    opens = any(has_word(text, OPENING_WORDS) for text in (sheet.name, *texts))
    is_a_list = find_header(sheet, columns.SETUPS).found.keys() >= {"to"} or _roles(
        sheet, columns.SETUPS_BY_FAMILY
    ) > {"family"}
    closes = is_dated(sheet) or "end" in _roles(sheet, columns.CLOSED)
    fits = {
        "closed": closes and not opens and not _is_weekly(sheet),
        "open": closes and opens and not _is_weekly(sheet),
        "shifts": _is_weekly(sheet),
        "breaks": _is_weekly(sheet) and not opens,
        "setups": is_chart(sheet) or (is_a_list and not closes),
        "materials": _roles(sheet, columns.MATERIALS) and not closes,
        "details": _roles(sheet, columns.DETAILS) > {"job"},
        "bookings": _about_steps(sheet, "bookings"),
        "pins": _roles(sheet, columns.PINS) & {"fixed_start", "fixed_machine"},
        "jobs": "quantity" in _roles(sheet, columns.JOBS),
        "machines": _roles(sheet, columns.RESOURCES["machine"]) & {"count", "calendar"} and not closes,
    }
    return [table for table, does in fits.items() if does]
