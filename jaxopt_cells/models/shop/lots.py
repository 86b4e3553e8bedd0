"""A job in lots is searched and checked as one with a branch of steps for each lot.

Users' rows have a `step` and a `lot`. Inside, the steps are counted on through all lots.
"""

import threading
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, TypeVar, cast

import cachetools

from jaxopt_cells.core.errors import InputError, InvalidSolution, shown
from jaxopt_cells.core.limits import MAX_OPERATIONS, refuse_above
from jaxopt_cells.core.ticks import exact
from jaxopt_cells.models.shop.clock import Exact, whole_if_it_is
from jaxopt_cells.models.shop.compiler import compile_shop, place_of
from jaxopt_cells.models.shop.fields import Fields, Job, Operation
from jaxopt_cells.models.shop.rules.progress import Progress
from jaxopt_cells.models.shop.spread import is_fuzzy

AnyShop = TypeVar("AnyShop", bound=Fields)


class JobInLots(Job):
    """Its quantity is 1, and each step's `time_each` is that of its whole lot."""

    steps_a_lot: int

    def step_name(self, step: int) -> str:
        lot, own = divmod(step - 1, self.steps_a_lot)
        return f"step {own + 1} of lot {lot + 1}"


def pieces_of(job: Job) -> list[Exact]:
    """The first lots get the odd pieces."""
    if isinstance(quantity := exact(job.quantity), Fraction):
        return [quantity / job.lots] * job.lots
    least, odd = divmod(quantity, job.lots)
    return [least + (lot < odd) for lot in range(job.lots)]


def _progress_of_a_lot(progress: Progress | None, pieces: list[Exact], lot: int) -> Progress | None:
    """The first lots are made first. An end is that of all."""
    if progress is None or progress.end is not None or progress.remaining == 0:
        return progress
    done = 0 if progress.remaining is None else sum(pieces) - exact(progress.remaining)
    if (own := done - sum(pieces[:lot])) < 0:
        return Progress()
    left = whole_if_it_is(Fraction(max(pieces[lot] - own, 0)) / pieces[lot])
    keys = {"remaining": None if progress.remaining is None else left, "begun": progress.has_begun}
    return progress.model_copy(update=keys | ({"start": None} if lot else {}))


def _for_a_lot(operation: Operation, pieces: Exact, after: list[int], progress: Progress | None) -> Operation:
    def scaled(way: Any) -> dict[str, Exact]:
        return {"time_each": whole_if_it_is(Fraction(exact(way.time_each) * pieces))}

    options = tuple(option.model_copy(update=scaled(option)) for option in operation.options)
    transfer = operation.transfer and Fraction(exact(operation.transfer)) / pieces
    keys = {"options": options, "transfer": transfer, "after": tuple(after), "progress": progress}
    return operation.model_copy(update=scaled(operation) | keys)


def _in_lots(number: int, job: Job) -> Job:
    if job.lots > job.quantity:
        raise InputError(
            f"{place_of(number, job.name)}: has {job.lots} lots, but a quantity of {job.quantity}"
        )
    if any(is_fuzzy(way) for operation in job.operations for way in operation.ways):
        raise InputError(f"{place_of(number, job.name)}: a job in lots cannot have fuzzy times")
    steps, pieces = len(job.operations), pieces_of(job)
    operations = tuple(
        _for_a_lot(
            operation,
            own,
            [lot * steps + other for other in job.predecessors(step)],
            _progress_of_a_lot(operation.progress, pieces, lot),
        )
        for lot, own in enumerate(pieces)
        for step, operation in enumerate(job.operations, 1)
    )
    keys: dict[str, Any] = {
        "operations": operations,
        "quantity": 1,
        "lots": 1,
        "steps_a_lot": steps,
    }
    return JobInLots.model_construct(**dict(job) | keys)


@cachetools.cached(cachetools.LRUCache(2), key=id, lock=threading.Lock())
def _expanded(problem: Fields) -> tuple[Fields, Fields]:
    """Also the problem itself, so that its id stays its own."""
    refuse_above(sum(job.lots * len(job.operations) for job in problem.jobs), MAX_OPERATIONS, "operations")
    whole = (job.model_copy(update={"lots": 1, "quantity": 0, "size": 0}) for job in problem.jobs)
    compile_shop(problem.model_copy(update={"jobs": tuple(whole)}))  # it names mistakes in `after`
    jobs = (_in_lots(number, job) if job.lots > 1 else job for number, job in enumerate(problem.jobs, 1))
    return problem.model_copy(update={"jobs": tuple(jobs)}), problem


def with_steps_for_lots(problem: AnyShop) -> AnyShop:
    return cast(AnyShop, _expanded(problem)[0]) if any(job.lots > 1 for job in problem.jobs) else problem


class Numbering:
    """Between the two ways of naming a row. `problem` has a step for each lot."""

    def __init__(self, problem: Fields) -> None:
        self.problem = with_steps_for_lots(problem)
        self.jobs = {job.name: job for job in self.problem.jobs if isinstance(job, JobInLots)}

    def inward(self, solution: Any, must_fit: bool = True) -> Any:
        """Unless it `must_fit`, its jobs may have had other steps."""
        if not self.jobs:
            return solution
        steps = {name: job.steps_a_lot if must_fit else 0 for name, job in self.jobs.items()}
        rows = solution.get("operations") if isinstance(solution, Mapping) and not must_fit else None
        for row in filter(self._is_in_lots, rows if isinstance(rows, list) else ()):
            steps[str(row["job"])] = max(steps[str(row["job"])], row["step"])

        def renumbered(row: dict[str, Any]) -> dict[str, Any]:
            job, lot = self.jobs[str(row["job"])], row.get("lot") or 1
            if must_fit and not (
                lot in range(1, len(job.operations) // job.steps_a_lot + 1)
                and 1 <= row["step"] <= job.steps_a_lot
            ):
                raise InvalidSolution(
                    f"job {shown(job.name)} has no step {row['step']} in a lot {shown(lot)}"
                )
            passed = (lot - 1) * steps[job.name] if isinstance(lot, int) else 0
            return row | {"step": passed + row["step"], "lot": None}

        return self._mapped(solution, renumbered)

    def outward(self, solution: Any) -> Any:
        def renumbered(row: dict[str, Any]) -> dict[str, Any]:
            lot, step = divmod(row["step"] - 1, self.jobs[row["job"]].steps_a_lot)
            rest = {key: value for key, value in row.items() if key not in ("job", "step", "lot")}
            return {"job": row["job"], "step": step + 1, "lot": lot + 1, **rest}

        return self._mapped(solution, renumbered) if self.jobs else solution

    def _is_in_lots(self, row: object) -> bool:
        return isinstance(row, dict) and str(row.get("job")) in self.jobs and isinstance(row.get("step"), int)

    def _mapped(self, solution: Any, renumbered: Callable[[dict[str, Any]], dict[str, Any]]) -> Any:
        """What is not a solution is left for the checker to name."""
        if not isinstance(solution, Mapping):
            return solution
        mapped = dict(solution)
        for key in ("operations", "changeovers", "moved", "prolonged"):
            if isinstance(rows := solution.get(key), list):
                mapped[key] = [renumbered(row) if self._is_in_lots(row) else row for row in rows]
        if "replanned" in solution:
            mapped["replanned"] = self._mapped(solution["replanned"], renumbered)
        return mapped
