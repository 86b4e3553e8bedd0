"""A table with a row for each operation, as every model of a shop reads it."""

from collections.abc import Collection, Iterator
from itertools import product
from typing import Any

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.limits import MAX_OPTIONS, refuse_above
from jaxopt_cells.core.reading import doubt, fact, journal
from jaxopt_cells.files.tables.book import HEADED, Book, fit_of
from jaxopt_cells.files.tables.carrying import carried_cells, carry_for_job
from jaxopt_cells.files.tables.header import Columns
from jaxopt_cells.files.tables.headings import core_of, sheet_role
from jaxopt_cells.files.tables.hints import IGNORE, option
from jaxopt_cells.files.tables.lists import ARROW, choices_in
from jaxopt_cells.files.tables.numbers import rough_value
from jaxopt_cells.files.tables.outline import is_filled
from jaxopt_cells.files.tables.records import Named, Records
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.tables.steps import Steps, steps_of
from jaxopt_cells.files.tables.values import DURATION, NAME, Kind

TIMES = DURATION._replace(may_list=True)
"""For a column that may hold a time for each of a cell's machines."""
Way = dict[str, Any]
"""A row with one machine, one worker, and one time in each of its columns."""

_MAY_BE_USED_UP = ("material", "model")  # so each step may have another
_NAMED = Columns({"job": NAME})
_TIMED = ("time", "time_each", "setup", "teardown", "total")


def operation_columns(required: dict[str, Kind], optional: dict[str, Kind]) -> Columns:
    names = {"job": NAME, "machine": NAME}
    return Columns(
        names | required, {"step": NAME, **optional, "part": NAME, "options": NAME}, has_groups=True
    )


def sheet_in_a_shop(sheet: Sheet) -> str:
    """The table that a sheet's name stands for. One of orders must name them."""
    role = sheet_role(sheet.name)
    return "" if role == "jobs" and fit_of(sheet, _NAMED) != HEADED else role


def name_order_lines(table: Records, orders: Collection[str]) -> None:
    """Make a job of each part of these orders."""
    for row in (row for row in table.rows if row["job"] in orders and "part" in row):
        row["job"] = f"{row['job']} / {row['part']}"
    if orders:
        fact(table.sheet.about("each part of an order with several is a job, named after both"))


class Routings:
    """`steps` are those of each job. `known` are the machines and workers that other sheets list."""

    def __init__(self, table: Records, known: Collection[str] = (), has_options: bool = True) -> None:
        self.table = table
        if "part" in table.places:
            name_order_lines(table, self._orders_of_several_parts())
        self.steps: dict[str, Steps] = steps_of(table, "job")
        self._lists = {role: self._lists_in(role, known, has_options) for role in ("machine", "worker")}
        self._is_plain = not any(self._lists.values()) and not any(
            type(row.get(role)) is tuple for role in _TIMED if role in table.places for row in table.rows
        )
        self._options, self._carried = 0, carried_cells(table)
        self.has_named_steps = "step" in table.places and any(
            table.rows[rows[0]].get("step", str(place)) != str(place)
            for steps in self.steps.values()
            for place, rows in enumerate(steps, 1)
        )

    def _orders_of_several_parts(self) -> set[str]:
        """Each such part has a route of its own, if its steps begin anew."""
        table, rows_by_part = self.table, dict[str, dict[str, list[int]]]()
        for index, row in enumerate(table.rows):
            if "part" in row:
                rows_by_part.setdefault(row["job"], {}).setdefault(row["part"], []).append(index)
        orders = {job: list(parts.values()) for job, parts in rows_by_part.items() if len(parts) > 1}
        begin_anew = any(
            len({table.rows[rows[0]].get("step", rows[0]) for rows in parts}) < len(parts)
            for parts in orders.values()
        )
        if begin_anew or "part" in table.sheet.hints.roles:
            return set(orders)
        for job, parts in () if core_of(str(table.heading("part"))) in _MAY_BE_USED_UP else orders.items():
            if any(len(rows) > 1 for rows in parts) or ("step" not in table.places and rough_value(job) == 1):
                heading = table.heading("part")
                remedies = (
                    f"give {option('part', heading)} if each has its own route, "
                    f"{option(IGNORE, heading)} if the "
                    f"rows are one route, or {option('job', heading)} if they are the jobs"
                )
                raise table.error(parts[1][0], "part", f"{shown(job)} has several parts; {remedies}")
        return set()

    def _lists_in(self, role: str, known: Collection[str], has_options: bool) -> dict[str, list[str]]:
        table, hints = self.table, self.table.sheet.hints
        if role not in table.places or hints.is_literal:
            return {}
        first_row = {row[role]: index for index, row in reversed(list(enumerate(table.rows))) if role in row}
        for cell in (cell for cell in first_row if not is_filled(cell) and not cell.isalpha()):
            raise table.error(first_row[cell], role, f"{shown(cell)} names no {role}")
        heading = table.heading(role)
        are_lists = "options" in hints.claims([heading]).values()
        choices = choices_in(first_row, heading, known, are_lists)
        for cell in (cell for cell in first_row if ARROW.search(cell) and role not in hints.roles):
            raise table.error(
                first_row[cell],
                role,
                f"{shown(cell)} seems to be a route; give each step a row, with its time",
            )
        if not has_options:
            for cell in list(choices.lists)[:1]:
                doubt(
                    table.sheet.about(
                        f"{shown(cell)} is taken as one machine, since this model has no options"
                    )
                )
            return {}
        lists_option = f"{option('options', heading)} if it lists several"
        for cell in choices.unclear if role not in hints.roles else ():
            remedies = f"give {lists_option}, or {option(role, heading)} if it is one name"
            raise table.error(first_row[cell], role, f"{shown(cell)} may be one {role} or more; {remedies}")
        for cell in choices.kept[:1] if role not in hints.roles else ():
            doubt(table.sheet.about(f"{shown(cell)} is taken as one {role}; give {lists_option}"))
        for cell in sorted(choices.lists, key=first_row.__getitem__)[:1]:
            fact(
                table.sheet.about(
                    f"{shown(cell)} and its like are a choice of one {role}, "
                    f"here from {len(choices.lists[cell])}"
                )
            )
        return choices.lists

    def ways(self, rows: list[int]) -> list[Way]:
        """The options of a step."""
        if self._is_plain and len(rows) == 1:
            return [self.table.rows[rows[0]]]
        ways: dict[tuple[str, str | None], Way] = {}
        for index, way in [(row, way) for row in rows for way in self._ways_of(row)]:
            if ways.setdefault((way["machine"], way.get("worker")), way) is not way:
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
        times = {role: self._for_each_machine(index, role, len(machines)) for role in _TIMED if role in row}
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

    def carry(self, job: str, route: str, with_names: bool) -> None:
        """Send what the problem has no key for to the result: the extra columns, and perhaps the
        steps' names.
        """
        table, steps = self.table, self.steps[route]
        if with_names and self.has_named_steps:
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


def plain_jobs(book: Book, routings: Routings, listing: Records, keys: Collection[str]) -> Named:
    """The jobs of a model without quantities and due dates, with these `keys`, and a word on what it
    loses.
    """
    listing.refer("job", routings.steps)
    jobs = routings.table.lift("job", listing.named("job"), keys)
    carry_orders(listing)
    for name in jobs:
        routings.carry(name, name, with_names=True)
    for table in (routings.table, listing):
        for heading in table.extras_for("due", "deadline"):
            doubt(
                table.sheet.about(
                    f"the plan ignores {shown(heading)}; --objective tardiness plans for due dates"
                )
            )
        for heading in filter(lambda heading: _counts(table, heading), table.extras_for("quantity", "setup")):
            if not book.is_chosen:
                raise table.sheet.error(
                    f"this model cannot use {shown(heading)}; put it into the times, and drop the column"
                )
            doubt(table.sheet.about(f"the times do not include {shown(heading)}; --model shop plans with it"))
    return jobs


def _counts(table: Records, heading: str) -> bool:
    """Quantities of 1 and setups of 0 change nothing."""
    neutral = 1 if heading in table.extras_for("quantity") else 0
    numbers = map(rough_value, table.column(table.extras[heading]))
    return any(number not in (None, neutral) for number in numbers)
