"""A job shop's products, as jobs of a shop."""

from collections.abc import Container, Mapping
from typing import Any

from jaxopt_cells.core.limits import MAX_UNITS
from jaxopt_cells.core.schema import Number


def _unused(name: str, taken: Container[str], suffix: str) -> str:
    while name in taken:
        name += suffix
    return name


def with_assemblies(
    fields: dict[str, Any], times: Mapping[str, Number], product_of: Mapping[str, str | None], stations: int
) -> dict[str, Any]:
    """A shop's fields, with a job for each product in `times`: on the machine "assembly", after its parts."""
    jobs, machines = list(fields["jobs"]), list(fields.get("machines", ()))
    ways = (way for job in jobs for step in job["operations"] for way in step.get("options", [step]))
    machine = _unused(
        "assembly", {way["machine"] for way in ways} | {own["name"] for own in machines}, " station"
    )
    parts: dict[str | None, list[str]] = {}
    for part, product in product_of.items():
        parts.setdefault(product, []).append(part)
    taken = set(product_of)
    for product, time in times.items():
        taken.add(name := _unused(product, taken, " assembly"))
        jobs.append(
            {
                "name": name,
                "after": parts.get(product, []),
                "operations": [{"machine": machine, "time": time}],
            }
        )
    count = min(stations, len(times)) if stations > MAX_UNITS else stations
    if times:
        machines.append({"name": machine, "count": count})
    return fields | {"jobs": jobs, "machines": machines}
