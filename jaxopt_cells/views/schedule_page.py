"""The page of a schedule: what a planner asks first, and then a chart to work with."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from jaxopt_cells.core.garbage import uncollected
from jaxopt_cells.files.text import PathLike
from jaxopt_cells.views.agenda import NEWS, Agenda, Load, Prospect
from jaxopt_cells.views.chances import by_risk, percent
from jaxopt_cells.views.chart_data import chart_data
from jaxopt_cells.views.page import Section, write_page
from jaxopt_cells.views.periods import loads_by
from jaxopt_cells.views.reasons import Reasons
from jaxopt_cells.views.summary import gain_in_words, promise_lines, verdict
from jaxopt_cells.views.wording import amount, counted, day, figure, hours, length, moment, some

_MOST_LATE_JOBS, _MOST_LOADS, _MOST_MOVES, _MOST_NEWS = 500, 200, 500, 40
_MOST_EXTRAS = 3
_MOST_PERIODS = {"day": 21, "week": 16}
_CHART_MODULES = "hint tables plan words view axis drawing details days gestures controls"


class Tile(NamedTuple):
    name: str
    value: str
    remark: str = ""
    is_alarming: bool = False


class Listing(NamedTuple):
    header: list[str]
    rows: list[list[str]]
    total: int
    """Of all rows, of which only the first may be listed."""
    jobs: Sequence[int] = ()
    """For each row, the job that a click on its first cell shows."""
    shares: Sequence[float] = ()
    """For each row, the length of a bar in its second cell."""
    remark: str = ""
    """On the columns that are left out."""


@uncollected()
def write_schedule_page(
    path: PathLike,
    title: str,
    agenda: Agenda,
    sections: Sequence[Section],
    reading: Sequence[str],
    notes: Sequence[str],
) -> None:
    """The `sections` come last."""
    loads = sorted(agenda.loads, key=lambda load: -load.utilisation)
    news = {text: some(jobs, _MOST_NEWS) for key, text in NEWS.items() if (jobs := agenda.replanned.get(key))}
    parts: dict[str, Any] = {
        "tiles": _tiles(agenda, loads[0]),
        "notes": notes,
        "late": _late_jobs(agenda),
        "chances": _chances(agenda),
        "news": news,
        "moves": _moves(agenda),
        "loads": _loads(agenda, loads),
        "periods": {period: _periods(agenda, period) for period in _MOST_PERIODS if agenda.clock},
        "promise": promise_lines(agenda),
    }
    promised = verdict(agenda) if agenda.promise else ""
    write_page(path, title, {}, sections, reading, "schedule.html", promised, **parts, **chart_parts(agenda))


def chart_parts(agenda: Agenda) -> dict[str, Any]:
    """What a page with `chart.html` needs."""
    return {
        "has_workers": any(resource.kind == "worker" for resource in agenda.resources),
        "has_dues": any(job.due is not None for job in agenda.jobs),
        "has_stops": any(unit.down for own in agenda.resources for unit in own.by_unit or [own]),
        "has_moves": any(task.was for task in agenda.tasks),
        "chart": chart_data(agenda),
        "chart_modules": [f"{name}.js" for name in _CHART_MODULES.split()],
    }


def _tiles(agenda: Agenda, busiest: Load) -> list[Tile]:
    clock, tiles = agenda.clock, []
    if dated := [job for job in agenda.jobs if job.due is not None]:
        late = [job for job in dated if job.late]
        in_all = (
            f"{length(agenda.scale, sum(job.delay for job in late))} in all" if late else "all are on time"
        )
        tiles.append(
            Tile(
                "Late at mean times" if dated[0].prospect else "Late orders",
                f"{len(late):,} of {len(dated):,}",
                in_all,
                bool(late),
            )
        )
        if worst := max(late, key=lambda job: job.delay, default=None):
            tiles.append(Tile("Latest order", worst.name, f"late by {length(agenda.scale, worst.delay)}"))
    if dated and dated[0].prospect:
        own, other = (
            _expected_late([getattr(job, key) for job in dated]) for key in ("prospect", "for_mean_times")
        )
        beside = f"{other} in the plan for mean times" if other else ""
        tiles.insert(0, Tile("Expected to be late", f"{own} of {len(dated):,}", beside))
    if gain := agenda.gain:
        beside = f"{_roughly(agenda, gain.for_mean_times)} in the plan for mean times"
        tiles.insert(0, Tile(gain.name.capitalize(), _roughly(agenda, gain.value), beside))
    chances = [
        (job.prospect.within_deadline, job.name)
        for job in agenda.jobs
        if job.prospect and job.prospect.within_deadline is not None
    ]
    if chances:
        chance, name = min(chances)
        tiles.insert(
            0, Tile("Least likely deadline", percent(chance), f"the chance that {name} meets it", chance < 1)
        )
    use = f"busy for {busiest.utilisation:.0%} of its open time"
    tiles.append(Tile("Bottleneck", busiest.resource.title, use))
    operations = sum(task.kind == "operation" for task in agenda.tasks)
    size = f"{counted(len(agenda.jobs), 'job')}, {counted(operations, 'operation')}"
    tiles.append(
        Tile(
            "All done" if clock else "Makespan",
            moment(clock, agenda.end) if clock else length(agenda.scale, agenda.end),
            size,
        )
    )
    if agenda.replanned and not agenda.replanned.get("is_first"):
        since = "; ".join(
            filter(None, [f"planned again from {moment(clock, agenda.now)}", gain_in_words(agenda)])
        )
        tiles.append(Tile("Moved", counted(len(agenda.replanned["moved"]), "operation"), since))
    return tiles


def _roughly(agenda: Agenda, value: float) -> str:
    return amount(agenda.scale, agenda.objective, float(f"{value:.4g}"))


def _expected_late(prospects: list[Any]) -> str | None:
    return f"{sum(1 - own.on_time for own in prospects):,.1f}" if all(prospects) else None


def _chances(agenda: Agenda) -> Listing:
    """The orders that are least likely to be on time come first."""
    clock, jobs = agenda.clock, agenda.jobs
    prospects = {number: job.prospect for number, job in enumerate(jobs) if job.prospect}
    has_dues = any(job.due is not None for job in jobs)

    def cells(prospect: Prospect | None) -> list[str]:
        if prospect is None:
            return []
        span = f"{moment(clock, prospect.low)} to {moment(clock, prospect.high)}"
        return ([percent(prospect.on_time)] if has_dues else []) + [span]

    order = sorted(prospects, key=lambda i: by_risk(prospects[i].on_time, prospects[i].high))[
        :_MOST_LATE_JOBS
    ]
    rows = [[jobs[i].name, *cells(jobs[i].prospect), *cells(jobs[i].for_mean_times)] for i in order]
    header = ["Order", *(["On time"] if has_dues else []), "Done, 5% to 95%"]
    if jobs[0].for_mean_times:
        header += ["Plan for mean times: on time", "Done"] if has_dues else ["In the plan for mean times"]
    is_dated = all(own.on_time is not None for own in prospects.values())
    return Listing(header, rows, len(prospects), order, [prospects[i].on_time or 0 for i in order] * is_dated)


def _late_jobs(agenda: Agenda) -> Listing:
    late = sorted((i for i, job in enumerate(agenda.jobs) if job.late), key=lambda i: -agenda.jobs[i].delay)
    extras, clock, rows = list(agenda.extras_of_jobs.items())[:_MOST_EXTRAS], agenda.clock, []
    reasons = Reasons(agenda)
    for number in late[:_MOST_LATE_JOBS]:
        job = agenda.jobs[number]
        times = (
            length(agenda.scale, job.delay),
            moment(clock, job.due or 0, ends_a_day=True),
            moment(clock, job.finish),
        )
        rows.append(
            [job.name, *times, *(_text(cells.get(number)) for _, cells in extras), reasons.of(number)]
        )
    header = ["Order", "Late by", "Due", "Done", *(name for name, _ in extras), "Why"]
    others = list(agenda.extras_of_jobs)[_MOST_EXTRAS:]
    return Listing(
        header, rows, len(late), late, remark=f"The workbook also has {some(others)}." if others else ""
    )


def _text(cell: Any) -> str:
    return "" if cell is None else figure(cell) if isinstance(cell, float) else str(cell)


def _moves(agenda: Agenda) -> Listing:
    moved = sorted((task for task in agenda.tasks if task.was), key=lambda task: task.start)
    clock, rows = agenda.clock, []
    for task in moved[:_MOST_MOVES]:
        assert task.was is not None
        shift = task.start - task.was.start
        when = (
            f"{length(agenda.scale, abs(shift))} {'later' if shift > 0 else 'sooner'}"
            if shift
            else "same start"
        )
        if task.was.end is not None:
            when = f"ends {length(agenda.scale, task.end - task.was.end)} later"
        where = agenda.place(task) + (f" (was {task.was.where})" if task.was.where else "")
        rows.append(
            [agenda.jobs[task.job].name, str(task.name or task.step), when, moment(clock, task.start), where]
        )
    return Listing(["Order", "Step", "Moved", "Starts", "On"], rows, len(moved), [task.job for task in moved])


def _loads(agenda: Agenda, loads: list[Load]) -> Listing:
    rows = [
        [
            load.resource.title + (f" ({load.resource.units:,} units)" if load.resource.units > 1 else ""),
            f"{load.utilisation:.0%}",
            *(hours(agenda.scale, time) for time in (load.work, load.overhead, load.open, load.waiting)),
        ]
        for load in loads[:_MOST_LOADS]
    ]
    header = ["Resource", "Busy", "Work", "Overhead", "Open", "Jobs waited"]
    return Listing(header, rows, len(loads), shares=[load.utilisation for load in loads])


def _periods(agenda: Agenda, period: str) -> Listing:
    """The share of its open time for which each resource is busy."""
    assert agenda.clock is not None
    shares: dict[str, dict[Any, str]] = {}
    for load in loads_by(agenda, period):
        share = f"{load.busy / load.open:.0%}" if load.open else "closed"
        shares.setdefault(load.resource.title, {})[load.first] = share
    firsts = sorted({first for own in shares.values() for first in own})
    shown = firsts[: _MOST_PERIODS[period]]
    rows = [[name, *(own.get(first, "") for first in shown)] for name, own in shares.items()]
    header = ["Resource", *(day(agenda.clock, first).rpartition(" ")[0] for first in shown)]
    remark = f"These are the first {len(shown)} of {counted(len(firsts), period)}. The workbook has more."
    return Listing(header, rows[:_MOST_LOADS], len(rows), remark=remark if len(shown) < len(firsts) else "")
