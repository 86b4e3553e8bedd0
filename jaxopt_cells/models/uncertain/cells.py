"""A criterion and a fuzzy amount as the cells of tables."""

from collections.abc import Mapping
from typing import Any

from jaxopt_cells.files.tables.records import Records
from jaxopt_cells.files.tables.values import AMOUNT, NAME

CRITERION = {"criterion": NAME, "confidence": AMOUNT, "budget": AMOUNT}
"""The keys in a sheet of settings."""

PEAK = "peak"
"""The part that a crisp amount has too."""
PARTS = ("low", PEAK, "plateau_end", "high", "sigma", "width", "slope")
FORMS = {
    "triangular": ["low", PEAK, "high"],
    "trapezoidal": ["low", PEAK, "plateau_end", "high"],
    "normal": [PEAK, "sigma"],
    "bell": [PEAK, "width", "slope"],
}
DEMAND_COLUMNS = {part: "demand" if part == PEAK else part for part in PARTS}
"""The column of each part."""


def criterion_in(settings: Mapping[str, Any]) -> Any:
    """As in the JSON form, or None if the settings have none of its keys."""
    numbers = {key: settings[key] for key in ("confidence", "budget") if key in settings}
    return (
        {"kind": settings.get("criterion", "expected"), **numbers} if numbers else settings.get("criterion")
    )


def criterion_settings(criterion: Mapping[str, Any] | None) -> dict[str, Any]:
    return {key: criterion.get(key, criterion["kind"]) for key in CRITERION} if criterion else {}


def amount_of(parts: Mapping[str, Any]) -> Any:
    """As in the JSON form, or None if these parts make no amount."""
    filled = [part for part in PARTS if part in parts]
    for form, needed in FORMS.items():
        if filled == needed:
            keyed = {"centre" if part == PEAK else part: parts[part] for part in needed}
            return {form: list(keyed.values()) if "low" in keyed else keyed}
    return parts[PEAK] if filled == [PEAK] else None


def parts_of(amount: Any) -> dict[str, Any]:
    if not isinstance(amount, dict):
        return {PEAK: amount}
    [(form, values)] = amount.items()
    return dict(zip(FORMS[form], values.values() if isinstance(values, dict) else values, strict=True))


def demand_in(table: Records, index: int) -> Any:
    """That of a row with `DEMAND_COLUMNS`."""
    row = table.rows[index]
    if (demand := amount_of({part: row[key] for part, key in DEMAND_COLUMNS.items() if key in row})) is None:
        forms = "; ".join(", ".join(map(DEMAND_COLUMNS.__getitem__, parts)) for parts in FORMS.values())
        raise table.error(index, "demand", f"fill this column alone, or one of these sets: {forms}")
    return demand


def demand_cells(demand: Any) -> dict[str, Any]:
    return {DEMAND_COLUMNS[part]: cell for part, cell in parts_of(demand).items()}
