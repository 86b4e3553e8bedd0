"""Rows of an earlier plan that a person has marked in its column `pin`."""

from typing import Any

from jaxopt_cells.core.limits import inside
from jaxopt_cells.core.ticks import exact
from jaxopt_cells.models.shop.clock import Exact
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.models.shop.replan.earlier import Earlier
from jaxopt_cells.models.shop.rules.pins import Fixed


def has_pins(solution: Any) -> bool:
    return any(isinstance(row, dict) and row.get("pin") for row in inside([solution], "operations"))


def pinned(
    problem: Shop, earlier: Earlier, now: Exact, is_reported: bool
) -> tuple[Shop, dict[tuple[str, int], str]]:
    """The problem with those rows fixed, and their pins. What the problem fixes or reports itself wins."""
    jobs, pins = {job.name: job for job in problem.jobs}, dict[tuple[str, int], str]()
    for (name, step), row in earlier.rows.items():
        operations = list(jobs[name].operations) if row.pin else []
        if not row.pin or ((own := operations[step - 1]).progress and own.progress.has_begun):
            continue
        if (row.start or 0) < now and not is_reported:  # it has begun
            continue
        keys: dict[str, Any] = {} if row.pin == "machine" else {"start": exact(row.start or 0)}
        stated = {key: value for key, value in own.fixed or () if value is not None}
        if row.pin != "start" and stated.get("machine") in (None, row.machine):
            keys |= {"machine": row.machine, "unit": row.unit}
        operations[step - 1] = own.model_copy(update={"fixed": Fixed.model_construct(**keys | stated)})
        jobs[name], pins[name, step] = (
            jobs[name].model_copy(update={"operations": tuple(operations)}),
            row.pin,
        )
    return problem.model_copy(update={"jobs": tuple(jobs.values())}) if pins else problem, pins
