"""How `auto` and `exact` begin under a criterion: with stand-ins, which they solve as ordinary shops."""

import math
import time
from collections.abc import Iterator
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from typing import Any

from jaxopt_cells.core.allowance import allowance
from jaxopt_cells.core.errors import InputError
from jaxopt_cells.models.shop.assessment.by_sampling import SAMPLES, sample_count, seconds_to_draw
from jaxopt_cells.models.shop.assessment.verdict import tidy, unlikely_deadlines, verdict_on
from jaxopt_cells.models.shop.audit import audit
from jaxopt_cells.models.shop.auto import open_auto
from jaxopt_cells.models.shop.bounds import Alone, listed, obstacle
from jaxopt_cells.models.shop.check import check, deadline_faults
from jaxopt_cells.models.shop.construct import first_timetable
from jaxopt_cells.models.shop.hedging.deadlines import Targets
from jaxopt_cells.models.shop.hedging.prelude import prelude_for
from jaxopt_cells.models.shop.hedging.stand_ins import at_confidence, at_mean_times, with_caution
from jaxopt_cells.models.shop.hedging.tuning import TUNING
from jaxopt_cells.models.shop.numbered import Works
from jaxopt_cells.models.shop.opening import report
from jaxopt_cells.models.shop.outlook import FOR_MEAN_TIMES
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.models.shop.spread import fuzzy_numbers
from jaxopt_cells.models.shop.timetable import Timetable, choices_in
from jaxopt_cells.search.findings import Candidate, Findings
from jaxopt_cells.search.incumbent import Incumbent
from jaxopt_cells.search.launching import ends_first, in_the_background
from jaxopt_cells.search.protocol import Opener, Opening, Search, StandIn, Task
from jaxopt_cells.search.stopping import Patience

_ROUNDING = 1e-9
_EXACT_ONLY = (
    "exact needs certain times. Under a criterion it solves only a chance value of triangular or trapezoidal "
    "times, without deadlines and fixed starts; use auto, or give --criterion none to plan for mean times"
)


def under_any_criterion(certain: Opener, uses_samples: bool) -> Opener:
    """From the opener of an algorithm for certain times."""

    def opener(task: Task, found: Findings) -> Opening:
        if task.problem.criterion is None:
            return certain(task, found)
        campaign = _Campaign(certain, task, found)
        if not (uses_samples or campaign.equivalent):
            raise InputError(_EXACT_ONLY)
        if reason := obstacle(campaign.works, Alone(campaign.works)):
            found.prove_infeasible(reason)
            return Opening(task.settings)
        return Opening(task.settings, campaign.launch, stand_ins=campaign.stand_ins())

    return opener


class _Campaign:
    """`equivalent` is an ordinary shop that is the same problem, if there is one."""

    def __init__(self, certain: Opener, task: Task, found: Findings) -> None:
        self._certain, self._task, self._found = certain, task, found
        self.works, self._criterion = Works(task.problem), task.problem.criterion
        self._is_fuzzy, self._drafts = bool(fuzzy_numbers(task.problem)), list[Timetable]()
        self._held_back = task.budget.reserve
        self._for_many_jobs = 1 + TUNING.slowing_a_job * len(self.works.jobs)
        draws = TUNING.draws_to_finish * self._for_many_jobs * self.works.nodes
        samples = SAMPLES if self._is_fuzzy else sample_count(self._criterion)
        own = allowance()
        affordable = TUNING.draws_to_finish * own.seconds if own else math.inf
        task.budget.reserve += min(draws * samples * seconds_to_draw(), affordable)
        has_deadlines = any(job.deadline is not None for job in self.works.jobs)
        self._needs_margins = has_deadlines and self._criterion.confidence is not None
        self._prelude = prelude_for(self.works, task.budget)
        self._patience = Patience(self._prelude.patience * (task.budget.seconds or 0))
        self._search: Future[Any] | None = None
        self.equivalent = None
        if self._is_fuzzy and self._criterion.confidence:
            certain_shop = at_confidence(self.works, self._criterion.confidence)
            self.equivalent = certain_shop.shop if certain_shop.is_equivalent else None

    def stand_ins(self) -> Iterator[StandIn]:
        task, found = self._task, self._found
        if self._prelude.anneals:
            self._begin_to_compile()
        for_mean_times = self._stand_in(at_mean_times(task.problem), self._prelude.mean_share, task.start)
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
            yield (same := self._stand_in(self.equivalent, 1))
            self._take_as_the_answer(same.best)
        elif self._prelude.cautious_share and not task.budget.reason_to_stop():
            yield (cautious := self._stand_in(self._cautious_shop(), self._prelude.cautious_share))
            self._drafts += map(self._timetable, filter(None, [cautious.best.solution()]))
            # The time limit must not cut the choice among the drafts short, or this one is lost.
            if self._search and (
                self._search.done() or (not self._prelude.anneals and self._compiles_in_time())
            ):
                self.launch()
            elif not self._prelude.anneals and len(self._drafts) > 1:
                self._found.prefer(
                    Candidate(found.best.objective if found.best else 0, self._drafts[-1].solution)
                )

    def _compiles_in_time(self) -> bool:
        assert self._search is not None
        budget = self._task.budget
        return ends_first(self._search, lambda: budget.reason_to_stop() not in (None, "iterations"))

    def _with_margins(self, solution: Any) -> Iterator[StandIn]:
        """Deadlines are brought forward until a plan keeps the real ones with the criterion's confidence."""
        problem, targets = self._task.problem, Targets(self.works)
        solution = self._task.start or solution
        for attempt in range(TUNING.deadline_rounds + 1) if solution else ():
            plan = self._timetable(solution)
            if plan.rank()[0]:  # it was made for other times
                plan = self._drafts[0]
            verdict = verdict_on(problem, audit(problem, own := plan.solution()))
            if not (missed := unlikely_deadlines(problem, verdict)):
                self._found.fall_back_on(Candidate(verdict.objective, lambda own=own: own))  # type: ignore[misc]
                self.works, self._needs_margins = Works(targets.around(plan, verdict)), False
                self._task, self._drafts = (
                    replace(self._task, problem=self.works.problem),
                    [self._timetable(own)],
                )
                self._begin_to_compile()
                return
            lacks = f"in the nearest plan that was found, {listed(deadline_faults(problem, verdict))}"
            self._found.fall_short(-min(verdict.prospects.within_deadline), lacks)
            may_gain = targets.tighten(plan, verdict, missed)
            if (
                not may_gain
                or attempt == TUNING.deadline_rounds
                or self._task.budget.reason_to_stop() == "interrupt"
            ):
                return
            shops = [targets.as_deadlines(), targets.as_due_dates()]
            if self._is_fuzzy and not attempt:
                shops.insert(0, at_confidence(self.works, self._criterion.confidence or 1).shop)
            for shop in shops:
                yield (own_try := self._stand_in(shop, TUNING.deadline_share))
                if found := own_try.best.solution():
                    solution = found
                    break

    def _stand_in(self, shop: Shop, share: float, start: Any = None) -> StandIn:
        budget = self._task.budget.portion(share)
        task = replace(self._task, problem=shop, start=start, budget=budget)
        best = Incumbent("min", partial(check, shop), budget)
        if start:
            best.start_from(check(shop, start), start)
        return StandIn(self._opener(), task, best)

    def _opener(self) -> Opener:
        """Under a clock, compiling for a mere start must leave time for the search itself."""
        budget = self._task.budget
        if self.equivalent or "makespan" in self.works.weights or budget.seconds is None or budget.iterations:
            return self._certain
        return partial(open_auto, patience=self._patience)

    def _timetable(self, solution: Any) -> Timetable:
        return Timetable.of(self.works, choices_in(self.works, solution))

    def _take_plan_for_mean_times(self, best: Incumbent) -> None:
        """Checking it shows how long checking the answer will take."""
        problem, budget = self._task.problem, self._task.budget
        if (solution := best.solution()) is None:
            self._drafts.append(first_timetable(self.works, None))
            if self._drafts[0].rank()[0]:
                report(self._drafts[0], self._found)
            return
        plan, began = {"operations": solution["operations"]}, time.perf_counter()
        self._drafts.append(self._timetable(solution))
        verdict = verdict_on(problem, audit(problem, plan))
        checks = TUNING.checks_to_finish * self._for_many_jobs
        budget.reserve = max(budget.reserve, checks * (time.perf_counter() - began))
        if not unlikely_deadlines(problem, verdict):
            self._found.fall_back_on(Candidate(verdict.objective, lambda: plan))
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

    def _cautious_shop(self) -> Shop:
        if not self._is_fuzzy:
            return with_caution(self.works, self._prelude.caution)
        confidence = self._criterion.confidence or TUNING.cautious_confidence
        if self._criterion.budget is not None and self._found.best:
            confidence = min(round(self._found.objective + TUNING.hoped_credibility, 2), 0.99)
        return at_confidence(self.works, confidence).shop

    def _begin_to_compile(self) -> None:
        if not (self._search or self.equivalent or self._needs_margins or self._task.budget.reason_to_stop()):
            self._search = in_the_background(partial(self._compiled, *self._drafts[:1]))

    def _compiled(self, first: Timetable | None = None) -> Any:
        from jaxopt_cells.models.shop.hedging.final import Final
        from jaxopt_cells.models.shop.hedging.search import Hedging

        kind = Hedging if self._prelude.anneals else Final
        return kind(self._task, self._found, first or first_timetable(self.works, None))

    def launch(self) -> Search | None:
        if self._search is None:
            return None
        search = self._search.result()
        if drafts := self._drafts:
            self._drafts = []
            search.begin_with(drafts)
        return search if isinstance(search, Search) else None
