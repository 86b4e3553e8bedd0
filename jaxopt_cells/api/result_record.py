"""The figures of a result, and how they read in words. `Result` adds the files and the pictures."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, PrivateAttr

from jaxopt_cells.core.errors import rounded
from jaxopt_cells.core.notes import Note
from jaxopt_cells.core.reading import IGNORED
from jaxopt_cells.core.schema import Finite, Problem, Sense, Solution
from jaxopt_cells.models.registry import model_named
from jaxopt_cells.views.agenda import Agenda
from jaxopt_cells.views.summary import summary_lines, verdict
from jaxopt_cells.views.wording import is_a_time


class ResultRecord(BaseModel):
    """The fields are the keys of a result file."""

    # Keys that others add to a result file survive loading and saving.
    model_config = ConfigDict(frozen=True, extra="allow")

    model: str
    algorithm: str
    settings: dict[str, Any]
    seed: int
    status: Literal["optimal", "feasible", "infeasible", "unknown"]
    sense: Sense
    objective: Finite | None
    bound: Finite | None
    stopped_by: str
    seconds: float
    compile_seconds: float
    iterations: int
    evaluations: int
    device: str
    versions: dict[str, str]
    problem_sha256: str
    reading: list[str] = []
    read_with: dict[str, Any] = {}
    notes: list[str] = []
    history: list[tuple[float, Finite]]
    solution: Solution | None

    _problem: Problem | None = PrivateAttr(None)
    _warnings: list[Note] = PrivateAttr([])

    @property
    def gap(self) -> float | None:
        """The distance from the objective to the bound, as a share of the larger of the two."""
        if self.objective is None or self.bound is None:
            return None
        return abs(self.objective - self.bound) / (max(abs(self.objective), abs(self.bound)) or 1)

    def _objective_name(self) -> str:
        if own := (self.model_extra or {}).get("objective_name"):
            return str(own)
        return "objective" if self._problem is None else model_named(self.model).objective_name(self._problem)

    def _headline(self) -> str:
        if self.objective is None:
            return f"no solution ({self.status})"
        name, unit = self._objective_name(), self._unit()
        is_closed = self.status == "optimal" or not self.bound
        distance = "" if is_closed else f"; bound {rounded(self.bound)}, gap {self.gap:.2%}"
        caveat = model_named(self.model).caveat(self.solution or {})
        value = rounded(self.objective) + (f" {unit}s" if unit and is_a_time(name) else "")
        return f"{name} {value} ({self.status}{distance})" + (f"; {caveat}" if caveat else "")

    def _unit(self) -> str | None:
        clock = getattr(self._problem, "clock", None)
        return clock.unit if clock else self._problem._reading.unit if self._problem else None

    def __str__(self) -> str:
        return "\n".join([*self._answer(), *self._later_notes(), *self.reading, self._solver_line()])

    def _answer(self) -> list[str]:
        """The first line also names all that the reading has ignored."""
        agenda = self._agenda()
        if (
            agenda
            and "objective_name" not in (self.model_extra or {})
            and (
                agenda.scale
                or agenda.replanned
                or agenda.promise
                or any(job.due is not None for job in agenda.jobs)
            )
        ):
            caveat = model_named(self.model).caveat(self.solution or {})
            first, *others = "; ".join(filter(None, [verdict(agenda), caveat])), *summary_lines(agenda)
        else:
            first, others = self._headline(), summary_lines(agenda) if agenda else []
        return ["; ".join(filter(None, [first, self._ignored()])), *others, *self._account()]

    def _ignored(self) -> str:
        return "".join("".join(self.reading[:1]).partition(f"; {IGNORED}")[1:]).removeprefix("; ")

    def _account(self) -> list[str]:
        """What the model says about the solution."""
        return model_named(self.model).table(self.solution) if self.solution else []

    def _agenda(self) -> Agenda | None:
        """For a schedule whose problem is at hand."""
        model = model_named(self.model)
        if not (model.agenda and self.solution and self._problem):
            return None
        agenda = model.agenda(self._problem, self.solution)
        agenda.unit, agenda.objective = self._unit(), self._objective_name()
        return agenda

    def _solver_line(self) -> str:
        return (
            f"{self.model} by {self.algorithm}, seed {self.seed}: {self._headline()}; {self.seconds:.1f} s, "
            f"{self.evaluations:,} evaluations, stopped by {self.stopped_by}"
        )

    def _later_notes(self) -> list[str]:
        return [note for note in self.notes if note not in self.reading]

    def __repr__(self) -> str:
        return f"<Result of {self.model} by {self.algorithm}: {self._headline()}>"
