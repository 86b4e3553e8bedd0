"""The order of the rows of a job, from the names of its steps or else as they are listed."""

import functools
import re
from collections.abc import Callable, Sequence
from itertools import groupby, pairwise
from typing import Any

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.questions import column, ignore
from jaxopt_cells.core.reading import ask, ask_which
from jaxopt_cells.files.tables.cells import at
from jaxopt_cells.files.tables.headings import EXACT, has_word
from jaxopt_cells.files.tables.hints import AS_WRITTEN, as_written
from jaxopt_cells.files.tables.numbers import rough_value
from jaxopt_cells.files.tables.records import Records
from jaxopt_cells.files.tables.vocabulary import IDENTIFIERS

Steps = list[list[int]]
"""The steps of one job in order, each with the indices of its rows."""
Rank = tuple[str, tuple[Any, ...]]
"""The letters that a code such as "OP10" begins with, and its place among such codes."""

IN_TURN = "in_turn"
_DOTTED = re.compile(r"\d+\.\d+")


@functools.lru_cache(2**14)
def _rank_as_outline(name: str) -> Rank | None:
    """None for words. 1.9 comes before 1.10."""
    parts = re.split(r"(\d{1,30})", name.casefold())
    if len(parts) == 1:
        return None
    return parts[0].strip(" -_."), tuple(part if i % 2 else int(part) for i, part in enumerate(parts[1:]))


@functools.lru_cache(2**14)
def _rank(name: str) -> Rank | None:
    return _rank_as_outline(name) if (number := rough_value(name)) is None else ("", (number, ""))


def steps_of(table: Records, key: str) -> dict[str, Steps]:
    """Rows that share a job and a step stay together."""
    jobs: dict[str, list[int]] = {}
    for index, row in enumerate(table.rows):
        jobs.setdefault(row[key], []).append(index)
    names = [row.get("step") for row in table.rows]
    if not any(names):
        _ask_about_unnamed_order(table, jobs)
        return {job: [[index] for index in rows] for job, rows in jobs.items()}
    if None in names:
        raise table.error(names.index(None), "step", "is empty")
    if table.says(IN_TURN, "step"):
        return {job: [[index] for index in rows] for job, rows in jobs.items()}
    rank = _ranking(table, jobs, names)
    routes = {
        job: _by_code(rows, names, rank) or _by_description(table, rows, names) for job, rows in jobs.items()
    }
    _ask_about_codes_of_kinds(table, routes, names)
    return routes


def _by_code(rows: list[int], names: Sequence[Any], rank: Callable[[str], Rank | None]) -> Steps | None:
    steps: dict[Any, list[int]] = {}
    for index in rows:
        steps.setdefault(rank(names[index]), []).append(index)
    if None in steps or len({letters for letters, _ in steps}) > 1:
        return None
    return [steps[rank] for rank in sorted(steps)]


def _ranking(
    table: Records, jobs: dict[str, list[int]], names: Sequence[Any]
) -> Callable[[str], Rank | None]:
    """1.10 may be a decimal, or follow 1.9. Where that matters, the order of the rows tells."""
    if not any(map(_DOTTED.fullmatch, set(names))) or table.says(AS_WRITTEN, "step"):
        return _rank
    orders = {
        rank: [_by_code(rows, names, rank) or [] for rows in jobs.values()]
        for rank in (_rank_as_outline, _rank)
    }
    if orders[_rank] == orders[_rank_as_outline] and not _may_have_lost_a_zero(table, jobs):
        return _rank
    for rank, routes in orders.items():
        if all(a[-1] < b[0] for steps in routes for a, b in pairwise(steps)):
            return rank
    index = next(index for index, name in enumerate(names) if _DOTTED.fullmatch(name))
    ask_which(
        table.about(index, "step", "these steps may be decimals, or count 1.9, 1.10, 1.11"),
        as_written(table.label("step"), "they are decimals"),
        column(IN_TURN, table.label("step"), "the rows are in the right order"),
    )
    return _rank


def _may_have_lost_a_zero(table: Records, jobs: dict[str, list[int]]) -> bool:
    """A spreadsheet makes 1.1 of 1.10."""
    steps = (
        (table.rows[a]["step"], table.rows[b]["step"]) for rows in jobs.values() for a, b in pairwise(rows)
    )
    return any(before.endswith(".9") and after == before[:-1] + "1" for before, after in steps)


def _is_surely_the_step(table: Records) -> bool:
    return table.header.fits["step"] <= EXACT


def _ask(table: Records, index: int, cause: str, as_steps: str, as_rows: str) -> None:
    label = table.label("step")
    ask(table.about(index, "step", cause), column("step", label, as_steps), column(IN_TURN, label, as_rows))


def _by_description(table: Records, rows: list[int], names: Sequence[Any]) -> Steps:
    """A description may come again later in a route, as an inspection does."""
    steps = [list(group) for _, group in groupby(rows, names.__getitem__)]
    for step in (step for step in steps if len(step) > 1 and not _is_surely_the_step(table)):
        if len({table.rows[index].get("machine") for index in step}) == len(step):
            cause = f"{shown(names[step[1]])} is listed again"
            _ask(table, step[1], cause, "one of these machines is to be chosen", "all are needed in turn")
        return [[index] for index in rows]
    return steps


def _ask_about_codes_of_kinds(table: Records, routes: dict[str, Steps], names: Sequence[Any]) -> None:
    """A code that always has the same machine may name a kind of work, and not a place in the route."""
    codes = set(names)
    if _is_surely_the_step(table) or len(routes) < 2 or all(rough_value(name) is not None for name in codes):
        return
    if len({(name, row.get("machine")) for name, row in zip(names, table.rows, strict=True)}) > len(codes):
        return
    for steps in routes.values():
        for (first, *_), (second, *_) in pairwise(steps):
            if second < first:
                cause = f"{shown(names[first])} is listed after {shown(names[second])}"
                _ask(table, first, cause, "its numbers give the order", "the rows give the order")
                return


def _ask_about_unnamed_order(table: Records, jobs: dict[str, list[int]]) -> None:
    """A column without a role may count the steps. If the rows are in its order, it changes nothing."""
    for heading, place in table.extras.items():
        counts = []
        for rows in jobs.values():
            counts.append(own := [rough_value(at(table.cells(index), place)) or 0 for index in rows])
            if not is_counting(sorted(set(own))):
                break
        else:
            if len({min(own) for own in counts}) == 1 and any(len(set(own)) > 1 for own in counts):
                table.settle(place)
                is_in_order = all(a < b for own in counts for a, b in pairwise(own))
                if is_in_order and has_word(heading, f"order pos position line {IDENTIFIERS}"):
                    continue
                label = table.sheet.label(table.header.cells[place], place)
                cause = f"the column {shown(heading)} seems to number the steps"
                ask(table.sheet.about(cause), column("step", label, "it does"), ignore(label))


def is_counting(numbers: Sequence[Any]) -> bool:
    """Whether they go up from 0 or 1 in ones, or from 10 in tens."""
    first = numbers[0]
    return first in (0, 1, 10) and all(
        number == first + i * max(first, 1) for i, number in enumerate(numbers)
    )
