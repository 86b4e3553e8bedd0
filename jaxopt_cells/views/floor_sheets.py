"""The sheets of a schedule that go to the floor: dispatch lists, jobs, loads, and what has moved."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from jaxopt_cells.core.schema import Number
from jaxopt_cells.files.plans.dispatch_edits import DISPATCH, FOLLOWS_FROM_THE_REST, as_written
from jaxopt_cells.files.plans.table import AS_WRITTEN
from jaxopt_cells.files.tables.excel_output import Look
from jaxopt_cells.views.agenda import NEWS, NONE, OVERHEADS, Agenda, Prospect, Task
from jaxopt_cells.views.wording import length

Record = dict[str, Any]
_BESIDE = " (mean plan)"


class FloorSheet(NamedTuple):
    rows: list[list[Any]]
    look: Look


def floor_sheets(agenda: Agenda) -> dict[str, FloorSheet]:
    tables = _Tables(agenda)
    sheets = {DISPATCH: tables.dispatch(), "jobs": tables.jobs(), "loads": tables.loads()}
    return sheets | ({"changes": tables.changes()} if agenda.replanned else {})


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
    def __init__(self, agenda: Agenda) -> None:
        self._agenda, self._clock = agenda, agenda.clock
        self._unit = f" ({agenda.clock.unit}s)" if agenda.clock else ""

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

    def dispatch(self) -> FloorSheet:
        agenda, styles, new_pages = self._agenda, {}, []
        records: list[Record] = []
        has_kinds = any(task.kind != "operation" or task.note for task in agenda.tasks)
        for lane, queue in agenda.queues.items():
            own = [task for index in queue if (task := agenda.tasks[index]).lane == lane]
            new_pages += [len(records)] if own and records else []
            for task in own:
                if task.kind in OVERHEADS or agenda.jobs[task.job].late:
                    styles[len(records)] = "quiet" if task.kind in OVERHEADS else "alarming"
                records.append(self._dispatch_row(task, has_kinds))
        always = "machine", "job", "start", "end"
        return _sheet(records, always, hidden=[AS_WRITTEN], styles=styles, new_pages=new_pages)

    def _dispatch_row(self, task: Task, has_kinds: bool) -> Record:
        resources, job = self._agenda.resources, None if task.job == NONE else self._agenda.jobs[task.job]
        machine, worker = resources[task.lane.resource], task.worker and resources[task.worker.resource]
        kind = None if task.kind == "operation" else task.kind
        record = {
            "machine": machine.name,
            "unit": task.lane.unit if machine.units > 1 else None,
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
            "due": self._due(job and job.due),
        }
        written = as_written(record) if task.is_decided else FOLLOWS_FROM_THE_REST
        return _with_extra(record, (task.extra or {}).items()) | {AS_WRITTEN: written}

    def jobs(self) -> FloorSheet:
        """The latest first."""
        agenda, starts = self._agenda, {}
        for task in sorted(agenda.tasks, key=lambda task: -task.start):
            starts[task.job] = task.start
        records: list[Record] = []
        styles: dict[int, str] = {}
        for number, job in sorted(enumerate(agenda.jobs), key=lambda pair: -pair[1].delay):
            record = {
                "job": job.name,
                "quantity": job.quantity,
                "start": self._at(starts.get(number)),
                "finish": self._at(job.finish),
                "due": self._due(job.due),
                f"lateness{self._unit}": None if job.due is None else job.finish - job.due,
                "late by": length(self._clock, job.delay) if job.late and self._clock else None,
            }
            record |= self._prospect(job.prospect, "") | self._prospect(job.for_mean_times, _BESIDE)
            styles |= {len(records): "alarming"} if job.late else {}
            extra = ((heading, cells.get(number)) for heading, cells in agenda.extras_of_jobs.items())
            records.append(_with_extra(record, extra))
        return _sheet(records, ["job"], styles=styles, shares=["on time", f"on time{_BESIDE}"])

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
                        "change": "moved",
                        "step": task.step,
                        "name": task.name,
                    }
                    | {"was at": self._at(task.was.start), "now at": self._at(task.start)}
                    | {f"shift{self._unit}": task.start - task.was.start}
                    | {"was on": task.was.where or None, "now on": agenda.place(task)}
                )
        return _sheet(records, ["job", "change"])
