"""A promise in stages: the plan as it stands, the job's earliest place in it, and what more would cost."""

from collections.abc import Mapping
from typing import Any

from jaxopt_cells.core.errors import InputError, shown, unknown
from jaxopt_cells.core.notes import Note
from jaxopt_cells.core.schema import Solution
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.models.record import Promised, Replanning, Restart, Searcher
from jaxopt_cells.models.shop.check.evaluation import evaluate, tidy
from jaxopt_cells.models.shop.check.plan import checked_plan
from jaxopt_cells.models.shop.check.waits import Waits
from jaxopt_cells.models.shop.clock import Exact, instant, text_of
from jaxopt_cells.models.shop.data import ShopData
from jaxopt_cells.models.shop.fields import Job
from jaxopt_cells.models.shop.past import past_of
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.models.shop.promise.insertion import with_inserted
from jaxopt_cells.models.shop.replan.earlier import Earlier
from jaxopt_cells.models.shop.replan.restart import going_on
from jaxopt_cells.models.shop.replan.situation import situation_of
from jaxopt_cells.models.shop.spread import fuzzy_numbers, states_randomness
from jaxopt_cells.models.shop.support import needs_a_general_plan
from jaxopt_cells.models.shop.timetable import Timetable, choices_in
from jaxopt_cells.models.uncertain.criterion import Criterion
from jaxopt_cells.views.wording import some

_FOR_THE_PLAN, _FOR_THE_PROMISE, _FOR_THE_SOONEST, _FOR_ITS_COST = 0.35, 0.55, 0.2, 0.6
"""Shares of the time that is left."""
_MOST_TO_SEARCH = 900  # operations; a larger shop is annealed in windows, which cannot keep so many deadlines
_MOST_TO_PROVE = 16
_CONFIDENCE = 0.9


def promise(problem: Shop, given: Replanning, name: str, search: Searcher) -> Promised:
    if name not in (names := [job.name for job in problem.jobs]):
        raise InputError(f"--job: {unknown('job', name, names)}")
    shop, earlier, notes, account = situation_of(problem, given)
    stages = _Stages(shop.model_copy(update={"criterion": None}), earlier, name, search)
    solution, is_earliest = stages.earliest(stages.limits, _FOR_THE_PROMISE)
    bolder = stages.sooner(solution)
    if bolder and not stages.late_in(bolder):
        solution, bolder = bolder, None
    solution = stages.calmed(solution)
    promised = {
        "job": name,
        **_timed(problem, "finish", stages.finishes(solution)[name]),
        "is_earliest": is_earliest,
    }
    if bolder and (soonest := stages.finishes(bolder)[name]) < promised["finish"]:
        promised["sooner"] = _timed(problem, "finish", soonest) | {"late": stages.late_in(bolder)}
    if fuzzy_numbers(shop) or states_randomness(shop):
        if needs_a_general_plan(shop):
            notes.append(
                Note(
                    "under these rules no plan can be replayed, so the date is for mean times only", "warning"
                )
            )
        else:
            risky = shop.model_copy(update={"criterion": Criterion(kind="chance", confidence=_CONFIDENCE)})
            ends = evaluate(risky, checked_plan(risky, solution)).prospects.at_confidence
            promised |= _timed(problem, "finish_90", exact(tidy(float(ends[names.index(name)]))))
    return Promised(solution | account(solution) | {"promise": promised}, notes + stages.notes)


def seconds_for(problem: Shop) -> float:
    """The default time limit. A tiny shop is proved long before it."""
    size = sum(len(job.operations) * job.lots for job in problem.jobs)
    return 10 if size <= _MOST_TO_PROVE else 1 if size <= _MOST_TO_SEARCH else 7


def _timed(problem: Shop, key: str, time: Exact) -> dict[str, Any]:
    return {key: plain(time)} | ({f"{key}_at": text_of(problem.clock, time)} if problem.clock else {})


def _with(shop: Shop, objective: Any, **keys: Mapping[str, Any]) -> Shop:
    """With another objective, and other values of these keys for the jobs that they name."""
    changes = ({key: own[job.name] for key, own in keys.items() if job.name in own} for job in shop.jobs)
    jobs = (job.model_copy(update=own) for job, own in zip(shop.jobs, changes, strict=True))
    return shop.model_copy(update={"jobs": tuple(jobs), "objective": objective})


class _Stages:
    def __init__(self, shop: Shop, earlier: Earlier | None, name: str, search: Searcher) -> None:
        self._shop, self._earlier, self._name, self._search = shop, earlier, name, search
        self._size = sum(len(job.operations) for job in shop.jobs)
        self._is_general, self.notes = needs_a_general_plan(shop), list[Note]()
        self._group = self._moving_with_it()
        self._plan, as_planned = self._plan_as_it_stands(), self._finishes_in_the_earlier_plan()
        self._dues = {job.name: self._date(job, "due") for job in shop.jobs if job.due is not None}
        finishes = self.finishes(self._plan) if self._plan["operations"] else {}
        self.limits = {
            other: max(self._dues[other], finish, as_planned.get(other, 0))
            for other, finish in finishes.items()
            if other != name and other in self._dues
        }
        """By when each other order must end. One without a due date is never late."""
        if slipped := [
            own
            for own, limit in self.limits.items()
            if limit > max(self._dues[own], as_planned.get(own, limit))
        ]:
            text = f"even without {shown(name)}, these orders end later than in the plan: {some(slipped)}"
            self.notes.append(Note(text, "warning"))

    def _date(self, job: Job, key: str) -> Exact:
        return instant(self._shop.clock, getattr(job, key), ends=True)

    def finishes(self, solution: Solution) -> dict[str, Exact]:
        return self._finishes({(row["job"], row["step"]): row["end"] for row in solution["operations"]})

    def _finishes(self, ends: Mapping[tuple[str, int], Any]) -> dict[str, Exact]:
        waits, jobs, finishes = (
            Waits(self._shop),
            {job.name: job for job in self._shop.jobs},
            dict[str, Exact](),
        )
        for (name, step), end in ends.items():
            passed_on = waits.passed_on(jobs[name].operations[step - 1], exact(end))
            finishes[name] = max(finishes.get(name, passed_on), passed_on)
        return finishes

    def _finishes_in_the_earlier_plan(self) -> dict[str, Exact]:
        rows = self._earlier.rows.items() if self._earlier else ()
        return self._finishes({key: row.end for key, row in rows if row.end is not None})

    def _moving_with_it(self) -> set[str]:
        """The job, its parts that the plan does not have yet, and all that follows those."""
        jobs, planned = (
            {job.name: job for job in self._shop.jobs},
            self._earlier.jobs if self._earlier else (),
        )
        group, pending = set[str](), [self._name]
        while pending:
            group.add(name := pending.pop())
            pending += (own for own in jobs[name].after if own not in planned and own not in group)
        while followers := {name for name, job in jobs.items() if not group.isdisjoint(job.after)} - group:
            group |= followers
        return group

    def _best(self, restart: Restart, share: float) -> tuple[Solution | None, bool]:
        past = past_of(restart.problem)
        is_tiny = self._size <= _MOST_TO_PROVE and not (self._is_general and past and past.set_ups)
        return self._search(restart, 1 if is_tiny else share, is_tiny)

    def _plan_as_it_stands(self) -> Solution:
        """Without the job, if that is new. It is searched only if it no longer holds as it is."""
        shop, earlier = self._shop, self._earlier
        has_begun = any(own.fixed for job in shop.jobs if job.name in self._group for own in job.operations)
        if not has_begun and (earlier is None or earlier.jobs.isdisjoint(self._group)):
            shop = shop.model_copy(
                update={"jobs": tuple(job for job in shop.jobs if job.name not in self._group)}
            )
        if not shop.jobs:
            return {"operations": []}
        restart = Restart(shop, None)
        if earlier is not None:
            restart, _, unmoved = going_on(shop, earlier, is_calm=True)
            if unmoved and all(job.name in earlier.jobs for job in shop.jobs):
                return unmoved
        if (plan := self._best(restart, _FOR_THE_PLAN)[0]) is None:
            raise InputError(f"even without {shown(self._name)} no valid plan was found; `solve` tells why")
        return plan

    def _deadlines(self, limits: Mapping[str, Exact]) -> dict[str, Exact]:
        own = {job.name: self._date(job, "deadline") for job in self._shop.jobs if job.deadline is not None}
        return {name: min(limit, own.get(name, limit)) for name, limit in limits.items()}

    def _from(self, shop: Shop, plan: Solution, is_calm: bool = False) -> Restart:
        return going_on(shop, Earlier(shop, plan, is_timed_in_order=not self._is_general), is_calm)[0]

    def earliest(self, limits: Mapping[str, Exact], share: float) -> tuple[Solution, bool]:
        """The plan in which the job ends first within these limits, and whether that is proved."""
        weights = {job.name: int(job.name == self._name) for job in self._shop.jobs}
        shop = _with(self._shop, "flow_time", weight=weights, deadline=self._deadlines(limits))
        start = None if self._is_general else self._inserted(shop)
        start = start or (self._from(shop, self._plan).solution if self._plan["operations"] else None)
        is_too_large = start is not None and self._size > _MOST_TO_SEARCH
        solution, is_proved = self._best(Restart(shop, start), 0 if is_too_large else share)
        if solution is None:
            raise InputError(
                f"no plan has been found with room for {shown(self._name)} within the deadlines and pins"
            )
        return solution, is_proved

    def _inserted(self, shop: Shop) -> Solution | None:
        data = ShopData(shop)
        planned = {row["job"] for row in self._plan["operations"]}
        nodes = {node for node, job in enumerate(data.job_of) if shop.jobs[job].name in self._group}
        choices = [
            own for own in choices_in(data, self._plan) if shop.jobs[data.job_of[own.node]].name in planned
        ]
        tables = [
            with_inserted(data, choices, nodes),
            *([Timetable.of(data, choices)] if len(choices) == data.nodes else []),
        ]
        best = min(tables, key=Timetable.rank)
        return best.solution() if best.candidate() else None

    def sooner(self, promised: Solution) -> Solution | None:
        """The plan in which it ends first if others may be late, and those are the least late."""
        solution = self.earliest({}, _FOR_THE_SOONEST)[0]
        if (soonest := self.finishes(solution)[self._name]) >= self.finishes(promised)[self._name]:
            return None
        dues = {job.name: self.limits.get(job.name) for job in self._shop.jobs}
        shop = _with(self._shop, "tardiness", due=dues, deadline=self._deadlines({self._name: soonest}))
        start = self._from(shop, solution).solution or solution
        return self._best(Restart(shop, start), _FOR_ITS_COST * (self._size <= _MOST_TO_SEARCH))[0] or start

    def late_in(self, solution: Solution) -> list[dict[str, Any]]:
        """The orders that end after their limits, the latest first."""
        finishes = self.finishes(solution)
        late = {
            own: finishes[own] - self._dues[own]
            for own, limit in self.limits.items()
            if finishes[own] > limit
        }
        return [
            {"job": own, "lateness": plain(late[own])}
            for own in sorted(late, key=late.__getitem__, reverse=True)
        ]

    def calmed(self, solution: Solution) -> Solution:
        """With the same promise, and as few other changes as are found."""
        if not self._plan["operations"]:
            return solution
        shop = _with(
            self._shop,
            self._shop.objective,
            deadline=self._deadlines(self.limits | {self._name: self.finishes(solution)[self._name]}),
        )
        minimise = self._from(shop, self._plan, is_calm=True).minimise_changes
        return minimise(solution, None) if minimise else solution
