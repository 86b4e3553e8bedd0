"""What the rows of a table of operations are to each other: jobs, steps, options, or parallel work."""

from collections.abc import Collection, Iterable
from itertools import combinations
from typing import Any

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.questions import Answer, column
from jaxopt_cells.core.reading import ask, ask_which, fact
from jaxopt_cells.files.tables.bearing import describes
from jaxopt_cells.files.tables.cells import at
from jaxopt_cells.files.tables.headings import core_of, fit_to, has_word, sheet_role, word_set, words_of
from jaxopt_cells.files.tables.hints import OMIT
from jaxopt_cells.files.tables.lists import names_in
from jaxopt_cells.files.tables.names import listing
from jaxopt_cells.files.tables.naming import key_of
from jaxopt_cells.files.tables.numbers import rough_value
from jaxopt_cells.files.tables.records import Records
from jaxopt_cells.files.tables.steps import IN_TURN, Steps
from jaxopt_cells.files.tables.vocabulary import PROCESS_WORDS

ALTERNATIVES, PARALLEL, REPEATED = "alternatives", "parallel", "repeated"
TIMED = ("time", "time_each", "fixed_time", "setup", "teardown", "total")
_MAY_BE_USED_UP = ("material", "model")  # so each step may have another
_PEOPLE = "operator worker setter labor labour crew person"
_MOST_VERSIONS = 3


def _work(row: dict[str, Any]) -> tuple[Any, ...]:
    return tuple(map(row.get, ("machine", "worker", *TIMED)))


def ask_which_is_the_job(table: Records) -> None:
    """Two orders for one part must never merge, so a column that may name them is no mere leftover."""
    for heading, place in table.extras.items() if table.has_parts_as_jobs else ():
        orders = {
            (row["job"], cell) for row, cell in zip(table.rows, table.column(place), strict=True) if cell
        }
        if has_word(heading, "order job wo") and fit_to("job", heading) and len(orders) > len(dict(orders)):
            table.settle(place)
            ask(
                table.sheet.about(
                    f"the jobs may be those under {shown(heading)} or under {shown(table.heading('job'))}"
                ),
                column("job", table.sheet.label(heading)),
                column("job", table.label("job")),
            )


def orders_of_several_parts(table: Records) -> set[str]:
    """Those in which each part has a route of its own."""
    rows_by_part: dict[str, dict[str, list[dict[str, Any]]]] = {}
    for row in (row for row in table.rows if "part" in row):
        rows_by_part.setdefault(row["job"], {}).setdefault(row["part"], []).append(row)
    orders = {job: list(parts.values()) for job, parts in rows_by_part.items() if len(parts) > 1}
    has_steps, label = "step" in table.places, table.label("part")
    if not orders or table.says(IN_TURN, "part") or (has_steps and table.says(REPEATED, "step")):
        return set()
    if table.is_given("part") or (
        table.has_parts_as_jobs and has_word(table.heading("part"), "order so po lot batch")
    ):
        return set(orders)
    job = next(iter(orders))
    index = next(index for index, row in enumerate(table.rows) if row is orders[job][1][0])
    apart = column("part", label, "each is a job with its own route")
    works = {(row["job"], row.get("step"), _work(row)) for row in table.rows if row["job"] in orders}
    if has_steps and any(
        len({rows[0].get("step") for rows in parts}) < len(parts) for parts in orders.values()
    ):
        if len(works) == len({work[:2] for work in works}):
            ask_which(
                table.about(
                    index, "part", f"{shown(job)} has the same step, machine and time for each of these"
                ),
                apart,
                column(REPEATED, table.label("step"), "it is one operation, listed for each component"),
            )
        return set(orders)
    is_one_for_each_step = has_steps and all(len(rows) == 1 for parts in orders.values() for rows in parts)
    if not (is_one_for_each_step or core_of(str(table.heading("part"))) in _MAY_BE_USED_UP):
        ask(
            table.about(index, "part", f"{shown(job)} has several parts"),
            apart,
            column(IN_TURN, label, "the rows of an order are one route"),
            column("job", label, "they are the jobs"),
        )
    return set()


def is_a_choice(table: Records, routes: dict[str, Steps], may_choose: bool = True) -> bool:
    """For machines that are listed by product, with no steps. They may also be a route."""
    if "step" in table.places or table.sheet.hints.is_literal or table.says(IN_TURN, "machine"):
        return False
    if may_choose and table.says(ALTERNATIVES, "machine"):
        return True
    has_rates = any(table.measure(role).is_rate for role in ("time", "time_each") if role in table.places)
    if not (has_rates or table.has_parts_as_jobs or "job" not in table.places) or table.sheet.made_from:
        return False
    lists = {tuple(table.rows[index]["machine"] for [index] in steps): steps for steps in routes.values()}
    lists = {machines: steps for machines, steps in lists.items() if len(machines) > 1}
    if lists and not _are_routes(lists) and (has_rates or sheet_role(table.sheet.name) != "operations"):
        machines, steps = next(iter(lists.items()))
        label = table.label("machine")
        ask_which(
            table.about(steps[1][0], "machine", f"{listing(machines)} may be a route, or a choice of one"),
            column(IN_TURN, label, "the part visits them all, in the order of the rows"),
            *([column(ALTERNATIVES, label, "any one of them will do")] if may_choose else []),
        )
    return False


def _are_routes(lists: Collection[tuple[str, ...]]) -> bool:
    """By a machine that comes twice, by two that come in either order, or by names of unlike processes."""
    pairs = {pair for machines in lists for pair in combinations(machines[:20], 2)}
    processes = tuple(word_set(PROCESS_WORDS))

    def process(name: str) -> str | None:
        return next((word[:3] for word in words_of(name) if word.startswith(processes)), None)

    return any((b, a) in pairs or (process(a) and process(b) and process(a) != process(b)) for a, b in pairs)


def meaning_of_shared_steps(table: Records, routes: dict[str, Steps], workers: Collection[str]) -> str:
    """Rows that share a job and a step are its options, if they differ only in the resources and
    the times.
    """
    shared = [rows for steps in routes.values() for rows in steps if len(rows) > 1]
    if not shared or "step" not in table.places or table.sheet.hints.is_literal:
        return ALTERNATIVES
    for meaning in (own for own in (ALTERNATIVES, PARALLEL, REPEATED) if table.says(own, "step")):
        return meaning
    if _are_waited_for(table, routes):
        fact(
            table.sheet.about("rows of one step are done side by side, since a later step waits for them all")
        )
        return PARALLEL
    label = table.label("step")
    for rows in shared:
        row, count = table.rows[rows[1]], len({_work(table.rows[index])[:2] for index in rows})
        if count < len(rows):
            cause = f"{shown(row['job'])} has the step {row['step']} twice on {shown(row['machine'])}"
            is_alike = len({_work(table.rows[index]) for index in rows}) == count
            answers = (
                [column(REPEATED, label, "it is one operation, listed several times")] if is_alike else []
            )
            answers += [column(IN_TURN, label, "each row is an operation, in the order of the rows")]
            ask(table.about(rows[1], "step", cause), *answers, *_versions(table, _differences(table, shared)))
            return REPEATED
    differences = _differences(table, shared)
    people = [
        row["machine"]
        for rows in shared
        for index in rows
        if (row := table.rows[index])["machine"] in workers or has_word(row["machine"], _PEOPLE)
    ]
    if differences or people:
        cause = (
            f"differ in {listing([table.header.cells[p] for p in differences])} too"
            if differences
            else f"name the worker {shown(people[0])}"
        )
        ask_which(
            table.about(shared[0][1], "step", f"rows that share a step {cause}"),
            column(ALTERNATIVES, label, "any one of them will do"),
            column(PARALLEL, label, "all are done, side by side"),
            *_versions(table, differences),
        )
    return ALTERNATIVES


def _are_waited_for(table: Records, routes: dict[str, Steps]) -> bool:
    """Whether a column of predecessors names all machines of one step."""
    for steps in routes.values() if "after" in table.places else ():
        cells = (table.rows[index].get("after", "") for rows in steps for index in rows)
        named = {key_of(name) for cell in cells for name in names_in(cell)}
        machines = ({key_of(table.rows[index]["machine"]) for index in rows} for rows in steps)
        if any(len(own) > 1 and own <= named for own in machines):
            return True
    return False


def _differences(table: Records, shared: list[list[int]]) -> list[int]:
    """The places of the columns that tell such rows apart, unless they describe, measure or number them."""
    places = []
    for heading, place in (table.extras | table.ignored).items():
        cells = table.column(place)
        is_a_label = not any((rough_value(cell) or 0) % 1 for cell in cells) and len(set(cells)) < len(cells)
        is_a_version = has_word(heading, "version revision rev variant")
        if is_a_version or (is_a_label and not describes(heading)):
            places += [place] if any(len({cells[index] for index in rows}) > 1 for rows in shared) else []
    return places


def _versions(table: Records, places: list[int]) -> Iterable[Answer]:
    for place in places[:1]:
        label = table.sheet.label(table.header.cells[place], place)
        values = dict.fromkeys(at(table.cells(index), place) for index in range(len(table.rows)))
        for value in values if len(values) <= _MOST_VERSIONS and None not in values else ():
            yield column(OMIT, f"{label}={value}", "leave these rows out")
