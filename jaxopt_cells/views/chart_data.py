"""An agenda as the columns that the page's script reads. `web/plan.js` describes them."""

import datetime
from collections import Counter
from collections.abc import Iterable
from itertools import accumulate
from typing import Any

from jaxopt_cells.core.schema import Number
from jaxopt_cells.views.agenda import NONE, OVERHEADS, Agenda, Task
from jaxopt_cells.views.chances import percent
from jaxopt_cells.views.reasons import Reasons

_EPOCH = datetime.datetime(1970, 1, 1)


class _Texts(dict[str, int]):
    """Each text is sent once, and then known by its number. The empty one is 0."""

    def number(self, text: object) -> int:
        return self.setdefault(str(text or ""), len(self))


def _short(time: Number | None) -> Number | None:
    return float(f"{time:.12g}") if isinstance(time, float) else time


def _lines(extra: Iterable[tuple[str, Any]]) -> str:
    return "\n".join(f"{heading}: {cell}" for heading, cell in extra if cell is not None)


def chart_data(agenda: Agenda) -> dict[str, Any]:
    texts, clock = _Texts({"": 0}), agenda.clock
    closures = {
        own: i
        for i, own in enumerate(
            dict.fromkeys(
                [
                    _all_closed(agenda),
                    *(own for r in agenda.resources for u in r.by_unit or [r] for own in (u.closed, u.down)),
                ]
            )
        )
    }
    lanes = [
        {"name": agenda.title(lane), "kind": own.kind, "group": own.group, "closed": closures[own.closed]}
        | {"down": closures[own.down], "load": round(agenda.loads[lane.resource].utilisation, 3)}
        for lane in agenda.queues
        for own in [agenda.resources[lane.resource].of_unit(lane.unit)]
    ]
    return {
        "clock": clock and {"start": (clock.start - _EPOCH).total_seconds(), "seconds": clock.seconds},
        "seconds": agenda.scale and agenda.scale.seconds,
        "end": _short(agenda.end),
        "now": agenda.replanned.get("now"),
        "frozenUntil": agenda.replanned.get("frozen_until"),
        "overheads": OVERHEADS,
        "closures": [[_short(edge) for window in own for edge in window] for own in closures],
        "lanes": lanes,
        "jobs": _jobs(agenda, texts),
        "tasks": _tasks(agenda, texts),
        "texts": list(texts),
    }


def _all_closed(agenda: Agenda) -> tuple[tuple[Number, Number], ...]:
    """When every machine is closed."""
    kinds = {
        unit.closed for own in agenda.resources if own.kind == "machine" for unit in own.by_unit or [own]
    }
    changes: Counter[Number] = Counter()
    for first, stop in (window for own in kinds for window in own):
        changes.update({first: 1, stop: -1})
    times = sorted(changes)
    closed = accumulate(changes[time] for time in times)
    return tuple((times[i], times[i + 1]) for i, count in enumerate(closed) if count == len(kinds) and count)


def _jobs(agenda: Agenda, texts: _Texts) -> dict[str, list[Any]]:
    jobs, extras, colours = agenda.jobs, agenda.extras_of_jobs, _Texts()

    reasons = Reasons(agenda)

    def about(number: int) -> str:
        job = jobs[number]
        own = [("quantity", job.quantity), ("group", job.group if job.group != job.name else None)]
        return _lines([*own, *((heading, cells.get(number)) for heading, cells in extras.items())])

    return {
        "name": [job.name for job in jobs],
        "release": [_short(job.release) for job in jobs],
        "finish": [_short(job.finish) for job in jobs],
        "due": [_short(job.due) for job in jobs],
        "late": [int(job.late) for job in jobs],
        "prospect": [
            job.prospect and [percent(job.prospect.on_time), *map(_short, job.prospect[1:3])] for job in jobs
        ],
        "reason": [texts.number(job.late and reasons.of(number)) for number, job in enumerate(jobs)],
        "colour": [colours.number((job.group, None) if job.group else (None, job.name)) for job in jobs],
        "about": [texts.number(about(number)) for number in range(len(jobs))],
    }


def _tasks(agenda: Agenda, texts: _Texts) -> dict[str, list[Any]]:
    tasks, lane = agenda.tasks, {own: number for number, own in enumerate(agenda.queues)}

    def about(task: Task) -> str:
        return _lines(pair for pair in (task.extra or {}).items() if pair[0] not in agenda.extras_of_jobs)

    return {
        "kind": [texts.number(task.kind) for task in tasks],
        "lane": [lane[task.lane] for task in tasks],
        "worker": [lane[task.worker] if task.worker else NONE for task in tasks],
        "start": [_short(task.start) for task in tasks],
        "end": [_short(task.end) for task in tasks],
        "time": [_short(task.time) for task in tasks],
        "job": [task.job for task in tasks],
        "step": [texts.number(task.name or task.step) for task in tasks],
        "note": [texts.number(task.note) for task in tasks],
        "about": [texts.number(about(task)) for task in tasks],
        "wait": [_short(task.wait) for task in tasks],
        "cause": agenda.causes(),
        "was": [
            [i, _short(task.was.start), task.was.where, _short(task.was.end)]
            for i, task in enumerate(tasks)
            if task.was
        ],
        "begun": [i for i, task in enumerate(tasks) if agenda.has_begun(task)],
    }
