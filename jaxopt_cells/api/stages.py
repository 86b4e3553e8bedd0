"""Several searches that together give one result."""

from typing import Any

from jaxopt_cells.api.carried import with_carried
from jaxopt_cells.api.result import Result
from jaxopt_cells.api.searching import Limits, algorithm_of, result_of, searched
from jaxopt_cells.core.notes import Note
from jaxopt_cells.core.schema import Number, Problem, Solution, fingerprint
from jaxopt_cells.models.record import Restart
from jaxopt_cells.models.registry import model_of
from jaxopt_cells.search.incumbent import Incumbent
from jaxopt_cells.search.stopping import Budget

_ADDED_UP = ("compile_seconds", "iterations", "evaluations")


class Stages:
    """It keeps the sum of their efforts, and their warnings."""

    def __init__(self, limits: Limits) -> None:
        self.limits, self.warnings = limits, dict[Note, None]()
        self.figures: dict[str, Any] = dict.fromkeys(_ADDED_UP, 0) | {
            "settings": {},
            "stopped_by": "its own rule",
            "device": "cpu",
        }

    def search(self, restart: Restart, budget: Budget, algorithm: str = "auto", seed: int = 0) -> Incumbent:
        """The `seed` is added to that of the limits."""
        limits = self.limits.model_copy(update={"seed": self.limits.seed + seed})
        best, figures = searched(
            restart, *algorithm_of(model_of(restart.problem), algorithm, None), limits, budget
        )
        self.figures = figures | {key: round(self.figures[key] + figures[key], 3) for key in _ADDED_UP}
        self.warnings |= dict.fromkeys(note for note in best.notes() if note.kind == "warning")
        return best

    def result(
        self,
        problem: Problem,
        solution: Solution,
        notes: list[Note],
        seconds: float,
        bound: Number | None = None,
        **fields: Any,
    ) -> Result:
        """The checker gives its objective, unless the `fields` do."""
        model = model_of(problem)
        completed = model.completed(problem, solution)
        objective = fields["objective"] if "objective" in fields else model.check(problem, completed)
        verdict = {
            "status": "optimal" if bound == objective else "feasible",
            "sense": model.sense(problem),
            "objective": objective,
            "bound": bound,
            "history": [(round(seconds, 3), objective)],
            "solution": with_carried(completed, problem._reading),
        }
        return self.of_verdict(problem, verdict | fields, notes, seconds)

    def of_verdict(
        self, problem: Problem, verdict: dict[str, Any], notes: list[Note], seconds: float
    ) -> Result:
        terms = {
            "model": problem.model,
            "algorithm": "auto",
            "seed": self.limits.seed,
            "seconds": round(seconds, 3),
        }
        notes = list(dict.fromkeys([*notes, *self.warnings]))
        return result_of(
            problem, notes, problem_sha256=fingerprint(problem), **terms | self.figures | verdict
        )
