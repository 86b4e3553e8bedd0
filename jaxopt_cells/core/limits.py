"""The largest input that is accepted. Each limit is applied before the work that it guards."""

from typing import Any

from jaxopt_cells.core.errors import InputError

MAX_FILE_BYTES = 128_000_000
MAX_OLD_WORKBOOK_BYTES = 32_000_000
MAX_JSON_OBJECTS = 1_000_000
MAX_TOML_CHARACTERS = 1_000_000
MAX_ROWS = 1_048_576
MAX_COLUMNS = 16_384
MAX_CELLS = 10_000_000
MAX_SHEETS = 200
MAX_RUNS = 10_000_000
MAX_VARIANTS = 10_000
MAX_DRAWS = 200_000_000
MAX_OPERATIONS = 250_000
MAX_VERTICES = 250_000
MAX_LINKS = 2_000_000
MAX_LOCATIONS = 2000
MAX_PERIODS = 1000
MAX_MATRIX_ENTRIES = 20_000_000
MAX_LEGS = 2_000_000
MAX_MACHINES = 5000
MAX_PARTS = 100_000
MAX_FAMILIES = 4000
MAX_OPTIONS = 1_000_000
MAX_STATIONS = 500
MAX_VEHICLES = 500
MAX_PATHS = 500_000
MAX_ALTERNATIVES = 256
MAX_UNITS = 1000
MAX_ALL_UNITS = 50_000
MAX_SETUPS = 500_000
MAX_WINDOWS = 1_000_000
MAX_CV = 3
MAX_YEARS = 1000
MAX_NUMBER = 10**18


def inside(records: list[Any], key: str) -> list[Any]:
    """The entries of every list under `key`, in records that have not been validated yet."""
    lists = (record.get(key) for record in records if isinstance(record, dict))
    return [item for items in lists if isinstance(items, list | tuple) for item in items]


def length(value: object) -> int:
    """The entries of a list that has not been validated yet."""
    return len(value) if isinstance(value, list | tuple) else 0


def refuse_above(count: int, limit: int, things: str) -> None:
    if count > limit:
        raise InputError(f"{count:,} {things} are more than the limit of {limit:,}")


def refuse_unfitting(setting: str, wanted: int | None, most: int) -> None:
    if wanted and wanted > most:
        raise InputError(f"{setting}: at most {most:,} fit in memory for a problem of this size")
