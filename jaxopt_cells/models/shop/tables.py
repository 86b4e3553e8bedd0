"""The shop as tables."""

from jaxopt_cells.files.tables.book import Tables, roles_in
from jaxopt_cells.models.shop.sheets import columns, evidence, reading, writing


def tables() -> Tables:
    return Tables(
        ("operations", "jobs", "after", "products", "machines", "workers", "shifts", "closed", "setups"),
        columns.SETTINGS,
        evidence.fit,
        reading.read,
        writing.write,
        roles_in(*columns.ALL),
        recognise=evidence.table_of,
        repeatable=("shifts", "closed"),
        is_called_for=evidence.needs_a_shop,
    )
