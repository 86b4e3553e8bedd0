"""The jobs, from a table of operations and perhaps one of orders."""

import datetime
from collections.abc import Iterator
from typing import Any

from jaxopt_cells.core.errors import shown, unknown
from jaxopt_cells.core.limits import MAX_OPERATIONS, refuse_above
from jaxopt_cells.core.questions import column, ignore
from jaxopt_cells.core.reading import ask, ask_which, fact
from jaxopt_cells.core.schema import Number
from jaxopt_cells.files.tables import hints
from jaxopt_cells.files.tables.carrying import carried_cells, carry_for_job
from jaxopt_cells.files.tables.headings import has_word, names_role
from jaxopt_cells.files.tables.hints import option
from jaxopt_cells.files.tables.names import listing, repeated
from jaxopt_cells.files.tables.records import Named, Records
from jaxopt_cells.models.scheduling.routings import Routings, carry_orders, name_order_lines
from jaxopt_cells.models.shop.io import columns

_LIFTED = [*(key for key in columns.ORDER if key not in ("after", "parent")), "product"]
_EARLIEST = ("release", "material_date")
_USUAL_WEIGHTS = range(11)
_LATENESS = ("tardiness", "late_jobs")


class Orders:
    """`jobs` have their keys but for their operations, and `routes` name the routing of each.

    `details` are further tables about the orders or their parts.
    """

    def __init__(
        self, routings: Routings, orders: Records, details: list[Records], objective: object
    ) -> None:
        self._routings, self._table, self._orders = routings, routings.table, orders
        self._details = [table for table in details if table.rows]
        self._keep_by_step("quantity", "own_quantity")
        self._keep_by_step("family", "step_family")
        self._keep_dates_by_step()
        if "part" in orders.places:
            name_order_lines(orders, repeated(row["job"] for row in orders.rows))
        self.jobs, self.routes = self._by_part() if self._are_for_parts() else self._by_order()
        refuse_above(
            sum(len(routings.steps[route]) for route in self.routes.values()), MAX_OPERATIONS, "operations"
        )
        self.has_quantities = any("quantity" in table.places for table in self.tables())
        self._refuse_missing_quantities()
        self.parts = {name: self._part_of(name) for name in self.jobs}
        for table in self._details:
            self._add_details(table)
        self._wait_for_material()
        self._ask_about_weights()
        self._weigh_ranks()
        self._take_deadlines_as_due(objective)
        carry_orders(orders)
        for name, route in self.routes.items():
            routings.carry(name, route)

    def tables(self) -> list[Records]:
        return [table for table in (self._table, self._orders, *self._details) if table.rows]

    def _part_of(self, name: str) -> str:
        first = self._table.rows[self._routings.steps[self.routes[name]][0][0]]
        return self.jobs[name].get("part") or first.get("part") or name

    def _add_details(self, table: Records) -> None:
        """Of several dates before which a job cannot start, the last counts.

        What an order says wins over its part.
        """
        is_of_parts = names_role(table.heading("job"), "part") and not has_word(
            table.heading("job"), "order wo job"
        )
        jobs: dict[str, list[str]] = {}
        for name, part in self.parts.items():
            for key in {part} if is_of_parts else {name, name.partition(" / ")[0]}:
                jobs.setdefault(key, []).append(name)
        if not any(row["job"] in jobs for row in table.rows):
            cause = f"nothing under {shown(table.heading('job'))} is one of the orders or their parts"
            ask(table.sheet.about(cause), ignore(table.sheet.name))
            return
        for index, (row, cells) in enumerate(
            zip(table.rows, carried_cells(table) or [{}] * len(table.rows), strict=True)
        ):
            if row["job"] not in jobs and not is_of_parts:
                cause, description = unknown("job", row["job"], jobs), f"the unknown job {shown(row['job'])}"
                table.sheet.hints.ask_unless_ignored(
                    hints.UNKNOWN_NAMES,
                    table.about(index, "job", cause),
                    "leave out what is said of such names",
                    description,
                )
            for name in jobs.get(row["job"], ()):
                job = self.jobs[name]
                carry_for_job(name, {} if "material_date" in table.places else cells)
                for role in (role for role in _LIFTED if role in row):
                    if role in _EARLIEST:
                        job[role] = self._later(job.get(role), row[role])
                    elif job.setdefault(role, row[role]) != row[role] and not is_of_parts:
                        cause = f"is {shown(row[role])}, but elsewhere {shown(name)} has {shown(job[role])}"
                        ask(table.about(index, role, cause), ignore(table.label(role)))

    def _later(self, one: Any, other: Any) -> Any:
        if one and other and isinstance(one, str) != isinstance(other, str):
            raise self._table.sheet.error(
                f"{one} and {other} both hold a job back; write both as dates, or both as numbers"
            )
        return (
            max(one, other, key=datetime.datetime.fromisoformat if isinstance(one, str) else None)
            if one and other
            else one or other
        )

    def _keep_dates_by_step(self) -> None:
        """A release or a material date that is not the first step's is that step's own."""
        table = self._table
        for role in (
            role for role in _EARLIEST if role in table.places and not table.says(hints.AS_WRITTEN, role)
        ):
            for steps in self._routings.steps.values():
                first, *others = (table.rows[index] for rows in steps for index in rows)
                if any(row.get(role, first.get(role)) != first.get(role) for row in others):
                    for row in (row for row in (first, *others) if role in row):
                        row["step_release"] = self._later(row.get("step_release"), row.pop(role))
                    fact(
                        table.sheet.about(
                            f"where the steps of a job differ in {shown(table.heading(role))}, "
                            "each waits for its own"
                        )
                    )

    def _wait_for_material(self) -> None:
        for job in (job for job in self.jobs.values() if "material_date" in job):
            job["release"] = self._later(job.get("release"), job.pop("material_date"))
            fact("a job starts no sooner than its release and its material date")

    def _ask_about_weights(self) -> None:
        """Only the key of the JSON form, above small whole numbers, is surely no mass."""
        for table in (table for table in self.tables() if "weight" in table.places):
            weights, heading = {row.get("weight", 1) for row in table.rows}, table.heading("weight")
            is_said = table.is_given("weight") or has_word(heading, "tardiness priority penalty")
            is_the_key = heading == "weight" and all(weight in _USUAL_WEIGHTS for weight in weights)
            if weights != {1} and not (is_said or is_the_key or table.sheet.hints.is_literal):
                label = table.label("weight")
                ask_which(
                    table.sheet.about(f"{shown(heading)} may be a priority, or a mass"),
                    column("weight", label, "a job's lateness counts so many times"),
                    ignore(label),
                )

    def _keep_by_step(self, role: str, key: str) -> None:
        """Where the numbered steps of a job differ in it, it is each step's own."""
        table = self._table
        if role not in table.places or (role == "quantity" and "step" not in table.places):
            return
        varying = repeated(job for job, _ in {(row["job"], row[role]) for row in table.rows if role in row})
        if role == "family":  # one that stands only on a later step, such as the painting, is for that step
            first_rows = {row["job"]: row for row in reversed(table.rows)}
            varying |= {
                row["job"] for row in table.rows if role in row and role not in first_rows[row["job"]]
            }
        for index, row in enumerate(table.rows):
            if row["job"] in varying and role in row:
                row[key] = row.pop(role)
            elif row["job"] in varying and role == "quantity":
                raise table.error(index, role, "is empty, and the other steps of this job differ in it")
        if varying:
            fact(
                table.sheet.about(
                    f"where the steps of a job differ in {shown(table.heading(role))}, each has its own"
                )
            )

    def _are_for_parts(self) -> bool:
        """Whether the routings are. If orders and parts are numbered alike, the heading tells."""
        routes, rows = self._routings.steps, self._orders.rows
        by_part, by_order = (any(row.get(role) in routes for row in rows) for role in ("part", "job"))
        return by_part and (not by_order or names_role(self._table.heading("job"), "part"))

    def _by_order(self) -> tuple[Named, dict[str, str]]:
        table, orders, routes = self._table, self._orders, self._routings.steps
        for index, row in enumerate(orders.rows):
            if row["job"] not in routes:
                raise orders.error(
                    index, "job", f"{unknown('job', row['job'], routes)} (in the {table.sheet.place()})"
                )
        jobs = orders.named("job")
        unordered = [name for name in routes if name not in jobs]
        jobs = table.lift("job", jobs, _LIFTED)
        if orders.rows and not table.sheet.hints.is_literal:
            fact(f"orders and routings are joined by {shown(orders.heading('job'))}")
            if unordered and not self._plans_all(unordered):
                jobs = {row["job"]: jobs[row["job"]] for row in orders.rows}
        return jobs, {name: name for name in jobs}

    def _plans_all(self, unordered: list[str]) -> bool:
        """For routings that the orders lack. Those of parts are a catalogue."""
        sheet, has_quantities = self._orders.sheet, "quantity" in self._orders.places
        if has_quantities and self._table.has_parts_as_jobs:
            fact(f"no order is for the routings of {listing(unordered)}")
            return False
        if sheet.hints.ignores(hints.ORDERS, f"the routings without an order, {listing(unordered)}"):
            return False
        if not sheet.hints.says(hints.AS_WRITTEN, sheet.name):
            answers = [hints.as_written(sheet.name, "plan them too")] if not has_quantities else []
            cause = f"these jobs have operations, but are not among the orders: {listing(unordered)}"
            ask_which(sheet.about(cause), *answers, ignore(hints.ORDERS, "leave them out"))
        return not has_quantities

    def _by_part(self) -> tuple[Named, dict[str, str]]:
        table, orders, routes = self._table, self._orders, self._routings.steps
        if "quantity" in table.places and any(row.get("quantity") != 1 for row in table.rows):
            cause = (
                f"the routings are by part, but have the column {shown(table.heading('quantity'))}; "
                "if the times are for so many pieces, divide them by it"
            )
            ask(table.sheet.about(cause), ignore(table.label("quantity"), "the times are for one piece"))
        for index, row in enumerate(orders.rows):
            if row.get("part") not in routes:
                cause = (
                    f"{unknown('part', row['part'], routes)} (in the {table.sheet.place()})"
                    if "part" in row
                    else "is empty"
                )
                raise orders.error(index, "part", cause)
        parts, jobs = table.lift("job", {}, _LIFTED), orders.named("job")
        fact(f"each order has the routing of its {shown(orders.heading('part'))}")
        if unordered := sorted(routes.keys() - {job["part"] for job in jobs.values()}):
            fact(f"no order is for the routings of {listing(unordered)}")
        return {name: parts[job["part"]] | job for name, job in jobs.items()}, {
            name: job["part"] for name, job in jobs.items()
        }

    def _refuse_missing_quantities(self) -> None:
        if not self.has_quantities or self._table.sheet.hints.is_literal:
            return
        for table in (table for table in reversed(self.tables()) if "quantity" in table.places):
            for index, row in enumerate(table.rows):
                if "own_quantity" not in row and "quantity" not in self.jobs.get(row["job"], {"quantity": 1}):
                    raise table.error(index, "quantity", "is empty")

    def _weigh_ranks(self) -> None:
        """The last rank weighs 1, and each before it 1 more."""
        ranks = sorted({job["rank"] for job in self.jobs.values() if "rank" in job}, reverse=True)
        weights = {rank: weight for weight, rank in enumerate(ranks, 1)}
        for job in (job for job in self.jobs.values() if "rank" in job):
            job["weight"] = weights[job.pop("rank")]
        if ranks:
            fact(f"the rank {ranks[-1]} weighs {len(ranks)}, down to 1 for the rank {ranks[0]}")

    def _take_deadlines_as_due(self, objective: object) -> None:
        """If lateness is to count, and there are no other dates."""
        tables = [table for table in self.tables() if "deadline" in table.places]
        if not tables or tables[0].sheet.hints.is_literal or "deadline" in tables[0].sheet.hints.roles:
            return
        heading, counts_lateness = (
            tables[0].heading("deadline"),
            any(term in str(objective) for term in _LATENESS),
        )
        if any("due" in table.places for table in self.tables()) or not counts_lateness:
            fact(
                f"no job may finish after its {shown(heading)}; "
                f"with {option('due', heading)} it may be late instead"
            )
            return
        for job in (job for job in self.jobs.values() if "deadline" in job):
            job["due"] = job.pop("deadline")
        fact(
            f"{shown(heading)} is taken as the due date; "
            f"with {option('deadline', heading)} no job may miss it"
        )

    def quantities_by_row(self) -> Iterator[tuple[int, Number]]:
        """For a look at the totals: each row's index, and the quantity that it is for."""
        for name, route in self.routes.items():
            for index in (index for rows in self._routings.steps[route] for index in rows):
                row = self._table.rows[index]
                yield (
                    index,
                    row["own_quantity"] if "own_quantity" in row else self.jobs[name].get("quantity", 1),
                )
