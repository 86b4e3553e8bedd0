"""The shop as tables."""

from jaxopt_cells.files.tables.book import Tables, roles_in
from jaxopt_cells.models.shop.io import columns, evidence, reading, writing

_REPEATABLE = ("shifts", "breaks", "closed", "open", "setups", "details", "materials", "bookings", "pins")


def tables() -> Tables:
    return Tables(
        (
            "operations",
            "jobs",
            "after",
            "products",
            "bom",
            "machines",
            "workers",
            "tools",
            "unit_calendars",
            *_REPEATABLE,
        ),
        columns.SETTINGS,
        evidence.fit,
        reading.read,
        writing.write,
        roles_in(*columns.ALL),
        recognise=evidence.table_of,
        repeatable=_REPEATABLE,
        candidates=evidence.candidates,
    )
