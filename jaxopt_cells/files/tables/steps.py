"""The order of the rows of a job, from the names of its steps or else as they are listed."""

import functools
import re
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import Any

from jaxopt_cells.core.errors import shown
from jaxopt_cells.files.tables.cells import at
from jaxopt_cells.files.tables.headings import EXACT
from jaxopt_cells.files.tables.hints import IGNORE, option
from jaxopt_cells.files.tables.numbers import rough_value
from jaxopt_cells.files.tables.records import Records

Steps = list[list[int]]
"""The steps of one job in order, each with the indices of its rows."""


@functools.lru_cache(2**14)
def _rank(name: str) -> tuple[str, tuple[Any, ...]] | None:
    """The letters that a code such as "OP10" begins with, and its place among such codes. None for words."""
    if (number := rough_value(name)) is not None:
        return "", (number, "")
    parts = re.split(r"(\d{1,30})", name.casefold())
    if len(parts) == 1:
        return None
    return parts[0].strip(" -_."), tuple(part if i % 2 else int(part) for i, part in enumerate(parts[1:]))


def steps_of(table: Records, key: str) -> dict[str, Steps]:
    """Rows that share a job and a step are the options of that step."""
    jobs: dict[str, list[int]] = {}
    for index, row in enumerate(table.rows):
        jobs.setdefault(row[key], []).append(index)
    names = [row.get("step") for row in table.rows]
    if not any(names):
        _refuse_unnamed_order(table, jobs)
        return {job: [[index] for index in rows] for job, rows in jobs.items()}
    if None in names:
        raise table.error(names.index(None), "step", "is empty")
    routes = {job: _by_code(rows, names) or _by_description(table, rows, names) for job, rows in jobs.items()}
    _refuse_codes_of_kinds(table, routes, names)
    return routes


def _by_code(rows: list[int], names: Sequence[Any]) -> Steps | None:
    steps: dict[Any, list[int]] = {}
    for index in rows:
        steps.setdefault(_rank(names[index]), []).append(index)
    if None in steps or len({letters for letters, _ in steps}) > 1:
        return None
    return [steps[rank] for rank in sorted(steps)]


def _is_surely_the_step(table: Records) -> bool:
    return table.header.fits["step"] <= EXACT


def _question(table: Records, first: str, second: str) -> str:
    heading = table.heading("step")
    return f"give {option('step', heading)} if {first}, or {option(IGNORE, heading)} if {second}"


def _by_description(table: Records, rows: list[int], names: Sequence[Any]) -> Steps:
    """A description may come again later in a route, as an inspection does."""
    steps = [list(group) for _, group in groupby(rows, names.__getitem__)]
    for step in (step for step in steps if len(step) > 1 and not _is_surely_the_step(table)):
        if len({table.rows[index].get("machine") for index in step}) < len(step):
            return [[index] for index in rows]
        question = _question(table, "one of these machines is to be chosen", "all are needed in turn")
        raise table.error(step[1], "step", f"{shown(names[step[1]])} is listed again; {question}")
    return steps


def _refuse_codes_of_kinds(table: Records, routes: dict[str, Steps], names: Sequence[Any]) -> None:
    """A code that always has the same machine may name a kind of work, and not a place in the route."""
    if (
        _is_surely_the_step(table)
        or len(routes) < 2
        or all(rough_value(name) is not None for name in set(names))
    ):
        return
    is_tied = len({(name, row.get("machine")) for name, row in zip(names, table.rows, strict=True)}) == len(
        set(names)
    )
    for steps in routes.values() if is_tied else ():
        for (first, *_), (second, *_) in pairwise(steps):
            if second < first:
                question = _question(table, "its numbers give the order", "the rows do")
                raise table.error(
                    first, "step", f"{shown(names[first])} is listed after {shown(names[second])}; {question}"
                )


def _refuse_unnamed_order(table: Records, jobs: dict[str, list[int]]) -> None:
    """A column without a role may count the steps. That matters unless the rows are in its order."""
    for heading, place in table.extras.items():
        counts = []
        for rows in jobs.values():
            counts.append(own := [rough_value(at(table.cells(index), place)) or 0 for index in rows])
            if not is_counting(sorted(set(own))):
                break
        else:
            is_in_order = all(a < b for own in counts for a, b in pairwise(own))
            if (
                not is_in_order
                and len({min(own) for own in counts}) == 1
                and any(len(set(own)) > 1 for own in counts)
            ):
                remedy = f"give {option('step', heading)} if it does, and otherwise {option(IGNORE, heading)}"
                raise table.sheet.error(f"the column {shown(heading)} seems to number the steps; {remedy}")


def is_counting(numbers: Sequence[Any]) -> bool:
    """Whether they go up from 0 or 1 in ones, or from 10 in tens."""
    first = numbers[0]
    return first in (0, 1, 10) and all(
        number == first + i * max(first, 1) for i, number in enumerate(numbers)
    )
