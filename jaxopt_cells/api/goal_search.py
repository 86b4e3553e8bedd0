"""The search for the user's own objectives: `auto` on the sums of terms most like them, and then chains."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.api.checking import AnySolution
from jaxopt_cells.api.goal_chains import GoalChains
from jaxopt_cells.api.goals import Goal, Goals
from jaxopt_cells.api.objective import batched_objective
from jaxopt_cells.api.restarting import restart_from
from jaxopt_cells.api.result import Result
from jaxopt_cells.api.searching import Limits
from jaxopt_cells.api.stages import Stages
from jaxopt_cells.core.allowance import allowing
from jaxopt_cells.core.errors import InputError, InvalidSolution
from jaxopt_cells.core.schema import Problem, Solution
from jaxopt_cells.devices.placement import backend, placed, placement_for
from jaxopt_cells.models.record import Restart
from jaxopt_cells.models.registry import model_of, model_with_objective
from jaxopt_cells.search.archive import Archive
from jaxopt_cells.search.stopping import Budget, catching_signals

_SECONDS_A_GOAL = 10
_FIRST_SHARE = 0.08


class Point(NamedTuple):
    keys: NDArray | None
    solution: Solution | None = None
    """It is decoded from the keys if it is needed."""


class GoalSearch:
    def __init__(
        self,
        problem: Problem,
        goals: Sequence[Goal],
        start: AnySolution | None,
        limits: Limits,
        budget: Budget,
    ) -> None:
        self.problem, self.budget, self.stages = problem, budget, Stages(limits)
        restart, model = restart_from(problem, start, None, None), model_of(problem)
        self._searched, self._notes = restart.problem, list(restart.notes)
        names = dict.fromkeys((goal for goal in goals if isinstance(goal, str) and goal != "objective"), 1)
        with_terms = model.with_objective(self._searched, names) if names and model.with_objective else None
        self.goals = Goals(batched_objective(with_terms or self._searched), goals)
        self._source, self._chains = self.goals.objective.source, GoalChains(self.goals, limits.seed)
        self.archive, self._history = Archive(len(goals)), list[tuple[float, Any]]()
        self._first: Point | None = None
        self._verdict: dict[str, Any] = {}
        self._seconds_to_check, self._usual_time, self._runs = 0.0, 1.0, 0
        if restart.solution is not None:
            self._offer(restart.solution)

    def _offer(self, solution: Solution) -> None:
        began, plan = self.budget.elapsed(), self._source.plan_of(solution)
        self._seconds_to_check = self.budget.elapsed() - began
        point = Point(
            self._source.encoding.encode(self._source.model.completed(self._source.problem, solution)),
            solution,
        )
        if "start" in plan:
            self._usual_time = float(np.mean(plan.end - plan.start)) or 1
        self._first = self._first or point
        self._add(self.goals.signs * np.array(self.goals.values(plan), float), point)

    def _add(self, costs: NDArray, point: Point) -> bool:
        if is_new := self.archive.add(costs, point):
            self._history.append((round(self.budget.elapsed(), 3), float(costs[0] * self.goals.signs[0])))
            self.budget.reserve = 3 * self._seconds_to_check * len(self.archive.items)
        return is_new

    def _guide(self, weights: Mapping[str, float]) -> Problem | None:
        """A problem with the same rules whose objective is this sum of terms."""
        problem, model, general = self._searched, model_of(self._searched), model_with_objective()
        if weights.keys() <= {"objective", model.objective_name(problem)}:
            return problem
        if "objective" in weights:
            return None
        scaled = {term: float(f"{weight / max(weights.values()):.4g}") for term, weight in weights.items()}
        if problem.model in general.adopts and self._source.encoding.jobs:
            return general.weighted(general.adopts[problem.model](problem), scaled)
        return model.weighted(problem, scaled)

    def run_auto(self, weights: Mapping[str, float], share: float, aim: Any = None) -> None:
        """For this share of what is left, and from the point that is best for the `aim`, if there is one."""
        if (guide := self._guide(weights)) is None or (self.budget.reason_to_stop() and self._first):
            return
        is_converted, encoding, start = guide.model != self.problem.model, self._source.encoding, None
        if aim is not None and self.archive.items and not is_converted:
            start = self._solution(self.archive.items[(self.archive.costs @ aim).argmin()])
        portion = self.budget.portion(share)
        with placed(**placement_for("auto", model_of(guide).algorithms["auto"].runs_best_on)):
            best = self.stages.search(Restart(guide, start), portion, seed=self._runs)
        self.budget.iterations_done, self._runs = (
            self.budget.iterations_done + portion.iterations_done,
            self._runs + 1,
        )
        if (solution := best.solution()) is None:
            self._verdict, self._notes = best.verified() | {"bound": None}, [*self._notes, *best.notes()]
        elif is_converted:
            self._offer(self.goals.objective.decode(encoding.encode(solution)))
        else:
            self._offer(solution)

    def fits(self) -> list[tuple[dict[str, float], float]]:
        """See `Goals.fits`. A function is compared with the terms around a short run's plan."""
        if not all(isinstance(goal, str) for goal in self.goals.goals):
            self.run_auto({}, _FIRST_SHARE)
            if self.budget.reason_to_stop():
                return [({}, 1.0)] * len(self.goals.goals)
        return self.goals.fits(self._first and self._first.keys, self.stages.limits.seed)

    def _solution(self, point: Point) -> Solution | None:
        with suppress(InvalidSolution):  # the kernel's times may have been rounded
            return point.solution or self.goals.objective.decode(point.keys)
        return None

    def finish(self) -> list[tuple[list[Any], Result]]:
        """Run the chains. Then check each point, and give those that no other beats, with their values."""
        if self._first is None and not self._verdict:
            self.run_auto({}, _FIRST_SHARE)
        before, figures = self.budget.iterations_done, self.stages.figures
        if self._verdict.get("status") != "infeasible":
            figures["stopped_by"] = self._chains.run(
                self.archive, lambda costs, keys: self._add(costs, Point(keys)), self._usual_time, self.budget
            )
        figures["iterations"] += self.budget.iterations_done - before
        figures["evaluations"] += self._chains.evaluations
        figures["compile_seconds"] = round(figures["compile_seconds"] + self._chains.compile_seconds, 3)
        figures |= {"settings": {"chains": self._chains.count}, "device": backend()}
        checked = Archive(len(self.goals.names))
        for solution in filter(
            None, map(self._solution, [*self.archive.items, *filter(None, [self._first])])
        ):
            values = self.goals.values(self._source.plan_of(solution))
            checked.add(self.goals.signs * np.array(values, float), (values, solution))
        if self._first and not checked.items:
            raise InputError(
                f"{' or '.join(self.goals.names)}: gave NaN or infinity for every plan that was tried"
            )
        points = [checked.items[index] for index in np.lexsort(checked.costs.T[::-1])]
        return [(values, self._result(values, solution)) for values, solution in points]

    def _result(self, values: list[Any], solution: Solution) -> Result:
        fields: dict[str, Any] = {"objectives": values, "objective_names": self.goals.names}
        if len(values) == 1:
            sense, last = "min" if self.goals.signs[0] > 0 else "max", self._history[-1][0]
            history = [*self._history[:-1], (last, values[0])]
            fields = {
                "objective": values[0],
                "objective_name": self.goals.names[0],
                "sense": sense,
                "history": history,
            }
        return self.stages.result(self.problem, solution, self._notes, self.budget.elapsed(), **fields)

    def failure(self) -> Result:
        """The result that says why there is no plan."""
        return self.stages.of_verdict(self.problem, self._verdict, self._notes, self.budget.elapsed())


@contextmanager
def goal_search(
    problem: Problem, goals: Sequence[Goal], start: AnySolution | None, limits: Limits, device: str
) -> Iterator[GoalSearch]:
    seconds = limits.time_limit if limits.given else _SECONDS_A_GOAL * len(goals)
    with catching_signals() as interrupted, allowing(seconds, interrupted):
        budget = Budget(seconds, limits.iterations, interrupted, model_of(problem).checks_to_finish)
        with placed(**placement_for(device, "gpu")):
            yield GoalSearch(problem, goals, start, limits, budget)


def minimised(problem: Problem, goal: Goal, start: AnySolution | None, limits: Limits, device: str) -> Result:
    """`auto` gets more of the time the better a sum of terms stands for the goal."""
    with goal_search(problem, [goal], start, limits, device) as search:
        [(weights, unexplained)] = search.fits()
        if weights and unexplained < 0.8:
            search.run_auto(weights, 0.45 if unexplained else 0.92, None if unexplained else np.ones(1))
        points = search.finish()
        return points[0][1] if points else search.failure()
