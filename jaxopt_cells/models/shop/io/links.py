"""What a job or a step follows: by predecessors, by parent orders, or by a bill of materials."""

from collections.abc import Collection, Mapping
from itertools import accumulate, pairwise

from jaxopt_cells.core.errors import shown, unknown
from jaxopt_cells.core.questions import column, ignore
from jaxopt_cells.core.reading import ask, ask_which, fact
from jaxopt_cells.files.tables import hints
from jaxopt_cells.files.tables.lists import names_in
from jaxopt_cells.files.tables.names import listing
from jaxopt_cells.files.tables.naming import JOBS, key_of
from jaxopt_cells.files.tables.records import Named, Records
from jaxopt_cells.files.tables.steps import IN_TURN
from jaxopt_cells.models.scheduling.routings import Routings
from jaxopt_cells.models.scheduling.row_meanings import PARALLEL


class Links:
    """`parts` has the part that each job makes."""

    def __init__(self, jobs: Named, parts: Mapping[str, str]) -> None:
        self._jobs, self._parts = jobs, parts
        self._links: set[tuple[str, str]] = set()
        self._lines: dict[str, list[str]] = {}
        """The jobs of each order that has several parts."""
        for name in (name for name in jobs if " / " in name):
            self._lines.setdefault(name.partition(" / ")[0], []).append(name)

    def _add(self, job: str, earlier: str, may_repeat: bool = False) -> None:
        if may_repeat or (job, earlier) not in self._links:
            self._links.add((job, earlier))
            self._jobs[job].setdefault("after", []).append(earlier)

    def _jobs_named(self, table: Records, cell: str) -> list[str] | None:
        """None if one of its names is no job."""
        if cell in self._jobs:
            return [cell]
        found = []
        for name in names_in(cell):
            name = name if name in self._jobs else table.values.naming.known(JOBS, name) or name
            if name not in self._jobs and name not in self._lines:
                return None
            found += self._lines.get(name, [name])
        return found

    def add_from(self, table: Records, role: str) -> None:
        """A column of predecessors names earlier jobs, and one of parents later ones."""
        for index, row in enumerate(table.rows if role in table.places else ()):
            if role not in row or not (own := self._jobs_named(table, row["job"])):
                continue
            if (others := self._jobs_named(table, row[role])) is None:
                cause = unknown("job", row[role], self._jobs)
                if table.sheet.hints.is_literal:
                    raise table.error(index, role, cause)
                meaning, description = "drop the links to such orders", "the links to unknown orders"
                table.sheet.hints.ask_unless_ignored(
                    hints.UNKNOWN_NAMES, table.about(index, role, cause), meaning, description
                )
            for job, other in ((job, other) for job in own for other in others or ()):
                if role == "after":
                    self._add(job, other, table.sheet.hints.is_literal)
                elif other != job:
                    self._add(other, job)

    def add_bill_of_materials(self, table: Records, routed: Collection[str]) -> None:
        """An order follows the orders for its components. One without a routing or an order is bought."""
        orders: dict[str, list[str]] = {}
        for job, part in self._parts.items():
            orders.setdefault(part, []).append(job)
        taken = {earlier for _, earlier in self._links}
        supplied = {(job, self._parts[earlier]) for job, earlier in self._links}
        if table.rows and not any(
            row["assembly"] in orders or row["assembly"] in routed for row in table.rows
        ):
            ask(
                table.sheet.about("none of these assemblies has an order or a routing"),
                ignore(table.sheet.name),
            )
        for index, row in enumerate(table.rows):
            part = row["component"]
            waiting = [job for job in orders.get(row["assembly"], ()) if (job, part) not in supplied]
            free = [job for job in orders.get(part, ()) if job not in taken]
            if not waiting or not (free or part in routed):
                continue
            if len(free) != 1 and not table.sheet.hints.says(hints.AS_WRITTEN, table.sheet.name):
                which = f"nothing says which of {listing(free)} makes it" if free else "no order makes it"
                meaning = "an assembly waits for all such orders" if free else "it is in stock"
                ask(
                    table.about(index, "component", f"{shown(waiting[0])} needs {shown(part)}, but {which}"),
                    hints.as_written(table.sheet.name, meaning),
                    ignore(table.sheet.name),
                )
                continue
            for job, earlier in ((job, earlier) for job in waiting for earlier in free):
                self._add(job, earlier)

    def add_from_operations(self, routings: Routings, routes: Mapping[str, str]) -> None:
        """A table of operations may name predecessors: other jobs, or steps of the same job or
        their machines.
        """
        table = routings.table
        self.add_from(table, "parent")
        for name, route in routes.items() if routings.stages else ():
            _follow_stages(self._jobs[name]["operations"], routings.stages[route])
        if not (rows := [row for row in table.rows if "after" in row]):
            return
        earlier = {route: _steps_named(routings, route) for route in routings.steps}
        are_steps = None not in earlier.values()
        are_jobs = all(
            row["job"] not in (self._jobs_named(table, row["after"]) or [row["job"]]) for row in rows
        )
        if are_jobs and not are_steps:
            self.add_from(table, "after")
        elif are_jobs or not are_steps:
            cause = (
                f"{shown(table.heading('after'))} must name earlier steps "
                "of the same job, or else other jobs, "
                "and leave no doubt which"
            )
            ask(table.sheet.about(cause), ignore(table.label("after"), "keep the steps in their order"))
        else:
            is_complete = not routings.stages and _lists_all(table, [own or [] for own in earlier.values()])
            fact(
                f"a step follows those under {shown(table.heading('after'))}, or else "
                f"{'none' if is_complete else 'the step before it'}"
            )
            for name, route in routes.items():
                for operation, steps in zip(
                    self._jobs[name]["operations"], earlier[route] or (), strict=True
                ):
                    if steps or is_complete:
                        operation["after"] = steps


def _follow_stages(operations: list[dict], sizes: list[int]) -> None:
    before: list[int] = []
    for first, stop in pairwise([0, *accumulate(sizes)]):
        for operation in operations[first:stop]:
            operation["after"] = before
        before = list(range(first + 1, stop + 1))


def _steps_named(routings: Routings, route: str) -> list[list[int]] | None:
    """For each step, the places of its predecessors. None if a name is that of no earlier step or machine."""
    steps: dict[str, list[int]] = {}
    machines: dict[str, list[int]] = {}
    found = []
    for place, rows in enumerate(routings.steps[route], 1):
        row = routings.table.rows[rows[0]]
        cell = row.get("after", "")
        names = [key_of(cell)] if key_of(cell) in steps else list(map(key_of, names_in(cell)))
        if not all(name in steps or (name in machines and not name.isdecimal()) for name in names):
            return None
        found.append([earlier for name in names for earlier in steps.get(name) or machines[name]])
        steps.setdefault(key_of(row.get("step", "")), []).append(place)
        machines[key_of(row["machine"])] = [place]
    return found


def _lists_all(table: Records, routes: list[list[list[int]]]) -> bool:
    """Whether an empty cell means no predecessor.

    It does if a later step waits for that step and the one before.
    """
    if table.says(IN_TURN, "after"):
        return False
    for steps in () if table.says(PARALLEL, "after") else routes:
        named = {place for earlier in steps for place in earlier}
        if any(not earlier and place not in named for place, earlier in enumerate(steps) if place):
            ask_which(
                table.sheet.about(f"a later step has nothing under {shown(table.heading('after'))}"),
                column(IN_TURN, table.label("after"), "it follows the step before it"),
                column(PARALLEL, table.label("after"), "it waits for nothing"),
            )
            break
    return True
