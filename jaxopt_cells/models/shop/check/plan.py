"""Checking a plan at mean times, rule by rule.

With the search it shares only the keys of the problem and the reading of dates and shifts.
"""

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.faults import refuse_another_problem
from jaxopt_cells.core.garbage import uncollected
from jaxopt_cells.core.recall import recalled
from jaxopt_cells.core.schema import Number, parse
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.models.scheduling.time_rules import by_step
from jaxopt_cells.models.shop.check.batches import checked_loads
from jaxopt_cells.models.shop.check.changeovers import Changeovers
from jaxopt_cells.models.shop.check.inspection import Inspection, is_earlier
from jaxopt_cells.models.shop.check.needs import check_counts
from jaxopt_cells.models.shop.check.options import task_of
from jaxopt_cells.models.shop.check.pins import check_pins
from jaxopt_cells.models.shop.check.precedences import check_order_of_jobs, checked_finish
from jaxopt_cells.models.shop.check.rows import Changeover, CheckedPlan, LotRow, Row, Schedule, Task
from jaxopt_cells.models.shop.check.ties import blocked_until
from jaxopt_cells.models.shop.check.units import check_numbers, checked_queues
from jaxopt_cells.models.shop.check.waits import Waits
from jaxopt_cells.models.shop.clock import Exact, instant
from jaxopt_cells.models.shop.fields import Fields, Job, weights_of
from jaxopt_cells.models.shop.past import past_of


def nominal(problem: Fields, account: CheckedPlan) -> Number:
    """The objective at mean times."""
    return plain(sum(exact(weight) * account.terms[term] for term, weight in weights_of(problem).items()))


def checked_plan(problem: Fields, solution: object) -> CheckedPlan:
    """All the figures of a valid plan."""
    schedule = parse(Schedule, solution)
    return recalled(
        problem,
        lambda: (
            schedule.replanned,
            any(setup.worker for setup in problem.setups) and schedule.changeovers,
            {row.key: vars(row) for row in schedule.operations},
            len(schedule.operations),
        ),
        lambda: _checked(problem, schedule),
    )._replace(samples=schedule.samples)


@uncollected()
def _checked(problem: Fields, schedule: Schedule) -> CheckedPlan:
    lengths = {job.name: len(job.operations) for job in problem.jobs}
    replanned, past = schedule.replanned, past_of(problem)
    now, horizon = (exact(replanned.now), exact(replanned.frozen_until)) if replanned else (0, 0)
    now, horizon = (past.now, past.horizon) if past else (now, horizon)
    plan, waits = Inspection(problem, now), Waits(problem)
    refuse_another_problem("job", [row.job for row in schedule.operations], lengths)
    rows = by_step(schedule.operations, lengths, plan.faults)
    by_job, finish, held_until = {}, {}, dict[tuple[str, int], Exact]()
    for job in problem.jobs:
        by_job[job.name] = _tasks(plan, job, rows, replanned.now if replanned else None)
        finish[job.name] = checked_finish(plan, waits, job, by_job[job.name])
        held_until |= blocked_until(job, by_job[job.name])
    for job in problem.jobs:
        check_order_of_jobs(plan, job, by_job[job.name].values(), finish)
    tasks = sorted(
        (task for own in by_job.values() for task in own.values() if task.time), key=lambda task: task[:2]
    )
    checked_queues(plan, tasks, "worker", "worker_unit")
    loads = checked_loads(plan, tasks, held_until)
    queues = checked_queues(plan, loads, "machine", "unit")
    set_ups = past.set_ups if past else replanned.set_ups if replanned else ()
    rule = Changeovers(plan, set_ups, schedule.changeovers)
    changeovers = [
        own for unit, queue in queues.items() if problem.setups for own in rule.checked(*unit, queue)
    ]
    check_counts(plan, tasks, changeovers)
    plan.faults.raise_any()
    dues = (
        (job.name, instant(problem.clock, job.due, ends=True)) for job in problem.jobs if job.due is not None
    )
    tardiness = {name: finish[name] - due if is_earlier(due, finish[name]) else 0 for name, due in dues}
    cost = sum(exact(task.way.cost) for own in by_job.values() for task in own.values() if task.way.cost)
    terms = _terms(problem, finish, tardiness, changeovers, cost)
    return CheckedPlan(rows, loads, finish, tardiness, changeovers, terms, now, horizon, held_until)


def _tasks(
    plan: Inspection, job: Job, rows: dict[tuple[str, int], Row], now: Number | None
) -> dict[int, Task]:
    """By step. This checks what concerns each row alone."""
    tasks = {}
    for step, operation in enumerate(job.operations, 1):
        if (row := rows.get((job.name, step))) is None:
            plan.faults.add(f"job {shown(job.name)} {job.step_name(step)} is missing")
            continue
        if type(job) is not Job:
            row = rows[job.name, step] = LotRow.model_construct(**vars(row), step_name=job.step_name(step))
        check_numbers(plan, row)
        if operation.fixed:
            check_pins(plan, operation.fixed, row)
        tasks[step] = task_of(plan, job, operation, row, now)
    return tasks


def _terms(
    problem: Fields,
    finish: dict[str, Exact],
    tardiness: dict[str, Exact],
    changeovers: list[Changeover],
    cost: Exact,
) -> dict[str, Exact]:
    weight = {job.name: exact(job.weight) for job in problem.jobs}
    release = {job.name: max(instant(problem.clock, job.release), 0) for job in problem.jobs}
    weights, others = weights_of(problem), {}
    if "earliness" in weights:
        dues = (
            (job.name, instant(problem.clock, job.due, ends=True))
            for job in problem.jobs
            if job.due is not None
        )
        others["earliness"] = sum(
            weight[name] * (due - finish[name]) for name, due in dues if is_earlier(finish[name], due)
        )
    if cost or "cost" in weights:
        others["cost"] = cost
    return {
        "makespan": max(finish.values()),
        "tardiness": sum(weight[name] * late for name, late in tardiness.items()),
        "late_jobs": sum(weight[name] for name, late in tardiness.items() if late),
        "max_tardiness": max(tardiness.values(), default=0),
        "flow_time": sum(weight[name] * (end - release[name]) for name, end in finish.items()),
        "setup": sum(changeover.time for changeover in changeovers),
        **others,
    }
