"""What the key `progress` says, on the problem's clock."""

from collections.abc import Iterator
from typing import NamedTuple

from jaxopt_cells.core.errors import InputError, located, rounded, shown
from jaxopt_cells.core.questions import Answer, Question, ignore
from jaxopt_cells.core.ticks import plain
from jaxopt_cells.models.shop.clock import Clock, Exact, instant, text_of
from jaxopt_cells.models.shop.compiler import place_of
from jaxopt_cells.models.shop.fields import Fields, Job, Operation, resources_of
from jaxopt_cells.models.shop.rules.progress import Progress

Key = tuple[str, int]
"""A job and a step."""
FINISHED, RUNNING = "finished", "running"
ROLES = ("actual_start", "actual_end", "actual_machine", "actual_unit", "status", "done", "remaining")
"""Of the columns that report progress."""


class Report(NamedTuple):
    """Of work that has begun. What the floor has left unsaid is None."""

    job: Job
    step: int
    start: Exact | None
    end: Exact | None
    is_finished: bool

    @property
    def key(self) -> Key:
        return self.job.name, self.step

    @property
    def operation(self) -> Operation:
        return self.job.operations[self.step - 1]

    @property
    def progress(self) -> Progress:
        return self.operation.progress or Progress()


def stated_progress(problem: Fields) -> Iterator[tuple[Job, int, Progress]]:
    for job in problem.jobs:
        for step, operation in enumerate(job.operations, 1):
            if operation.progress is not None:
                yield job, step, operation.progress


def reports_progress(problem: Fields) -> bool:
    """Even if it reports only that nothing has begun."""
    return any(stated_progress(problem))


def is_under_way(problem: Fields) -> bool:
    return any(own.has_begun or own.remaining is not None for _, _, own in stated_progress(problem))


def reports_at(problem: Fields, now: Exact) -> list[Report]:
    """An end that is a date alone is the end of that day, or `now` if that is on the day."""
    reports = []
    for job, step, progress in stated_progress(problem):
        if progress.has_begun:
            start, end = _times(problem.clock, progress)
            if end is not None and progress.end is not None and instant(problem.clock, progress.end) <= now:
                end = min(end, now) if start is None else max(min(end, now), start)
            if progress.begun and progress.remaining != 0 and end is not None and end <= now:
                end = None
            is_finished = end <= now if end is not None else progress.remaining == 0 and (start or 0) <= now
            reports.append(Report(job, step, start, end, is_finished))
    return reports


def _times(clock: Clock | None, progress: Progress) -> tuple[Exact | None, Exact | None]:
    return (
        None if progress.start is None else instant(clock, progress.start),
        None if progress.end is None else instant(clock, progress.end, ends=True),
    )


def validate_progress(problem: Fields) -> None:
    numbers = {job.name: number for number, job in enumerate(problem.jobs, 1)}
    machines = resources_of(problem)[0] if reports_progress(problem) else {}
    for job, step, progress in stated_progress(problem):
        with located(f"{place_of(numbers[job.name], job.name, step)}, progress"):
            start, end = _times(problem.clock, progress)
            if start is not None and end is not None and end < start:
                raise InputError(f"it ends at {progress.end}, before its start at {progress.start}")
            if (progress.remaining or 0) > job.quantity:
                left = rounded(progress.remaining)
                raise InputError(f"{left} pieces remain, but the quantity is {rounded(job.quantity)}")
            names = (
                [progress.machine]
                if progress.machine
                else [way.machine for way in job.operations[step - 1].ways]
            )
            counts = [machines[name].unit_count for name in names if name in machines]
            if counts and (progress.unit or 1) > max(counts):
                raise InputError(f"it is on unit {progress.unit}, but {shown(names[0])} has {max(counts)}")


def latest_event(problem: Fields) -> Exact:
    """The last start that is reported, or end that is not merely expected. No `now` can be much sooner."""
    times: list[Exact] = [0]
    for _, _, progress in stated_progress(problem):
        stated = progress.start, progress.end if progress.remaining == 0 else None
        times += (instant(problem.clock, own) for own in stated if own is not None)
    return max(times)


def ask_for_now(problem: Fields) -> None:
    """Raises the question, if any work is under way."""
    if not is_under_way(problem):
        return
    ends = (instant(problem.clock, own.end) for _, _, own in stated_progress(problem) if own.end is not None)
    last = max([latest_event(problem), *ends])
    stated = text_of(problem.clock, last) if problem.clock else rounded(plain(last))
    answers = [Answer("now", "now", "plan from the present minute")] if problem.clock else []
    answers.append(Answer("now", stated, "plan from the last time in the reports, or give another"))
    labels = [use.label for use in problem._reading.uses if use.role in (*ROLES, "bookings")]
    answers += [ignore(labels[0], "plan as if nothing had been done")] if len(labels) == 1 else []
    question = Question("the problem reports progress, so from when is it to be planned?", tuple(answers))
    raise InputError(str(question), [question])
