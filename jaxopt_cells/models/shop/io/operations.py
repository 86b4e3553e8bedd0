"""The operations of the jobs."""

import json
from functools import partial
from typing import Any

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.questions import ignore
from jaxopt_cells.core.reading import ask
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.files.tables.cells import ANSWERS
from jaxopt_cells.models.scheduling.lengths import Lengths
from jaxopt_cells.models.scheduling.routings import TELLING_APART, Routings, Way
from jaxopt_cells.models.shop.io import columns
from jaxopt_cells.models.shop.io.needs import Needs
from jaxopt_cells.models.shop.io.resources import Resources
from jaxopt_cells.models.shop.io.spreads import Spreads
from jaxopt_cells.models.shop.io.working_days import WEEKDAYS, WorkingDays

_MAY_BE_BY_STEP = {"step_family": ["family"], "step_release": ["release", "material_date"]}


class Operations:
    def __init__(self, routings: Routings, lengths: Lengths, resources: Resources, needs: Needs) -> None:
        self._needs = needs
        self._routings, self._table, self._lengths = routings, routings.table, lengths
        self._resources, self._spreads = resources, Spreads(routings.table)
        self._days = WorkingDays(routings.table, resources)
        places = self._table.places
        listing = resources.listings["machine"]
        if resources.setups and any(row.get("setup") for row in self._table.rows):
            cause = "both the machines and the operations have setups, which may add up or replace each other"
            ask(
                listing.sheet.about(cause), ignore(listing.label("setup")), ignore(self._table.label("setup"))
            )
        self._is_plain = not (
            resources.groups or resources.alternatives or resources.setups or self._days.roles
        ) and places.keys().isdisjoint(
            ["worker", "alternative", *columns.OPTION, *columns.SPREAD, *columns.FAILURES]
        )
        self._traits = [
            key
            for key in columns.STEP
            if key in places or not places.keys().isdisjoint(_MAY_BE_BY_STEP.get(key, ()))
        ]

    def of(self, route: str) -> list[dict[str, Any]]:
        routings, steps = self._routings, self._routings.steps[route]
        if self._is_plain and self._lengths.is_as_stated and routings.is_plain and not self._traits:
            rows = [self._table.rows[index] for step in steps for index in step]
            if len(rows) == len(steps) and all("time" in row and "own_quantity" not in row for row in rows):
                key = "step" if routings.has_named_steps else ""
                return [
                    {"machine": row["machine"], "time": row["time"], "name": row.get(key)} for row in rows
                ]
        return list(map(self._operation, steps))

    def _operation(self, rows: list[int]) -> dict[str, Any]:
        ways, index = self._routings.ways(rows), rows[0]
        if self._is_plain:
            options = [{"machine": way["machine"], **self._lengths.of(way, index)} for way in ways]
        else:
            options = self._options(ways, index)
        operation: dict[str, Any] = options[0] if len(options) == 1 else {"options": options}
        if name := self._routings.name_of(rows):
            operation["name"] = name
        return operation | self._own_keys(rows) if self._traits else operation

    def _options(self, ways: list[Way], index: int) -> list[dict[str, Any]]:
        """A machine that the step names itself wins over the same one as an alternative."""
        named, options = {way["machine"] for way in ways}, {}
        for way in ways:
            for machine in self._resources.machines_for(way["machine"], way.get("alternative")):
                if machine == way["machine"] or machine not in named:
                    for worker in self._resources.people_for(way.get("worker")):
                        own = way | {"machine": machine} | ({"worker": worker} if worker else {})
                        options[tuple(map(own.get, TELLING_APART))] = self._option(machine, own, index)
        return list(options.values())

    def _option(self, machine: str, way: Way, index: int) -> dict[str, Any]:
        if "mtbf" in way or "mttr" in way:
            self._note_failures(machine, way, index)
        keys = self._spreads.applied(partial(self._times, machine, index), way, index)
        keys |= {key: way[key] for key in ("worker", "cv", *columns.PLAIN["option"]) if key in way}
        option = self._needs.applied({"machine": machine, **keys}, way)
        return option | {"machine": None} if machine == columns.NO_MACHINE and "needs" in option else option

    def add_working_week(self) -> None:
        if self._days.has_waits_on_weekdays:
            self._resources.owner("calendar", WEEKDAYS["name"]).update(WEEKDAYS)

    def _times(self, machine: str, index: int, way: Way) -> dict[str, Any]:
        keys = self._lengths.of(self._days.applied(way, machine), index)
        if setup := self._resources.setups.get(machine):
            keys["time"] = plain(exact(keys.get("time", 0)) + exact(setup))
        return keys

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
                    role = next(
                        own for own in (column, *_MAY_BE_BY_STEP.get(column, ())) if own in table.places
                    )
                    raise table.error(index, role, f"differs from {shown(step[column])} in the same step")
                source[column] = index
        keys = {key: step[own.role] for key, own in columns.PLAIN["step"].items() if own.role in step}
        if "wait" in keys and "wait_calendar" in keys:
            keys["wait"] = self._days.wait(keys["wait"], keys["wait_calendar"])
        elif "wait" in keys and self._days.has_waits_on_weekdays:
            keys |= {"wait": self._days.on_weekdays(keys["wait"]), "wait_calendar": WEEKDAYS["name"]}
        for key in (key for key in keys if columns.PLAIN["step"][key].kind == "yes or no"):
            if keys[key].casefold() not in ANSWERS:
                raise table.error(source[key], key, f"must be yes or no, not {shown(keys[key])}")
            keys[key] = ANSWERS[keys[key].casefold()]
        if "after_steps" in step:
            try:
                keys["after"] = json.loads(f"[{step['after_steps'].removeprefix('none')}]")
            except (ValueError, RecursionError):
                cause = 'must be "none", or numbers of steps with commas between them'
                raise table.error(source["after_steps"], "after_steps", cause) from None
        fixed = {key: step[f"fixed_{key}"] for key in columns.FIXED if f"fixed_{key}" in step}
        return keys | {"fixed": fixed} if fixed else keys
