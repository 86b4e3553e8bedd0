"""How `auto` and `exact` begin under a criterion: with surrogates, which they solve as ordinary shops."""

import math
import time
from collections.abc import Iterator
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from typing import Any

from jaxopt_cells.core.allowance import allowance
from jaxopt_cells.core.errors import InputError
from jaxopt_cells.models.shop.bounds import EarliestTimes, listed, obstacle
from jaxopt_cells.models.shop.check import check, deadline_faults
from jaxopt_cells.models.shop.check.by_sampling import SAMPLES, sample_count, seconds_to_draw
from jaxopt_cells.models.shop.check.evaluation import evaluate, tidy, unlikely_deadlines
from jaxopt_cells.models.shop.check.plan import checked_plan
from jaxopt_cells.models.shop.compiled import CompiledShop, Primitive
from jaxopt_cells.models.shop.data import ShopData
from jaxopt_cells.models.shop.engines.anneal import open_annealing
from jaxopt_cells.models.shop.engines.dispatch import first_timetable
from jaxopt_cells.models.shop.engines.engine import Engine, first_of
from jaxopt_cells.models.shop.engines.opening import report
from jaxopt_cells.models.shop.engines.robust.budget_split import budget_split
from jaxopt_cells.models.shop.engines.robust.deadlines import Targets
from jaxopt_cells.models.shop.engines.robust.surrogates import at_confidence, at_mean_times, with_padded_times
from jaxopt_cells.models.shop.engines.robust.tuning import TUNING
from jaxopt_cells.models.shop.outlook import FOR_MEAN_TIMES
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.models.shop.spread import fuzzy_numbers
from jaxopt_cells.models.shop.support import OF_A_TIMETABLE
from jaxopt_cells.models.shop.timetable import Timetable, choices_in
from jaxopt_cells.search.findings import Candidate, Findings
from jaxopt_cells.search.incumbent import Incumbent
from jaxopt_cells.search.launching import ends_first, in_the_background
from jaxopt_cells.search.protocol import Opener, Opening, Search, Surrogate, Task
from jaxopt_cells.search.stopping import Patience

_ROUNDING = 1e-9
_EXACT_ONLY = (
    "exact needs certain times. Under a criterion it solves only a chance value of triangular or trapezoidal "
    "times, without deadlines and fixed starts; use auto, or give --criterion none to plan for mean times"
)


def with_criteria(name: str, *engines: Engine, uses_samples: bool) -> Opener:
    """The opener of an algorithm with these engines for certain times, which also solve the surrogates."""

    def open_robust(task: Task, found: Findings, shop: CompiledShop) -> Opening:
        preparation = _Preparation(first_of(name, *engines), task, found, shop)
        if not (uses_samples or preparation.equivalent):
            raise InputError(_EXACT_ONLY)
        if reason := obstacle(preparation.data, EarliestTimes(preparation.data)):
            found.prove_infeasible(reason)
            return Opening(task.settings)
        return Opening(task.settings, preparation.launch, surrogates=preparation.surrogates())

    return first_of(name, *engines, Engine(OF_A_TIMETABLE | {Primitive.CRITERION}, open_robust))


class _Preparation:
    """`equivalent` is an ordinary shop that is the same problem, if there is one."""

    def __init__(self, certain: Opener, task: Task, found: Findings, shop: CompiledShop) -> None:
        self._certain, self._task, self._found = certain, task, found
        self.data, self._criterion = ShopData(task.problem, shop=shop), task.problem.criterion
        self._is_fuzzy, self._drafts = bool(fuzzy_numbers(task.problem)), list[Timetable]()
        self._held_back = task.budget.reserve
        self._for_many_jobs = 1 + TUNING.slowing_a_job * len(self.data.jobs)
        draws = TUNING.draws_to_finish * self._for_many_jobs * self.data.nodes
        samples = SAMPLES if self._is_fuzzy else sample_count(self._criterion)
        own = allowance()
        affordable = TUNING.draws_to_finish * own.seconds if own else math.inf
        task.budget.reserve += min(draws * samples * seconds_to_draw(), affordable)
        has_deadlines = any(job.deadline is not None for job in self.data.jobs)
        self._needs_margins = has_deadlines and self._criterion.confidence is not None
        self._split = budget_split(self.data, task.budget)
        self._patience = Patience(self._split.patience * (task.budget.seconds or 0))
        self._search: Future[Any] | None = None
        self.equivalent = None
        if self._is_fuzzy and self._criterion.confidence:
            certain_shop = at_confidence(self.data, self._criterion.confidence)
            self.equivalent = certain_shop.shop if certain_shop.is_equivalent else None

    def surrogates(self) -> Iterator[Surrogate]:
        task, found = self._task, self._found
        if self._split.anneals:
            self._begin_to_compile()
        for_mean_times = self._surrogate(at_mean_times(task.problem), self._split.mean_share, task.start)
        yield for_mean_times
        if for_mean_times.best.infeasible:
            found.prove_infeasible(for_mean_times.best.infeasible)
            return
        task.budget.reserve = self._held_back
        self._take_plan_for_mean_times(for_mean_times.best)
        if self._needs_margins:
            yield from self._with_margins(for_mean_times.best.solution())
            return
        self._begin_to_compile()
        self._drafts += [self._timetable(task.start)] if task.start else []
        if self.equivalent:
            yield (same := self._surrogate(self.equivalent, 1))
            self._take_as_the_answer(same.best)
        elif self._split.padded_share and not task.budget.reason_to_stop():
            yield (padded := self._surrogate(self._padded_shop(), self._split.padded_share))
            self._drafts += map(self._timetable, filter(None, [padded.best.solution()]))
            # The time limit must not cut the choice among the drafts short, or this one is lost.
            if self._search and (
                self._search.done() or (not self._split.anneals and self._compiles_in_time())
            ):
                self.launch()
            elif not self._split.anneals and len(self._drafts) > 1:
                self._found.prefer(
                    Candidate(found.best.objective if found.best else 0, self._drafts[-1].solution)
                )

    def _compiles_in_time(self) -> bool:
        assert self._search is not None
        budget = self._task.budget
        return ends_first(self._search, lambda: budget.reason_to_stop() not in (None, "iterations"))

    def _with_margins(self, solution: Any) -> Iterator[Surrogate]:
        """Deadlines are brought forward until a plan keeps the real ones with the criterion's confidence."""
        problem, targets = self._task.problem, Targets(self.data)
        solution = self._task.start or solution
        for attempt in range(TUNING.deadline_rounds + 1) if solution else ():
            plan = self._timetable(solution)
            if plan.rank()[0]:  # it was made for other times
                plan = self._drafts[0]
            evaluation = evaluate(problem, checked_plan(problem, own := plan.solution()))
            if not (missed := unlikely_deadlines(problem, evaluation)):
                self._found.fall_back_on(Candidate(evaluation.objective, lambda own=own: own))  # type: ignore[misc]
                self.data, self._needs_margins = ShopData(targets.around(plan, evaluation)), False
                self._task, self._drafts = (
                    replace(self._task, problem=self.data.problem),
                    [self._timetable(own)],
                )
                self._begin_to_compile()
                return
            lacks = f"in the nearest plan that was found, {listed(deadline_faults(problem, evaluation))}"
            self._found.fall_short(-min(evaluation.prospects.within_deadline), lacks)
            may_gain = targets.tighten(plan, evaluation, missed)
            if (
                not may_gain
                or attempt == TUNING.deadline_rounds
                or self._task.budget.reason_to_stop() == "interrupt"
            ):
                return
            shops = [targets.as_deadlines(), targets.as_due_dates()]
            if self._is_fuzzy and not attempt:
                shops.insert(0, at_confidence(self.data, self._criterion.confidence or 1).shop)
            for shop in shops:
                yield (own_try := self._surrogate(shop, TUNING.deadline_share))
                if found := own_try.best.solution():
                    solution = found
                    break

    def _surrogate(self, shop: Shop, share: float, start: Any = None) -> Surrogate:
        budget = self._task.budget.portion(share)
        task = replace(self._task, problem=shop, start=start, budget=budget)
        best = Incumbent("min", partial(check, shop), budget)
        if start:
            best.start_from(check(shop, start), start)
        return Surrogate(self._opener(), task, best)

    def _opener(self) -> Opener:
        """Under a clock, compiling for a mere start must leave time for the search itself."""
        budget = self._task.budget
        if self.equivalent or "makespan" in self.data.weights or budget.seconds is None or budget.iterations:
            return self._certain
        return first_of("auto", Engine(OF_A_TIMETABLE, partial(open_annealing, patience=self._patience)))

    def _timetable(self, solution: Any) -> Timetable:
        return Timetable.of(self.data, choices_in(self.data, solution))

    def _take_plan_for_mean_times(self, best: Incumbent) -> None:
        """Checking it shows how long checking the answer will take."""
        problem, budget = self._task.problem, self._task.budget
        if (solution := best.solution()) is None:
            self._drafts.append(first_timetable(self.data, None))
            if self._drafts[0].rank()[0]:
                report(self._drafts[0], self._found)
            return
        plan, began = {"operations": solution["operations"]}, time.perf_counter()
        self._drafts.append(self._timetable(solution))
        evaluation = evaluate(problem, checked_plan(problem, plan))
        checks = TUNING.checks_to_finish * self._for_many_jobs
        budget.reserve = max(budget.reserve, checks * (time.perf_counter() - began))
        if not unlikely_deadlines(problem, evaluation):
            self._found.fall_back_on(Candidate(evaluation.objective, lambda: plan))
        self._found.attach({FOR_MEAN_TIMES: plan})
        if self._is_fuzzy:
            self._found.prove_bound(0 if self._criterion.budget is None else 1)

    def _take_as_the_answer(self, best: Incumbent) -> None:
        """Both values are exact, but only to the rounding of floats are they the checker's."""
        solution, value, known = best.solution(), best.objective, self._found.best
        if solution is None or value is None:
            return
        if known is not None and value >= known.objective * (1 - _ROUNDING):
            value = known.objective  # in a tie the plan for mean times wins
        else:
            self._found.prefer(Candidate(value, self._timetable(solution).solution))
        if best.bound is not None:
            is_proved = best.bound >= value * (1 - _ROUNDING)
            self._found.prove_bound(value if is_proved else tidy(best.bound))

    def _padded_shop(self) -> Shop:
        if not self._is_fuzzy:
            return with_padded_times(self.data, self._split.padding)
        confidence = self._criterion.confidence or TUNING.padded_confidence
        if self._criterion.budget is not None and self._found.best:
            confidence = min(round(self._found.objective + TUNING.hoped_credibility, 2), 0.99)
        return at_confidence(self.data, confidence).shop

    def _begin_to_compile(self) -> None:
        if not (self._search or self.equivalent or self._needs_margins or self._task.budget.reason_to_stop()):
            self._search = in_the_background(partial(self._compiled, *self._drafts[:1]))

    def _compiled(self, first: Timetable | None = None) -> Any:
        from jaxopt_cells.models.shop.engines.robust.final import FinalSelection
        from jaxopt_cells.models.shop.engines.robust.search import RobustAnnealing

        kind = RobustAnnealing if self._split.anneals else FinalSelection
        return kind(self._task, self._found, first or first_timetable(self.data, None))

    def launch(self) -> Search | None:
        if self._search is None:
            return None
        search = self._search.result()
        if drafts := self._drafts:
            self._drafts = []
            search.begin_with(drafts)
        return search if isinstance(search, Search) else None
