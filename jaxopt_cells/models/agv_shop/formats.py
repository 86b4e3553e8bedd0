"""Brandimarte's `.fjs`: a header, then for each job its operations and their options."""

from collections.abc import Iterator
from itertools import product
from typing import Any

from jaxopt_cells.core.errors import InputError, shown
from jaxopt_cells.core.limits import (
    MAX_MACHINES,
    MAX_MATRIX_ENTRIES,
    MAX_OPERATIONS,
    MAX_OPTIONS,
    refuse_above,
)
from jaxopt_cells.core.schema import Number
from jaxopt_cells.files.text import Line, lines
from jaxopt_cells.models.agv_shop.problem import AgvShop


class _Numbers:
    """The words after the header. Some collections wrap a job over several lines."""

    def __init__(self, header: Line, source: Iterator[Line]) -> None:
        self.line, self.index, self._source = header, len(header.words), source

    def more(self) -> bool:
        if self.index == len(self.line.words) and (line := next(self._source, None)):
            self.line, self.index = line, 0
        return self.index < len(self.line.words)

    def take(self, what: str, whole: bool = True) -> Any:
        if not self.more():
            raise self.line.error(f"the file ends before {what}; is it cut off?")
        self.index += 1
        return (self.line.whole if whole else self.line.amount)(self.index - 1, what)

    def count(self, what: str, most: int) -> int:
        if not 0 < (count := self.take(what)) <= most:
            raise self.line.error(f"{what} must be at least 1 and within the limits, but is {count:,}")
        return count


Changeovers = dict[tuple[str, int, int], Number]
"""By machine, and by the places of two operations among all."""


def read_fjs(text: str) -> AgvShop:
    return _read(text, has_setups=False)[0]


def read_fjs_with_setups(text: str) -> tuple[AgvShop, Changeovers]:
    """After the jobs, each machine may have a matrix from every operation to every other."""
    return _read(text, has_setups=True)


def _read(text: str, has_setups: bool) -> tuple[AgvShop, Changeovers]:
    source = lines(text)
    if (header := next(source, None)) is None:
        raise InputError("there is no header line `jobs machines`")
    if not 2 <= len(header.words) <= 3:
        raise header.error(f"expected the header `jobs machines`, not {shown(' '.join(header.words[:20]))}")
    jobs, machines = header.whole(0, "the number of jobs"), header.whole(1, "the number of machines")
    if not (0 < jobs <= MAX_OPERATIONS and machines > 0):
        raise header.error(
            f"the header claims {jobs:,} jobs and {machines:,} machines; "
            f"each must be at least 1, and the limit is {MAX_OPERATIONS:,} operations"
        )
    numbers, routes, steps, options = _Numbers(header, source), [], 0, 0
    uses: dict[int, tuple[Line, str]] = {}
    for job in range(1, jobs + 1):
        route: list[list[tuple[int, Any]]] = []
        for step in range(numbers.count(f"the number of operations of job {job}", MAX_OPERATIONS - steps)):
            place, steps = f"job {job} step {step + 1}", steps + 1
            route.append([])
            for _ in range(
                numbers.count(f"the number of options of {place}", min(MAX_OPTIONS - options, MAX_MACHINES))
            ):
                machine, options = numbers.take(f"a machine of {place}"), options + 1
                uses.setdefault(machine, (numbers.line, place))
                route[-1].append((machine, numbers.take(f"a time of {place}", whole=False)))
        if numbers.index < len(numbers.line.words):
            raise numbers.line.error(f"job {job} ends before its line does; one of its counts is wrong")
        routes.append(route)
    if numbers.more() and not (has_setups and len(numbers.line.words) == steps):
        advice = (
            "; if matrices of changeovers follow, give --model shop"
            if len(numbers.line.words) == steps
            else ""
        )
        raise numbers.line.error(f"one job too many: the header asks for {jobs}{advice}")
    if (highest := max(uses)) > (last := machines - (0 in uses)):
        line, place = uses[highest]
        raise line.error(
            f"{place} is on machine {highest}, but the header has {machines} machines "
            f"({last - machines + 1} to {last})"
        )
    changeovers = (
        _changeovers(numbers, routes, range(last - machines + 1, last + 1)) if numbers.more() else {}
    )
    return _numbered(routes), changeovers


def _changeovers(
    numbers: _Numbers, routes: list[list[list[tuple[int, Any]]]], machines: range
) -> Changeovers:
    """Only those between operations that the machine can do are kept."""
    able = [{machine for machine, _ in step} for route in routes for step in route]
    refuse_above(len(machines) * len(able) ** 2, MAX_MATRIX_ENTRIES, "changeovers")
    changeovers = {}
    for machine, before, after in product(machines, range(len(able)), range(len(able))):
        time = numbers.take(f"a changeover of machine {machine}", whole=False)
        if time and before != after and machine in able[before] and machine in able[after]:
            changeovers[str(machine), before, after] = time
    if numbers.more():
        raise numbers.line.error(
            f"expected the end, after {len(machines)} matrices of {len(able)} operations"
        )
    return changeovers


def write_fjs(problem: AgvShop) -> str:
    names = problem.machines
    plain = all(name.isdecimal() and len(name) < 10 for name in names)
    routes = [
        [[(int(o.machine), o.time) for o in s.options] for s in j.operations] for j in problem.jobs if plain
    ]
    if not plain or _numbered(routes) != problem:
        raise InputError(".fjs holds only numbered jobs and machines, and their times; use .json")
    rows = [
        " ".join(
            [str(len(route)), *(" ".join([str(len(step)), *(f"{m} {t}" for m, t in step)]) for step in route)]
        )
        for route in routes
    ]
    return "\n".join([f"{len(rows)} {max(map(int, names)) + ('0' in names)}", *rows, ""])


def _numbered(routes: list[list[list[tuple[int, Any]]]]) -> AgvShop:
    operations = (
        [{"options": [{"machine": str(m), "time": t} for m, t in step]} for step in route] for route in routes
    )
    return AgvShop(
        jobs=[{"name": str(number), "operations": steps} for number, steps in enumerate(operations, 1)]
    )
