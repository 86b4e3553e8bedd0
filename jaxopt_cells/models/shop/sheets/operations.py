"""The operations of the jobs, and what each follows."""

import json
import re
from functools import partial
from typing import Any

from jaxopt_cells.core.errors import shown, unknown
from jaxopt_cells.core.reading import fact
from jaxopt_cells.files.tables.hints import IGNORE, option
from jaxopt_cells.files.tables.records import Named, Records
from jaxopt_cells.models.scheduling.lengths import Lengths
from jaxopt_cells.models.scheduling.routings import Routings, Way
from jaxopt_cells.models.shop.sheets import columns
from jaxopt_cells.models.shop.sheets.resources import Resources
from jaxopt_cells.models.shop.sheets.spreads import Spreads

ANSWERS = dict.fromkeys(["yes", "y", "true", "1", "x"], True) | dict.fromkeys(
    ["no", "n", "false", "0"], False
)
_KEYS = {"step_name": "name", "step_family": "family", "wait": "wait"}
_BETWEEN_NAMES = re.compile(r"\s*[;,|]\s*")


class Operations:
    def __init__(self, routings: Routings, lengths: Lengths, resources: Resources) -> None:
        self._routings, self._table, self._lengths = routings, routings.table, lengths
        self._resources, self._spreads = resources, Spreads(routings.table)
        places = self._table.places
        self._traits = [
            key for key in columns.STEP if key in places or (key == "step_family" and "family" in places)
        ]

    def of(self, route: str) -> list[dict[str, Any]]:
        return list(map(self._operation, self._routings.steps[route]))

    def _operation(self, rows: list[int]) -> dict[str, Any]:
        options = []
        for way in self._routings.ways(rows):
            keys: dict[str, Any] = self._spreads.applied(
                partial(self._lengths.of, index=rows[0]), way, rows[0]
            )
            keys |= {key: way[key] for key in ("worker", "cv") if key in way}
            for machine in self._resources.groups.get(way["machine"]) or [way["machine"]]:
                options.append({"machine": machine, **keys})
                if "mtbf" in way or "mttr" in way:
                    self._note_failures(machine, way, rows[0])
        operation: dict[str, Any] = options[0] if len(options) == 1 else {"options": options}
        if name := self._routings.name_of(rows):
            operation["name"] = name
        return operation | self._own_keys(rows) if self._traits else operation

    def _note_failures(self, name: str, way: Way, index: int) -> None:
        machine = self._resources.owner("machine", name)
        for key in (key for key in columns.FAILURES if key in way):
            if (earlier := machine.setdefault(key, way[key])) != way[key]:
                raise self._table.error(
                    index, key, f"is {shown(way[key])}, but elsewhere {shown(name)} has {shown(earlier)}"
                )

    def _own_keys(self, rows: list[int]) -> dict[str, Any]:
        """What holds for the whole step may stand on any of its rows."""
        table, step, source = self._table, dict[str, Any](), {}
        for index, column in ((index, column) for index in rows for column in self._traits):
            if (value := table.rows[index].get(column)) is not None:
                if step.setdefault(column, value) != value:
                    role = column if column in table.places else "family"
                    raise table.error(index, role, f"differs from {shown(step[column])} in the same step")
                source[column] = index
        keys = {key: step[column] for column, key in _KEYS.items() if column in step}
        if "pausable" in step:
            if step["pausable"].casefold() not in ANSWERS:
                raise table.error(
                    source["pausable"], "pausable", f"must be yes or no, not {shown(step['pausable'])}"
                )
            keys["pausable"] = ANSWERS[step["pausable"].casefold()]
        if "after_steps" in step:
            try:
                keys["after"] = json.loads(f"[{step['after_steps'].removeprefix('none')}]")
            except (ValueError, RecursionError):
                cause = 'must be "none", or numbers of steps with commas between them'
                raise table.error(source["after_steps"], "after_steps", cause) from None
        fixed = {key: step[f"fixed_{key}"] for key in columns.FIXED if f"fixed_{key}" in step}
        return keys | {"fixed": fixed} if fixed else keys


def _names_in(cell: str, known: Any) -> list[str]:
    return [cell] if cell in known else [name for name in _BETWEEN_NAMES.split(cell) if name]


def link_jobs(table: Records, jobs: Named) -> None:
    """From a column that names the jobs which each one follows."""
    for index, row in enumerate(table.rows):
        for name in _names_in(row["after"], jobs) if "after" in row and row["job"] in jobs else ():
            if name not in jobs:
                raise table.error(index, "after", unknown("job", name, jobs))
            if (
                name not in (earlier := jobs[row["job"]].setdefault("after", []))
                or table.sheet.hints.is_literal
            ):
                earlier.append(name)


def link_operations(routings: Routings, jobs: Named, routes: dict[str, str]) -> None:
    """A table of operations may name predecessors: steps of the same job, or other jobs."""
    table = routings.table
    cells = [(row["job"], row["after"]) for row in table.rows if "after" in row]
    places = {
        route: {table.rows[rows[0]].get("step"): place for place, rows in enumerate(steps, 1)}
        for route, steps in (routings.steps.items() if cells else ())
    }
    are_steps = all(name in places[job] for job, cell in cells for name in _names_in(cell, places[job]))
    are_jobs = all(name in jobs and name != job for job, cell in cells for name in _names_in(cell, jobs))
    if not cells or (are_jobs and not are_steps):
        link_jobs(table, jobs)
        return
    heading = table.heading("after")
    if are_jobs or not are_steps:
        cause = (
            f"{shown(heading)} must name earlier steps of the same job, "
            "or else other jobs, and leave no doubt which"
        )
        raise table.sheet.error(f"{cause}; {option(IGNORE, heading)} keeps the steps in their order")
    is_complete = 2 * len(cells) >= sum(len(steps) - 1 for steps in routings.steps.values())
    fact(
        f"a step follows those under {shown(heading)}, "
        f"or else {'none' if is_complete else 'the step before it'}"
    )
    for name, route in routes.items():
        for operation, rows in zip(jobs[name]["operations"], routings.steps[route], strict=True):
            earlier = [
                places[route][step] for step in _names_in(table.rows[rows[0]].get("after", ""), places[route])
            ]
            if earlier or is_complete:
                operation["after"] = earlier
