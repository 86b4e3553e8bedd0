"""Between a plan of a shop with reported progress, and the same plan of the shop that is left."""

from dataclasses import replace
from typing import Any

from jaxopt_cells.core.faults import Faults, refuse_another_problem
from jaxopt_cells.core.schema import Number, Solution, parse
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.models.encoding import Encoding
from jaxopt_cells.models.monte_carlo.request import Estimate, Request
from jaxopt_cells.models.record import Bounds, Model
from jaxopt_cells.models.scheduling.time_rules import by_step
from jaxopt_cells.models.shop.check.progress import check_progress
from jaxopt_cells.models.shop.check.rows import Schedule
from jaxopt_cells.models.shop.check.waits import Waits
from jaxopt_cells.models.shop.clock import Exact, text_of
from jaxopt_cells.models.shop.compiler import compile_resources
from jaxopt_cells.models.shop.past import SetUp
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.models.shop.progress.facts import Fact, calendar_of
from jaxopt_cells.models.shop.progress.remainder import UNDER_WAY, Remainder
from jaxopt_cells.models.shop.reports import (
    FINISHED,
    Key,
    ask_for_now,
    is_under_way,
    latest_event,
    reports_at,
    reports_progress,
)


class _Plan:
    """Its rows of begun work are checked here. `inner` is the plan of the `shop` that they leave."""

    def __init__(self, problem: Shop, solution: Any) -> None:
        schedule, faults = parse(Schedule, solution), Faults()
        lengths = {job.name: len(job.operations) for job in problem.jobs}
        refuse_another_problem("job", [row.job for row in schedule.operations], lengths)
        rows = by_step(schedule.operations, lengths, faults)
        faults.raise_any()
        replanned = schedule.replanned
        finished = (exact(row.end) for row in rows.values() if row.progress == FINISHED)
        self._now: Exact = exact(replanned.now) if replanned else max([latest_event(problem), *finished])
        reports = reports_at(problem, self._now)
        check_progress(problem, reports, rows, self._now)
        self._problem, self._solution, self._facts = problem, solution, dict[Key, Fact]()
        for report in reports:
            row = rows[report.key]
            place = (
                row.machine,
                row.unit or 1 if row.machine else None,
                row.worker,
                row.worker_unit or 1 if row.worker else None,
            )
            self._facts[report.key] = Fact(*place, exact(row.start), exact(row.end), report.is_finished)
        gone = (
            [SetUp(own.machine, own.unit, own.family, exact(own.end)) for own in replanned.set_ups]
            if replanned
            else []
        )
        self._rest = rest = Remainder(problem, self._facts, self._now, gone)
        present = {"now": plain(self._now), "frozen_until": replanned.frozen_until if replanned else 0}
        set_ups = [own._asdict() | {"end": plain(own.end)} for own in rest.set_ups]
        given = zip(schedule.operations, solution["operations"], strict=True)
        self.shop = rest.shop
        self.inner = dict(solution) | {
            "operations": [rest.rows.get(row.key, stated) for row, stated in given],
            "replanned": dict(solution.get("replanned") or {}) | present | {"set_ups": set_ups},
        }

    def outward(self, completed: Solution) -> Solution:
        """With the facts as they were reported."""
        problem, resources = self._problem, compile_resources(self._problem)
        jobs, waits = {job.name: job for job in problem.jobs}, Waits(problem)
        loads = {row["machine"]: dict(row) for row in completed["machines"]}

        def timed(**times: Exact) -> dict[str, Any]:
            dates = (
                {f"{key}_at": text_of(problem.clock, time) for key, time in times.items()}
                if problem.clock
                else {}
            )
            return {key: plain(time) for key, time in times.items()} | dates

        def row_of(row: dict[str, Any]) -> dict[str, Any]:
            if (fact := self._facts.get(key := (row["job"], row["step"]))) is None:
                return row
            job = jobs[key[0]]
            operation = job.operations[key[1] - 1]
            time = calendar_of(fact, resources).open_between(max(fact.start, 0), max(fact.end, 0))
            if key not in self._rest.ends and fact.machine in loads:
                loads[fact.machine]["work"] = plain(exact(loads[fact.machine]["work"]) + time)
            if_any = {
                "setup_family": problem.setups and (operation.family or job.family),
                "wait_after": waits.elapsed(operation, plain(fact.end)),
                "blocks_until": row.get("blocks_until"),
            }
            own = {"job": key[0], "step": key[1], "name": row["name"]} | fact.row(key)
            own |= timed(start=fact.start, end=fact.end) | {
                "planned_time": plain(time or fact.end - fact.start)
            }
            return own | {name: value for name, value in if_any.items() if value}

        def job_of(row: dict[str, Any]) -> dict[str, Any]:
            job = jobs[row["job"]]
            is_history = not row["finish"] and all(
                (job.name, k + 1) in self._facts for k in range(len(job.operations))
            )
            return row | timed(finish=self._rest.finish_of(job)) if is_history else row

        keys = {
            "operations": list(map(row_of, completed["operations"])),
            "jobs": list(map(job_of, completed["jobs"])),
            "changeovers": [
                row | {"from": (row["from"] or "").removesuffix(UNDER_WAY) or None}
                for row in completed["changeovers"]
            ],
            "machines": [
                own
                | {
                    "utilisation": min((own["work"] + own["setup"]) / own["open"], 1.0)
                    if own["open"]
                    else 0.0
                }
                for own in loads.values()
            ],
        }
        account = {key: value for key, value in completed["replanned"].items() if key != "set_ups"}
        if "moved" not in account:  # the plan has no account of its own
            return {key: value for key, value in (completed | keys).items() if key != "replanned"}
        gone = {"set_ups": own} if (own := self._solution["replanned"].get("set_ups")) else {}
        return completed | keys | {"replanned": account | gone}


def _has_a_past(problem: Shop, solution: Any) -> bool:
    was_replanned = isinstance(solution, dict) and bool(solution.get("replanned"))
    return is_under_way(problem) or (was_replanned and reports_progress(problem))


def left_of(problem: Shop, solution: Any) -> tuple[Shop, Any]:
    """An ordinary shop and its plan."""
    if not _has_a_past(problem, solution):
        return problem, solution
    plan = _Plan(problem, solution)
    return plan.shop, plan.inner


def with_progress(model: Model) -> Model:
    def check(problem: Shop, solution: Any) -> Number:
        return model.check(*left_of(problem, solution))

    def completed(problem: Shop, solution: Solution) -> Solution:
        if not _has_a_past(problem, solution):
            return model.completed(problem, solution)
        plan = _Plan(problem, solution)
        return plan.outward(model.completed(plan.shop, plan.inner))

    def replay(problem: Shop, solution: Solution, request: Request) -> tuple[str, Estimate]:
        assert model.replay is not None
        return model.replay(*left_of(problem, solution), request)

    def bounds(problem: Shop) -> Bounds:
        ask_for_now(problem)
        return model.bounds(problem)

    def encoding(problem: Shop) -> Encoding:
        ask_for_now(problem)
        return model.encoding(problem)

    return replace(
        model,
        check=check,
        completed=completed,
        replay=replay,
        bounds=bounds,
        encoding=encoding,
        ask_for_now=ask_for_now,
    )
