"""The sheets of a schedule that go to the floor: dispatch lists, jobs, loads, and what has moved."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from jaxopt_cells.core.schema import Number
from jaxopt_cells.files.plans.dispatch_edits import BY_WORKER, DISPATCH, FOLLOWS_FROM_THE_REST, as_written
from jaxopt_cells.files.plans.table import AS_WRITTEN, PIN
from jaxopt_cells.files.tables.excel_output import Look
from jaxopt_cells.views.agenda import NEWS, NONE, OVERHEADS, Agenda, Prospect, Task
from jaxopt_cells.views.periods import DAYS_IN, loads_by
from jaxopt_cells.views.reasons import Reasons
from jaxopt_cells.views.wording import day, length

Record = dict[str, Any]
_BESIDE = " (mean plan)"


class FloorSheet(NamedTuple):
    rows: list[list[Any]]
    look: Look


def floor_sheets(agenda: Agenda, has_pins: bool = False) -> dict[str, FloorSheet]:
    tables = _Tables(agenda, has_pins)
    sheets = {DISPATCH: tables.dispatch(of_workers=False)}
    if any(task.worker for task in agenda.tasks):
        sheets[BY_WORKER] = tables.dispatch(of_workers=True)
    sheets |= {"jobs": tables.jobs(), "loads": tables.loads()}
    if agenda.clock:
        sheets |= {f"loads by {period}": tables.loads_by(period) for period in DAYS_IN}
    has_changes = agenda.replanned and not agenda.replanned.get("is_first")
    return sheets | ({"changes": tables.changes()} if has_changes else {})


def _sheet(records: Sequence[Record], always: Iterable[str], **look: Any) -> FloorSheet:
    """Without the columns that are empty throughout."""
    filled = {key for record in records for key, cell in record.items() if cell is not None}.union(always)
    header = [
        key for key in dict.fromkeys([*(k for record in records for k in record), *always]) if key in filled
    ]
    header.sort(key=AS_WRITTEN.__eq__)
    rows: list[list[Any]] = [header, *(list(map(record.get, header)) for record in records)]
    return FloorSheet(rows, Look(filters=True, is_for_the_floor=True, **look))


def _with_extra(record: Record, extra: Iterable[tuple[str, Any]]) -> Record:
    """A planner's own column never takes the place of one of ours."""
    for heading, cell in extra:
        is_taken = heading.casefold().replace(" ", "_") in (*record, AS_WRITTEN)
        record[f"{heading} (as read)" if is_taken else heading] = cell
    return record


class _Tables:
    def __init__(self, agenda: Agenda, has_pins: bool) -> None:
        self._agenda, self._clock, self._has_pins = agenda, agenda.clock, has_pins
        self._unit = f" ({agenda.scale.unit}s)" if agenda.scale else ""

    def _at(self, time: Number | None) -> Any:
        return self._clock.date(time) if self._clock and time is not None else time

    def _about(self, time: Number) -> Any:
        """To the minute, for an estimate."""
        return self._at(time).replace(second=0) if self._clock and self._clock.seconds > 1 else self._at(time)

    def _due(self, time: Number | None) -> Any:
        """The end of a day would show as the next day's midnight, so it is given as 23:59."""
        due = self._at(time)
        if self._clock and time is not None and not (due.hour or due.minute or due.second):
            return self._clock.date(time - 60 / self._clock.seconds)
        return due

    def dispatch(self, of_workers: bool) -> FloorSheet:
        """Without finished work."""
        agenda, styles, new_pages = self._agenda, {}, []
        records: list[Record] = []
        has_kinds = any(task.kind != "operation" or task.note for task in agenda.tasks)
        for lane, queue in agenda.queues.items():
            tasks = (agenda.tasks[index] for index in queue)
            own = [
                task
                for task in tasks
                if lane == (task.worker if of_workers else task.lane) and not agenda.is_finished(task)
            ]
            new_pages += [len(records)] if own and records else []
            for task in own:
                if task.kind in OVERHEADS or agenda.jobs[task.job].late:
                    styles[len(records)] = "quiet" if task.kind in OVERHEADS else "alarming"
                first = dict.fromkeys(("worker", "worker_unit") if of_workers else ())
                records.append(first | self._dispatch_row(task, has_kinds))
        always = "machine", "job", "start", "end", *[PIN] * self._has_pins
        return _sheet(records, always, hidden=[AS_WRITTEN], styles=styles, new_pages=new_pages)

    def _dispatch_row(self, task: Task, has_kinds: bool) -> Record:
        resources, job = self._agenda.resources, None if task.job == NONE else self._agenda.jobs[task.job]
        machine, worker = resources[task.lane.resource], task.worker and resources[task.worker.resource]
        kind = None if task.kind == "operation" else task.kind
        record = {
            "machine": machine.name,
            "unit": task.lane.unit if machine.units > 1 else None,
            "day": day(self._clock, max(task.start, self._agenda.now)) if self._clock else None,
            "start": self._at(task.start),
            "end": self._at(task.end),
            "job": job and job.name,
            "step": task.step,
            "name": task.name,
            "task": " ".join(filter(None, (kind, task.note))) or None if has_kinds else None,
            "quantity": job and job.quantity,
            f"time{self._unit}": task.time,
            "worker": worker and worker.name,
            "worker_unit": task.worker.unit if task.worker and worker and worker.units > 1 else None,
            "back at": self._at(task.end + task.wait) if task.wait and task.is_decided else None,
            "due": self._due(job and job.due),
            PIN: task.pin,
        }
        written = as_written(record) if task.is_decided else FOLLOWS_FROM_THE_REST
        return _with_extra(record, (task.extra or {}).items()) | {AS_WRITTEN: written}

    def jobs(self) -> FloorSheet:
        """The latest first."""
        agenda, starts = self._agenda, {}
        for task in sorted(agenda.tasks, key=lambda task: -task.start):
            starts[task.job] = task.start
        records: list[Record] = []
        styles, reasons = dict[int, str](), Reasons(agenda)
        for number, job in sorted(enumerate(agenda.jobs), key=lambda pair: -pair[1].delay):
            record = {
                "job": job.name,
                "quantity": job.quantity,
                "start": self._at(starts.get(number)),
                "finish": self._at(job.finish),
                "due": self._due(job.due),
                f"lateness{self._unit}": None if job.due is None else job.finish - job.due,
                "late by": length(agenda.scale, job.delay) if job.late and agenda.scale else None,
                "why": reasons.of(number) if job.late else None,
            }
            record |= self._prospect(job.prospect, "") | self._prospect(job.for_mean_times, _BESIDE)
            styles |= {len(records): "alarming"} if job.late else {}
            extra = ((heading, cells.get(number)) for heading, cells in agenda.extras_of_jobs.items())
            records.append(_with_extra(record, extra))
        return _sheet(records, ["job"], styles=styles, prose=["why"], shares=["on time", f"on time{_BESIDE}"])

    def _prospect(self, prospect: Prospect | None, whose: str) -> Record:
        if prospect is None:
            return {}
        cells = {
            "on time": prospect.on_time,
            "finish, 5%": self._about(prospect.low),
            "finish, 95%": self._about(prospect.high),
        }
        return {heading + whose: cell for heading, cell in cells.items()}

    def loads(self) -> FloorSheet:
        """The busiest first."""
        loads = sorted(self._agenda.loads, key=lambda load: -load.utilisation)
        has_overheads = any(load.overhead for load in loads)
        records = [
            {
                "resource": load.resource.name,
                "kind": load.resource.kind,
                "units": load.resource.units,
                "utilisation": load.utilisation,
                "tasks": load.tasks,
                f"work{self._unit}": load.work,
                f"overhead{self._unit}": load.overhead if has_overheads else None,
                f"open{self._unit}": load.open,
                f"jobs waited{self._unit}": load.waiting,
            }
            for load in loads
        ]
        return _sheet(records, ["resource"], shares=["utilisation"])

    def loads_by(self, period: str) -> FloorSheet:
        """A row for each resource in each day or week in which it is open or busy."""
        assert self._clock is not None
        records, hours = [], self._clock.seconds / 3600
        for resource, first, busy, available in loads_by(self._agenda, period):
            records.append(
                {
                    "resource": resource.name,
                    "day" if period == "day" else "week from": day(self._clock, first),
                    "busy (hours)": busy * hours,
                    "open (hours)": available * hours,
                    "utilisation": busy / available if available else None,
                }
            )
        return _sheet(records, ["resource"], shares=["utilisation"])

    def changes(self) -> FloorSheet:
        agenda = self._agenda
        records: list[Record] = [
            {"job": job, "change": text}
            for key, text in NEWS.items()
            for job in agenda.replanned.get(key, ())
        ]
        for task in sorted(agenda.tasks, key=lambda task: task.start):
            if task.was:
                records.append(
                    {
                        "job": agenda.jobs[task.job].name,
                        "change": "moved" if task.was.end is None else "interrupted or prolonged",
                        "step": task.step,
                        "name": task.name,
                    }
                    | {"was at": self._at(task.was.start), "now at": self._at(task.start)}
                    | {f"shift{self._unit}": task.start - task.was.start}
                    | (
                        {}
                        if task.was.end is None
                        else {"was to end": self._at(task.was.end), "now ends": self._at(task.end)}
                    )
                    | {"was on": task.was.where or None, "now on": agenda.place(task)}
                )
        return _sheet(records, ["job", "change"])
