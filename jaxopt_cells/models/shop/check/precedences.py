"""A job keeps its release, the order of its steps, its deadline, and its place behind other jobs."""

from collections.abc import Iterable, Mapping

from jaxopt_cells.core.errors import shown
from jaxopt_cells.models.shop.check.inspection import Inspection, is_earlier
from jaxopt_cells.models.shop.check.rows import Task
from jaxopt_cells.models.shop.check.ties import check_longest_wait, check_transfer, transfers
from jaxopt_cells.models.shop.check.waits import Waits
from jaxopt_cells.models.shop.clock import Exact, instant
from jaxopt_cells.models.shop.fields import Job


def checked_finish(plan: Inspection, waits: Waits, job: Job, tasks: Mapping[int, Task]) -> Exact:
    """`tasks` are by step, without those that the plan lacks."""
    passed_on: dict[int, Exact] = {}
    release = max(instant(plan.problem.clock, job.release), 0)
    for step, task in tasks.items():
        if is_earlier(task.start, release):
            plan.too_early(task.row, f"its release at {plan.told(release)}" if release else "time 0")
        operation = job.operations[step - 1]
        if operation.release is not None and is_earlier(
            task.start, own := instant(plan.problem.clock, operation.release)
        ):
            plan.too_early(task.row, f"the step's release at {plan.told(own)}")
        for other in filter(passed_on.__contains__, job.predecessors(step)):
            earlier, first = job.operations[other - 1], tasks[other]
            if transfers(job, earlier) and first.way and task.way:
                check_transfer(plan, waits, earlier, first, task)
            elif is_earlier(task.start, ready := passed_on[other]):
                ends = "has ended and waited" if earlier.wait else "ends"
                plan.too_early(
                    task.row, f"{job.step_name(other)} {ends} at {plan.told(ready)}", (job.name, other)
                )
            if earlier.max_wait is not None:
                is_fixed = operation.fixed is not None and operation.fixed.start is not None
                check_longest_wait(plan, waits, earlier, first, task, is_fixed)
        passed_on[step] = waits.passed_on(operation, task.end)
    finish = max(passed_on.values(), default=0)
    if job.deadline is not None and is_earlier(
        deadline := instant(plan.problem.clock, job.deadline, ends=True), finish
    ):
        plan.faults.add(
            f"job {shown(job.name)} finishes at {plan.told(finish)}, "
            f"past its deadline at {plan.told(deadline)}",
            *((job.name, step) for step, time in passed_on.items() if time == finish),
        )
    return finish


def check_order_of_jobs(
    plan: Inspection, job: Job, tasks: Iterable[Task], finish: Mapping[str, Exact]
) -> None:
    if job.after and (first := min(tasks, key=lambda task: task.start, default=None)):
        for other in (other for other in job.after if is_earlier(first.start, finish[other])):
            plan.too_early(first.row, f"job {shown(other)} finishes at {plan.told(finish[other])}")
