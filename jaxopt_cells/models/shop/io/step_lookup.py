"""Which step of which job a row of another table is about."""

from collections.abc import Mapping
from typing import Any

from jaxopt_cells.core.errors import shown, unknown
from jaxopt_cells.files.tables import hints
from jaxopt_cells.files.tables.naming import key_of
from jaxopt_cells.files.tables.numbers import rough_value
from jaxopt_cells.files.tables.records import Named, Records
from jaxopt_cells.models.scheduling.routings import Routings


def machines_of(operation: dict[str, Any]) -> list[str]:
    return [way["machine"] for way in operation.get("options", [operation])]


def _spelt(step: str) -> Any:
    """0010 is 10."""
    return key_of(step) if (number := rough_value(step)) is None or "." in step else number


class StepLookup:
    def __init__(self, routings: Routings, jobs: Named, routes: Mapping[str, str]) -> None:
        self.routings, self.jobs, self.routes = routings, jobs, routes

    def rows_of(self, job: str) -> list[list[int]]:
        """For each of its steps, their places in the table of operations."""
        return self.routings.steps[self.routes[job]]

    def has_the_job(self, table: Records, index: int) -> bool:
        if (name := table.rows[index]["job"]) not in self.jobs:
            _ask(table, index, "job", unknown("job", name, self.jobs), f"the unknown job {shown(name)}")
        return name in self.jobs

    def place(self, table: Records, index: int, machine: str | None) -> int | None:
        """From 0. Without the row's step, its `machine` must tell. None if there is a question about it."""
        row = table.rows[index]
        name, operations = row["job"], self.jobs[row["job"]]["operations"]
        places = list(range(len(operations)))
        if "step" in row:
            own = (self.routings.table.rows[rows[0]] for rows in self.rows_of(name))
            steps = [first.get("step", str(number)) for number, first in enumerate(own, 1)]
            if not (places := [place for place in places if _spelt(steps[place]) == _spelt(row["step"])]):
                cause = f"{shown(name)} has no step {shown(row['step'])}, only {', '.join(steps[:12])}"
                _ask(table, index, "step", cause, f"the unknown step {row['step']} of {shown(name)}")
                return None
        if len(places) > 1:
            places = [place for place in places if machine in machines_of(operations[place])]
        if len(places) != 1:
            raise table.error(index, "job", f"nothing tells which step of {shown(name)} this row is about")
        return places[0]


def _ask(table: Records, index: int, role: str, cause: str, description: str) -> None:
    table.sheet.hints.ask_unless_ignored(
        hints.UNKNOWN_NAMES,
        table.about(index, role, cause),
        "leave out what is said of such names",
        description,
    )
