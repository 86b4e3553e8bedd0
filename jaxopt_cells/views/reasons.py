"""Why each late order is late, in a sentence."""

from bisect import bisect_left
from collections import defaultdict
from typing import NamedTuple

from jaxopt_cells.core.schema import Number
from jaxopt_cells.views.agenda import NONE, OVERHEADS, Agenda, Lane, Task, overlap
from jaxopt_cells.views.wording import length, moment, some

_MINOR = 4  # a cause so many times smaller than the greatest is left out
_MOST_CAUSES, _MOST_AHEAD = 2, 2


class _Cause(NamedTuple):
    kind: str
    name: str = ""


class Reasons:
    """A job is followed back from its finish, and the time that it loses on the way is put down to causes."""

    def __init__(self, agenda: Agenda) -> None:
        self._agenda, self._last = agenda, dict[int, Task]()
        for task in (task for task in agenda.tasks if task.job != NONE and task.is_decided):
            if (last := self._last.get(task.job)) is None or task.end + task.wait >= last.end + last.wait:
                self._last[task.job] = task

    def of(self, number: int) -> str:
        agenda, job = self._agenda, self._agenda.jobs[number]
        if job.finish <= agenda.now:
            return "It was finished late."
        lost, ahead, origin = self._losses(number)
        causes = sorted((own for own in lost if lost[own] > 0), key=lambda own: -lost[own])[:_MOST_CAUSES]
        causes = [own for own in causes if _MINOR * lost[own] >= lost[causes[0]]]
        words = [self._in_words(own, lost[own], ahead.get(own, [])) for own in causes]
        if (unavoidable := job.delay - sum(lost.values())) > 0:
            words = [origin, *(words[:1] if causes and _MINOR * lost[causes[0]] >= unavoidable else [])]
        sentence = ", and ".join(words)
        return f"{sentence[0].upper()}{sentence[1:]}."

    def _losses(self, number: int) -> tuple[dict[_Cause, Number], dict[_Cause, list[str]], str]:
        """Also the jobs ahead in each queue, and why it would be late even without those losses."""
        agenda, task = self._agenda, self._last[number]
        lost, ahead = defaultdict[_Cause, Number](int), defaultdict[_Cause, list[str]](list)
        while True:
            ready, before = agenda.ready(task)
            since = max(ready, agenda.now)
            for lane in filter(None, (task.lane, task.worker)):
                down = overlap(agenda.unit_of(lane).down, min(since, max(task.start, agenda.now)), task.end)
                lost[_Cause("down", agenda.title(lane))] += down
            if task.start > since and not agenda.has_begun(task):
                stopped = overlap(agenda.unit_of(task.lane).down, since, task.start)
                busy, holder = self._holder(task, since)
                if task.is_fixed:
                    lost[_Cause("fixed", moment(agenda.clock, task.start))] += task.start - since
                elif busy is not None:
                    cause = _Cause("queue", agenda.resources[busy.resource].title)
                    lost[cause] += task.start - since - stopped
                    ahead[cause] += [agenda.jobs[holder].name] if holder not in (NONE, number) else []
            if before == NONE or ready <= agenda.now or agenda.tasks[before].job != number:
                return lost, ahead, self._origin(number, ready, before, lost)
            task = agenda.tasks[before]

    def _holder(self, task: Task, since: Number) -> tuple[Lane | None, int]:
        """The machine or the worker that was busy last before it, and with which job."""
        agenda, latest, found = self._agenda, since, (None, NONE)
        for lane in filter(None, (task.lane, task.worker)):
            queue = agenda.queues[lane]
            place = bisect_left(queue, task.start, key=lambda index: agenda.tasks[index].start)
            earlier = [agenda.tasks[index] for index in queue[max(place - 2, 0) : place]]
            if earlier and earlier[-1].end > latest:
                jobs = [own.job for own in earlier if own.kind not in OVERHEADS and own.end > since]
                latest, found = earlier[-1].end, (lane, jobs[-1] if jobs else NONE)  # type: ignore[assignment]
        if (
            found[0] is None
            and overlap(agenda.unit_of(task.lane).closed, since, task.start) < task.start - since
        ):
            return task.worker or task.lane, NONE
        return found

    def _origin(self, number: int, ready: Number, before: int, lost: dict[_Cause, Number]) -> str:
        agenda, job = self._agenda, self._agenda.jobs[number]
        when = moment(agenda.clock, ready)
        if agenda.replanned and (job.due or 0) <= agenda.now:
            return f"it was already overdue at {moment(agenda.clock, agenda.now)}"
        if ready > agenda.now:
            if before != NONE:
                return f"its part {agenda.jobs[agenda.tasks[before].job].name} is not ready until {when}"
            return f"its material or release is not there until {when}"
        own = length(agenda.scale, job.finish - agenda.now - sum(lost.values()))
        left = max((job.due or 0) - agenda.now, 0)
        return f"its own work, waits and closed time take {own}, where it has {length(agenda.scale, left)}"

    def _in_words(self, cause: _Cause, time: Number, ahead: list[str]) -> str:
        lost = length(self._agenda.scale, time)
        if cause.kind == "down":
            return f"it loses {lost} while {cause.name} is down"
        if cause.kind == "fixed":
            return f"it waits {lost} for a start that is fixed at {cause.name}"
        behind = f", behind {some(dict.fromkeys(ahead), _MOST_AHEAD)}" if ahead else ""
        return f"it waits {lost} in the queue at {cause.name}{behind}"
