"""The Gantt chart of a shop: units of machines and then of workers, with closed time and changeovers."""

import datetime
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from jaxopt_cells.core.schema import Number, Solution
from jaxopt_cells.models.shop.clock import Clock, date_of, instant
from jaxopt_cells.models.shop.compiled import Resources
from jaxopt_cells.models.shop.compiler import compile_resources
from jaxopt_cells.models.shop.fields import weights_of
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.models.shop.solution import completed
from jaxopt_cells.views.agenda import in_natural_order, titled
from jaxopt_cells.views.gantt import Bar, gantt

_MOST_SHADED = 400  # closed windows in a lane, beyond which they would be thinner than a pixel
Lanes = dict[tuple[str, str, int], int]


def plot(problem: Shop, solution: Solution, title: str, bound: Number | None) -> Figure:
    plan, resources = completed(problem, solution), compile_resources(problem)
    lanes, sections = _lanes(problem, resources, plan["operations"])
    colour = {job.name: number for number, job in enumerate(problem.jobs)}
    late = {row["job"] for row in plan["jobs"] if row["late"]}
    bars = [
        Bar(
            lanes[kind, row[kind], row[unit]],
            row["start"],
            row["end"],
            colour[row["job"]],
            row["job"],
            _about(row, late),
        )
        for row in plan["operations"]
        for kind, unit in (("machine", "unit"), ("worker", "worker_unit"))
        if row[kind] is not None
    ]
    bars += [
        Bar(
            lanes["machine", row["machine"], row["unit"]],
            row["start"],
            row["end"],
            -1,
            "",
            f"changeover to {row['to']}",
        )
        for row in plan["changeovers"]
    ]
    names = [titled("job", name) + " (late)" * (name in late) for name in colour]
    bound = bound if weights_of(problem) == {"makespan": 1} else None
    figure = gantt(sections, names, bars, title, bound, overheads=["changeover"] * bool(plan["changeovers"]))
    _shade_closed_time(figure.axes[0], resources, lanes)
    if problem.clock:
        _date_axis(figure.axes[0], problem.clock)
    return figure


def _lanes(problem: Shop, resources: Resources, rows: list[Any]) -> tuple[Lanes, list[list[str]]]:
    """A lane for each unit that is used, and for the first of each resource."""
    lanes: Lanes = {}
    sections: list[list[str]] = []
    kinds = (
        ("machine", "unit", resources.machines, problem.machines),
        ("worker", "worker_unit", resources.workers, problem.workers),
    )
    for kind, unit_key, named, listed in kinds:
        units: dict[str, set[int]] = {name: {1} for name in named}
        for row in (row for row in rows if row[kind] is not None):
            units[row[kind]].add(row[unit_key])
        sections.append([])
        for name in list(named) if listed else in_natural_order(list(named)):
            for unit in sorted(units[name]):
                lanes[kind, name, unit] = len(lanes)
                sections[-1].append(titled(kind, name) + f" #{unit}" * (named[name].count > 1))
    return lanes, sections


def _about(row: dict[str, Any], late: set[str]) -> str:
    text = f"{titled('job', row['job'])}{' (late)' * (row['job'] in late)}, step {row['name'] or row['step']}"
    return text + (f"\n{row['start_at']} to {row['end_at']}".replace("T", " ") if "start_at" in row else "")


def _shade_closed_time(axes: Axes, resources: Resources, lanes: Lanes) -> None:
    """The shade lies over the bars, so that a pause shows as a pale part of its bar."""
    latest, boxes = axes.get_xlim()[1], []
    for (kind, name, _), lane in lanes.items():
        windows = resources.calendar(*((name, None) if kind == "machine" else (None, name))).windows(latest)
        edges = np.minimum([0.0, *(float(edge) for window in windows for edge in window)], latest)
        gaps = edges[:-1].reshape(-1, 2)
        top, bottom = lane - 0.5, lane + 0.5
        if len(gaps) <= _MOST_SHADED:
            boxes += [[(a, top), (a, bottom), (b, bottom), (b, top)] for a, b in gaps if a < b]
    axes.add_collection(
        PolyCollection(boxes, facecolors="0.88", alpha=0.75, linewidths=0, zorder=1.5), autolim=False
    )


def _date_axis(axes: Axes, clock: Clock) -> None:
    limits = axes.get_xlim()
    first, last = (date_of(clock, time).replace(tzinfo=datetime.UTC) for time in limits)
    if last - first < datetime.timedelta(seconds=10):
        return
    locator = dates.AutoDateLocator(minticks=4, maxticks=12)
    moments = [dates.num2date(tick) for tick in locator.tick_values(first, last)]
    moments = [moment.replace(tzinfo=None) for moment in moments if first <= moment <= last]
    has_times = any(moment.time() != datetime.time() for moment in moments)
    form = "%a %d %b" + "\n%H:%M" * has_times + ":%S" * any(moment.second for moment in moments)
    form = "%d %b %Y" if last - first > datetime.timedelta(days=180) else form
    places = [float(instant(clock, moment.isoformat())) for moment in moments]
    axes.set_xticks(places, [moment.strftime(form) for moment in moments], fontsize=9)
    axes.set(xlim=limits, xlabel="closed time is shaded" if axes.collections[-1].get_paths() else "")
