"""What has been done, from columns of the operations or from sheets of bookings."""

import datetime
from collections import defaultdict
from fractions import Fraction
from typing import Any

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.questions import column, ignore
from jaxopt_cells.core.reading import ask, fact
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.files.tables.book import Book
from jaxopt_cells.files.tables.cells import ANSWERS, NOTHING
from jaxopt_cells.files.tables.header import cells_below, find_header
from jaxopt_cells.files.tables.headings import compact, has_word
from jaxopt_cells.files.tables.hints import AS_WRITTEN, OMIT, as_written
from jaxopt_cells.files.tables.numbers import rough_value
from jaxopt_cells.files.tables.records import Records
from jaxopt_cells.files.tables.values import PIECES
from jaxopt_cells.files.tables.vocabulary import PROGRESS, STILL_TO_DO
from jaxopt_cells.models.shop.io import columns
from jaxopt_cells.models.shop.io.step_lookup import StepLookup, machines_of

Row = dict[str, Any]

_STATES = {compact(word): state for state, words in PROGRESS.items() for word in words.split(",")}
_SILENT = set(map(compact, STILL_TO_DO.split(","))) - {"notstarted"}
_MEANINGS = {"finished": "the step is done", "running": "it is under way", "not_begun": "it has not begun"}


def idle_roles(book: Book) -> set[str]:
    """Those whose headings the operations have, but whose cells report no progress. They are asked about."""
    sheet = book.sheet("operations")
    header, idle = find_header(sheet, columns.OPERATIONS), set()
    listed = find_header(book.sheet("jobs"), columns.JOBS).found if book.has("jobs") else {}
    for role in header.found.keys() & {"status", "done", "remaining"}:
        heading = str(header.cells[header.found[role][0]])
        cells = {cell for cell in cells_below(sheet, header, role) if cell not in NOTHING}
        if role == "status":
            words = {compact(str(cell)) for cell in cells}
            is_idle = words <= _SILENT or words.isdisjoint(_STATES)
        else:
            are_ticks = set(map(rough_value, cells)) == {0, 1} and not has_word(
                heading, "qty quantity pieces pcs"
            )
            are_pieces = all(map(PIECES.accepts, cells)) and not any(
                "%" in str(own) for own in (heading, *cells)
            )
            is_idle = are_ticks or not are_pieces or "quantity" not in (*header.found, *listed)
        idle |= {role} if is_idle else set()
    return set() if sheet.hints.is_literal else idle - sheet.hints.roles


def reports_on_steps(book: Book, idle: set[str]) -> bool:
    found = find_header(book.sheet("operations"), columns.OPERATIONS).found.keys() - idle
    return bool(book.each("bookings")) or not found.isdisjoint(columns.REPORTED)


def _as_ordered(time: Any) -> Any:
    return (1, datetime.datetime.fromisoformat(time)) if isinstance(time, str) else (0, time)


class Reports:
    """It gives each job's operations their key `progress`."""

    def __init__(self, lookup: StepLookup) -> None:
        self._lookup, self._table = lookup, lookup.routings.table
        self._is_literal = self._table.sheet.hints.is_literal

    def add(self, listing: Records, bookings: list[Records]) -> None:
        table, jobs = self._table, self._lookup.jobs
        roles = [role for role in columns.PROGRESS if role in table.places]
        if roles and any(name != route for name, route in self._lookup.routes.items()):
            for role in (role for role in roles if any(role in row for row in table.rows)):
                cause = f"the routings are by part, so {shown(table.heading(role))} tells of no order"
                ask(table.sheet.about(cause), ignore(table.label(role)))
        elif roles:
            self._add_columns()
        for own in (own for own in bookings if own.places):
            self._add_bookings(own)
        for index, row in enumerate(listing.rows):
            if "status" in row and self._state(listing, index) == "finished":
                _finish(jobs[row["job"]])
        if (roles or bookings) and not self._is_literal:
            next(iter(jobs.values()))["operations"][0].setdefault("progress", {})
            begun = sum(bool(own.get("progress")) for job in jobs.values() for own in job["operations"])
            fact(f"progress is reported on {begun:,} of the operations, and the others have not begun")

    def _add_columns(self) -> None:
        table, is_of_orders = self._table, self._status_is_of_orders()
        for name, job in self._lookup.jobs.items():
            for operation, rows in zip(job["operations"], self._lookup.rows_of(name), strict=True):
                pairs = [(self._of_a_row(index, name, is_of_orders), table.rows[index]) for index in rows]
                progress, row = max(pairs, key=lambda pair: len(pair[0] or ()))
                is_on_this_one = progress and len(rows) > 1 and sum(own == progress for own, _ in pairs) == 1
                if progress and is_on_this_one and row["machine"] in machines_of(operation):
                    progress.setdefault("machine", row["machine"])
                if progress or (progress is not None and self._is_literal):
                    operation["progress"] = progress

    def _status_is_of_orders(self) -> bool:
        """An export may repeat the order's status on all its rows. Its steps do not then all run at once."""
        table, has_such_a_job = self._table, False
        for steps in self._lookup.routings.steps.values() if "status" in table.places else ():
            if len({table.rows[index].get("status") for rows in steps for index in rows}) > 1:
                return False
            has_such_a_job |= len(steps) > 1 and self._state(table, steps[0][0]) == "running"
        if not has_such_a_job or self._is_literal or table.says(AS_WRITTEN, "status"):
            return False
        if table.places.keys().isdisjoint(columns.REPORTED.keys() - {"status"}):
            cause = f"{shown(table.heading('status'))} seems to be the order's, and not each step's"
            label = table.label("status")
            ask(table.sheet.about(cause), as_written(label, "all those steps are under way"), ignore(label))
        return True

    def _state(self, table: Records, index: int) -> str | None:
        if (status := table.rows[index].get("status")) is None:
            return None
        if said := [state for state in PROGRESS if table.sheet.hints.says(state, status)]:
            return said[0]
        if status.casefold() in ANSWERS and has_word(
            table.heading("status"), "done finished complete completed"
        ):
            return "finished" if ANSWERS[status.casefold()] else "not_begun"
        if (state := _STATES.get(compact(status))) is None:
            label = table.label("status")
            ask(
                table.about(index, "status", f"the status {shown(status)} is unknown"),
                *(column(own, status, meaning) for own, meaning in _MEANINGS.items()),
                column(OMIT, f"{label}={status}", "leave these rows out"),
                ignore(label),
            )
        return state

    def _of_a_row(self, index: int, job: str, is_of_orders: bool) -> Row | None:
        table, row = self._table, self._table.rows[index]
        if row.keys().isdisjoint(columns.PROGRESS):
            return None
        state = self._state(table, index)
        stated = {
            key: row[f"actual_{key}"] for key in ("start", "end", "machine", "unit") if f"actual_{key}" in row
        }
        _refuse_an_early_end(table, index)
        if self._is_literal and "done" not in row and state != "finished":
            return stated | {"remaining": row.get("remaining"), "begun": state == "running"}
        left = self._left(table, index, job, row.get("own_quantity"), row.get("done"), row.get("remaining"))
        if not (stated.keys() & {"start", "end"} or state in ("running", "finished") or left is not None):
            return {}  # a machine alone may be the one that is intended
        return _progress(stated, None if is_of_orders and state == "running" else state, left)

    def _left(self, table: Records, index: int, job: str, own: Any, done: Any, remaining: Any) -> Any:
        """In pieces of the job, or None if all are. `own` is the step's quantity, if it has one."""
        quantity = exact(self._lookup.jobs[job].get("quantity", 1))
        ordered = quantity if own is None else exact(own)
        for role, pieces in ("done", done), ("remaining", remaining):
            if pieces is not None and pieces > ordered and not table.says(AS_WRITTEN, role):
                cause = f"{float(pieces):.10g} pieces are more than the {float(ordered):.10g} of {shown(job)}"
                meaning = "such a step is finished" if role == "done" else "the order's quantity counts"
                label = table.label(role)
                ask(table.about(index, role, cause), as_written(label, meaning), ignore(label))
        left = exact(remaining) if remaining is not None else max(ordered - exact(done or 0), 0)
        return None if left >= ordered else plain(Fraction(left) * quantity / ordered)

    def _add_bookings(self, table: Records) -> None:
        """A step may have several. Their pieces add up, and the last one tells its state."""
        by_step: dict[tuple[str, int], list[int]] = defaultdict(list)
        for index, row in enumerate(table.rows):
            _refuse_an_early_end(table, index)
            is_known = self._lookup.has_the_job(table, index)
            if is_known and (place := self._lookup.place(table, index, row.get("machine"))) is not None:
                by_step[row["job"], place].append(index)
        for (job, place), indices in by_step.items():
            if all("actual_start" in table.rows[index] for index in indices):
                indices.sort(key=lambda index: _as_ordered(table.rows[index]["actual_start"]))
            rows, states = [table.rows[i] for i in indices], [self._state(table, i) for i in indices]
            counts = [exact(row["done"]) for row in rows if "done" in row]
            own = self._table.rows[self._lookup.rows_of(job)[place][0]].get("own_quantity")
            left = self._left(
                table, indices[-1], job, own, sum(counts) if counts else None, rows[-1].get("remaining")
            )
            stated: Row = {key: rows[-1][key] for key in ("machine", "unit") if key in rows[-1]}
            stated |= {"start": rows[0]["actual_start"]} if "actual_start" in rows[0] else {}
            state = "finished" if "finished" in states else states[-1]
            is_a_part = left != 0 and state != "finished" and bool(counts or left or state == "running")
            if "actual_end" in rows[-1] and not is_a_part:
                stated["end"] = rows[-1]["actual_end"]
            if stated.keys() & {"start", "end"} or state in ("running", "finished") or left is not None:
                operation = self._lookup.jobs[job]["operations"][place]
                operation["progress"] = operation.get("progress", {}) | _progress(stated, state, left)


def _progress(stated: Row, state: str | None, left: Any) -> Row:
    if state == "finished" or left == 0:
        return stated | {"remaining": 0}
    return (
        stated
        | ({} if left is None else {"remaining": left})
        | ({"begun": True} if state == "running" else {})
    )


def _finish(job: Row) -> None:
    for operation in job["operations"]:
        operation["progress"] = operation.get("progress", {}) | {"remaining": 0}


def _refuse_an_early_end(table: Records, index: int) -> None:
    start, end = (table.rows[index].get(role) for role in ("actual_start", "actual_end"))
    if start is None or end is None or isinstance(start, str) != isinstance(end, str):
        return
    is_on_that_day = isinstance(end, str) and start.startswith(end)
    if _as_ordered(end) < _as_ordered(start) and not is_on_that_day:
        raise table.error(index, "actual_end", f"is {end}, before the start at {start}")
