"""A table with a row for each operation, as the jobs' steps and their options."""

import re
from collections.abc import Collection, Iterable, Iterator
from itertools import product
from typing import Any

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.limits import MAX_OPTIONS, refuse_above
from jaxopt_cells.core.questions import column
from jaxopt_cells.core.reading import ask_which, fact, journal
from jaxopt_cells.files.tables.carrying import carried_cells, carry_for_job
from jaxopt_cells.files.tables.header import Columns
from jaxopt_cells.files.tables.lists import ARROW, choices_in, names_in
from jaxopt_cells.files.tables.naming import RESOURCES
from jaxopt_cells.files.tables.outline import is_filled
from jaxopt_cells.files.tables.records import Named, Records
from jaxopt_cells.files.tables.steps import Steps, steps_of
from jaxopt_cells.files.tables.values import DURATION, NAME, Kind
from jaxopt_cells.models.scheduling import row_meanings
from jaxopt_cells.models.scheduling.row_meanings import PARALLEL, REPEATED, TIMED

TIMES = DURATION._replace(may_list=True)
"""For a column that may hold a time for each of a cell's machines."""
Way = dict[str, Any]
"""A row with one machine, one worker, and one time in each of its columns."""

TELLING_APART = "machine", "worker", "needs", "setup_worker", "cost"
"""The options of a step differ in one of these."""

_AND = re.compile(r"\s*[+&]\s*|\s+and\s+", re.IGNORECASE)


def operation_columns(required: dict[str, Kind], optional: dict[str, Kind]) -> Columns:
    names = {"job": NAME, "machine": NAME}
    optional = {"step": NAME, **optional, "part": NAME, "options": NAME}
    return Columns(names | required, optional, has_groups=True, needed=["time"])


def name_order_lines(table: Records, orders: Collection[str]) -> None:
    """Make a job of each part of these orders."""
    for row in (row for row in table.rows if row["job"] in orders and "part" in row):
        row["job"] = f"{row['job']} / {row['part']}"
    if orders:
        fact(table.sheet.about("each part of an order with several is a job, named after both"))


class Routings:
    """`steps` are those of each job.

    Where rows are done side by side, `stages` has the size of each group.
    """

    def __init__(self, table: Records, known: Collection[str] = (), workers: Collection[str] = ()) -> None:
        """`known` are the machines and workers that other sheets list."""
        self.table = table
        row_meanings.ask_which_is_the_job(table)
        if "part" in table.places:
            name_order_lines(table, row_meanings.orders_of_several_parts(table))
        self.steps: dict[str, Steps] = steps_of(table, "job")
        self.stages: dict[str, list[int]] = {}
        self._regroup(workers)
        self._lists = {role: self._lists_in(role, known) for role in ("machine", "worker")}
        self.is_plain = not any(self._lists.values()) and not any(
            type(row.get(role)) is tuple for role in TIMED if role in table.places for row in table.rows
        )
        self._options, self._carried = 0, carried_cells(table)
        self.has_named_steps = "step" in table.places and any(
            table.rows[rows[0]].get("step", str(place)) != str(place)
            for steps in self.steps.values()
            for place, rows in enumerate(steps, 1)
        )

    def _regroup(self, workers: Collection[str]) -> None:
        table = self.table
        if row_meanings.is_a_choice(table, self.steps):
            self.steps = {job: [[index for [index] in steps]] for job, steps in self.steps.items()}
        elif (meaning := row_meanings.meaning_of_shared_steps(table, self.steps, workers)) == PARALLEL:
            self.stages = {job: list(map(len, steps)) for job, steps in self.steps.items()}
            self.steps = {
                job: [[index] for rows in steps for index in rows] for job, steps in self.steps.items()
            }
        elif meaning == REPEATED:
            for rows in (rows for steps in self.steps.values() for rows in steps):
                ways = {tuple(map(table.rows[i].get, TELLING_APART)): i for i in reversed(rows)}
                rows[:] = sorted(ways.values())

    def _lists_in(self, role: str, known: Collection[str]) -> dict[str, list[str]]:
        table, naming = self.table, self.table.values.naming
        if role not in table.places or table.sheet.hints.is_literal:
            return {}
        first_row = {row[role]: index for index, row in reversed(list(enumerate(table.rows))) if role in row}
        for cell in (cell for cell in first_row if not is_filled(cell) and not cell.isalpha()):
            raise table.error(first_row[cell], role, f"{shown(cell)} names no {role}")
        heading, label = table.heading(role), table.label(role)
        are_lists = table.says("options", role)
        choices = choices_in(first_row, heading, known, are_lists)
        lists = {
            cell: list(dict.fromkeys(naming.one(RESOURCES, name) for name in names))
            for cell, names in sorted(choices.lists.items(), key=lambda pair: first_row[pair[0]])
        }
        for cell in () if table.is_given(role) else (cell for cell in first_row if cell not in known):
            if ARROW.search(cell):
                cause = f"{shown(cell)} seems to be a route; give each step a row, with its time"
                raise table.error(first_row[cell], role, cause)
            as_one = column(role, label, "it is one name")
            if cell in choices.unclear or cell in choices.kept:
                text = table.about(first_row[cell], role, f"{shown(cell)} may be one {role} or more")
                ask_which(
                    text,
                    as_one,
                    *([column("options", label, "it lists a choice")] if role == "machine" else []),
                )
            elif len(parts := _AND.split(cell)) > 1 and any(naming.known(RESOURCES, part) for part in parts):
                cause = (
                    f"{shown(cell)} may be resources that are needed together, which go into a column Needs"
                )
                ask_which(table.about(first_row[cell], role, cause), as_one)
        for cell in list(lists)[:1]:
            fact(
                table.sheet.about(
                    f"{shown(cell)} and its like are a choice of one {role}, here from {len(lists[cell])}"
                )
            )
        return lists

    def names(self, role: str, routes: Iterable[str]) -> dict[str, None]:
        """The machines or the workers of these routes, in order of first use."""
        rows = (self.table.rows[index] for route in routes for step in self.steps[route] for index in step)
        cells = dict.fromkeys(row[role] for row in rows if role in row) if role in self.table.places else {}
        if role == "alternative":
            return dict.fromkeys(
                self.table.values.naming.one(RESOURCES, own) for cell in cells for own in names_in(cell)
            )
        return dict.fromkeys(name for cell in cells for name in self._lists.get(role, {}).get(cell, [cell]))

    def ways(self, rows: list[int]) -> list[Way]:
        """The options of a step."""
        if self.is_plain and len(rows) == 1:
            return [self.table.rows[rows[0]]]
        ways: dict[tuple[Any, ...], Way] = {}
        for index, way in [(row, way) for row in rows for way in self._ways_of(row)]:
            if ways.setdefault(tuple(map(way.get, TELLING_APART)), way) is not way:
                cause = (
                    f"{shown(way['job'])} has the step {way.get('step', 1)} twice on {shown(way['machine'])}"
                )
                raise self.table.error(index, "step" if "step" in way else "machine", cause)
        refuse_above(self._options + len(ways), MAX_OPTIONS, "options")
        self._options += len(ways)
        return list(ways.values())

    def _ways_of(self, index: int) -> Iterator[Way]:
        table, row = self.table, self.table.rows[index]
        machines, workers = (
            self._lists[role].get(row.get(role, ""), [row.get(role)]) for role in self._lists
        )
        refuse_above(self._options + len(machines) * len(workers), MAX_OPTIONS, "options")
        times = {role: self._for_each_machine(index, role, len(machines)) for role in TIMED if role in row}
        for (place, machine), worker in product(enumerate(machines), workers):
            own = {role: values[place] for role, values in times.items()}
            yield table.rows[index] | own | {"machine": machine} | ({"worker": worker} if worker else {})

    def _for_each_machine(self, index: int, role: str, count: int) -> tuple[Any, ...]:
        table, time = self.table, self.table.rows[index][role]
        if type(time) is tuple and len(time) != count:
            raise table.error(index, role, f"has {len(time)} times for {count} machine{'s' * (count > 1)}")
        cell = str(table.cell(index, role))
        if (
            type(time) is not tuple
            and count == 2
            and cell.count(",") == str(table.cell(index, "machine")).count(",") == 1
        ):
            cause = (
                f"{shown(cell)} may be one time or two; put a space after "
                "the comma for two, or write a point for one"
            )
            raise table.error(index, role, cause)
        return time if type(time) is tuple else (time,) * count

    def name_of(self, rows: list[int]) -> str | None:
        return self.table.rows[rows[0]].get("step") if self.has_named_steps else None

    def carry(self, job: str, route: str) -> None:
        """Send the extra columns to the result, and the steps' names for a model that has no key for them."""
        table, steps = self.table, self.steps[route]
        if self.has_named_steps:
            names = journal().step_names
            for place, rows in enumerate(steps, 1):
                names[job, place] = table.rows[rows[0]]["step"]
        if self._carried:
            carried, cells = journal().carried, [self._carried[rows[0]] for rows in steps]
            if table.has_filled_down:  # what stands beside the job's name alone is for the whole job
                carry_for_job(
                    job,
                    {key: cell for key, cell in cells[0].items() if all(key not in own for own in cells[1:])},
                )
            for place, own in enumerate(cells, 1):
                carried[job, place] = own


def carry_orders(listing: Records) -> None:
    for row, cells in zip(listing.rows, carried_cells(listing), strict=False):
        carry_for_job(row["job"], cells)


def plain_jobs(routings: Routings, listing: Records, keys: Collection[str]) -> Named:
    """With these `keys`, for a workbook of a job shop or of a shop with vehicles."""
    if routings.stages:
        raise routings.table.sheet.error("only a shop can do the rows of a step side by side")
    listing.refer("job", routings.steps)
    jobs = routings.table.lift("job", listing.named("job"), keys)
    carry_orders(listing)
    for name in jobs:
        routings.carry(name, name)
    return jobs
