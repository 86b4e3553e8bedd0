"""The jobs, from a table of operations and perhaps one of orders."""

from collections.abc import Iterator

from jaxopt_cells.core.errors import shown, unknown
from jaxopt_cells.core.limits import MAX_OPERATIONS, refuse_above
from jaxopt_cells.core.reading import doubt, fact
from jaxopt_cells.core.schema import Number
from jaxopt_cells.files.tables.headings import names_role
from jaxopt_cells.files.tables.hints import IGNORE, option
from jaxopt_cells.files.tables.names import listing, repeated
from jaxopt_cells.files.tables.records import Named, Records
from jaxopt_cells.models.scheduling.routings import Routings, carry_orders, name_order_lines
from jaxopt_cells.models.shop.sheets import columns

_LIFTED = [*(key for key in columns.ORDER if key != "after"), "product"]
_LATENESS = ("tardiness", "late_jobs")


class Orders:
    """`jobs` have their keys but for their operations, and `routes` name the routing of each."""

    def __init__(self, routings: Routings, orders: Records, objective: object) -> None:
        self._routings, self._table, self._orders = routings, routings.table, orders
        self._keep_by_step("quantity", "own_quantity")
        self._keep_by_step("family", "step_family")
        if "part" in orders.places:
            name_order_lines(orders, repeated(row["job"] for row in orders.rows))
        self.jobs, self.routes = self._by_part() if self._are_for_parts() else self._by_order()
        refuse_above(
            sum(len(routings.steps[route]) for route in self.routes.values()), MAX_OPERATIONS, "operations"
        )
        self.has_quantities = any("quantity" in table.places for table in self._tables())
        self._refuse_missing_quantities()
        self._weigh_ranks()
        self._take_deadlines_as_due(objective)
        carry_orders(orders)
        for name, route in self.routes.items():
            routings.carry(name, route, with_names=False)

    def _tables(self) -> list[Records]:
        return [table for table in (self._table, self._orders) if table.rows]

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
            if unordered and "quantity" in orders.places:
                doubt(f"left out the routings that have no order: {listing(unordered)}")
                jobs = {row["job"]: jobs[row["job"]] for row in orders.rows}
            elif unordered:
                doubt(
                    f"these jobs are planned, though the {orders.sheet.place()} "
                    f"lacks them: {listing(unordered)}"
                )
        return jobs, {name: name for name in jobs}

    def _by_part(self) -> tuple[Named, dict[str, str]]:
        table, orders, routes = self._table, self._orders, self._routings.steps
        if "quantity" in table.places and any(row.get("quantity") != 1 for row in table.rows):
            heading = table.heading("quantity")
            remedy = (
                f"if the times are for one piece, give {option(IGNORE, heading)}, "
                "and otherwise divide them by it"
            )
            raise table.sheet.error(
                f"the routings are by part, but have the column {shown(heading)}; {remedy}"
            )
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
        for table in (table for table in reversed(self._tables()) if "quantity" in table.places):
            for index, row in enumerate(table.rows):
                if "own_quantity" not in row and "quantity" not in self.jobs.get(row["job"], {"quantity": 1}):
                    raise table.error(index, "quantity", "is empty")

    def _weigh_ranks(self) -> None:
        """The last rank weighs 1, and each before it 1 more."""
        for table in self._tables():
            for heading in (
                () if table.sheet.hints.roles & {"weight", "rank"} else table.extras_for("priority")
            ):
                remedies = (
                    f"give {option('rank', heading)} if 1 is the highest, "
                    f"or {option('weight', heading)} if a greater number is"
                )
                doubt(table.sheet.about(f"the plan ignores {shown(heading)}; {remedies}"))
        ranks = sorted({job["rank"] for job in self.jobs.values() if "rank" in job}, reverse=True)
        weights = {rank: weight for weight, rank in enumerate(ranks, 1)}
        for job in (job for job in self.jobs.values() if "rank" in job):
            job["weight"] = weights[job.pop("rank")]
        if ranks:
            fact(f"the rank {ranks[-1]} weighs {len(ranks)}, down to 1 for the rank {ranks[0]}")

    def _take_deadlines_as_due(self, objective: object) -> None:
        """If lateness is to count, and there are no other dates."""
        tables = [table for table in self._tables() if "deadline" in table.places]
        if not tables or tables[0].sheet.hints.is_literal or "deadline" in tables[0].sheet.hints.roles:
            return
        heading, counts_lateness = (
            tables[0].heading("deadline"),
            any(term in str(objective) for term in _LATENESS),
        )
        if any("due" in table.places for table in self._tables()) or not counts_lateness:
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
