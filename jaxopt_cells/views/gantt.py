"""The Gantt chart of an agenda. It stays readable from a handful of bars to many thousands."""

import datetime
import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from jaxopt_cells.core.schema import Number
from jaxopt_cells.views.agenda import OVERHEADS, Agenda, Clock, Lane, Task, titled
from jaxopt_cells.views.figure import Picture, ink_on, label, palette
from jaxopt_cells.views.hints import Hint, details

_WIDTH = 13.0  # inches
_MOST_LANE_NAMES = 70
_MOST_LEGEND_ENTRIES = 30
_MOST_VECTOR_BARS = 10_000
_MOST_SHADED = 400  # closed windows in a lane, beyond which they would be thinner than a pixel
_FONT_POINTS = 7
_GREYS = np.array([[0.68] * 3, [0.2] * 3])


class Bar(NamedTuple):
    lane: int
    start: Number
    end: Number
    group: int
    """A group shares a colour. -1, -2 and so on are the kinds of overhead, which are grey and slim."""
    text: str
    task: Task


def _bars(agenda: Agenda) -> tuple[list[Bar], list[str], list[str]]:
    """Also the names of the groups of jobs, and those of the overheads."""
    groups: dict[tuple[bool, str], int] = {}
    group_of = [
        groups.setdefault((bool(job.group), job.group or job.name), len(groups)) for job in agenda.jobs
    ]
    late = {job.name for job in agenda.jobs if job.late}
    names = [name if is_a_group else _job_title(name, name in late) for is_a_group, name in groups]
    kinds = {task.kind for task in agenda.tasks}
    overheads, bars = [kind for kind in OVERHEADS if kind in kinds], []
    for number, queue in enumerate(agenda.queues.values()):
        for task in (agenda.tasks[index] for index in queue):
            if task.kind in overheads:
                group, text = -1 - overheads.index(task.kind), ""
            else:
                group, text = group_of[task.job], agenda.jobs[task.job].name
            bars.append(Bar(number, task.start, task.end, group, text, task))
    return bars, names, overheads


def _job_title(name: str, is_late: bool) -> str:
    return f"{titled('job', name)} (late)" if is_late else titled("job", name)


def _about(agenda: Agenda, task: Task) -> str:
    words = [] if task.kind == "operation" else [task.kind]
    if task.kind not in OVERHEADS:
        job, step = agenda.jobs[task.job], task.name or task.step
        words += [_job_title(job.name, job.late), *([f"step {step}"] if step else [])]
    about = (" " if task.kind in OVERHEADS else ", ").join(filter(None, [*words, task.note]))
    if clock := agenda.clock:
        return f"{about}\n{clock.date(task.start):%Y-%m-%d %H:%M} to {clock.date(task.end):%Y-%m-%d %H:%M}"
    return about


def gantt(agenda: Agenda, title: str, bound: Number | None) -> Figure:
    """A lane for each unit that is used, and for the first of each resource. `bound` is on the makespan."""
    lanes, (bars, groups, overheads) = list(map(agenda.title, agenda.queues)), _bars(agenda)
    height = min(1.5 + 0.36 * max(len(lanes), 2), 15)
    figure = Picture(figsize=(_WIDTH, height), layout="constrained")
    axes = figure.add_subplot()
    latest = float(max((bar.end for bar in bars), default=0)) or 1.0
    colours = palette(len(groups))
    greys = _GREYS[: len(overheads)]
    if bars:
        lane_points = 72 * (height - 1.3) / len(lanes)
        _draw_bars(axes, bars, np.concatenate([colours, greys[::-1]]), latest, lane_points)

    figure.explain(partial(_lane_hints, axes, lanes, bars, latest))
    figure.explain(partial(_bar_hints, axes, agenda, lanes, bars), len(bars))

    named = range(0, len(lanes), math.ceil(len(lanes) / _MOST_LANE_NAMES))
    axes.set_yticks(named, [label(lanes[i]) for i in named], fontsize=9)
    axes.set(xlim=(0, latest * 1.01), ylim=(len(lanes) - 0.4, -0.6), xlabel="time", axisbelow=True)
    axes.set_title(title, loc="left", fontsize=12)
    axes.grid(axis="x", color="0.9")
    axes.tick_params(axis="y", length=0)
    axes.spines[["top", "right"]].set_visible(False)
    _separate_sections(axes, agenda)
    if _shade_closed_time(axes, agenda):
        axes.set_xlabel("closed time is shaded" if agenda.clock else "time; closed time is shaded")
    elif agenda.clock:
        axes.set_xlabel("")
    if agenda.clock:
        _date_axis(axes, agenda.clock)
    axes.axvline(latest, color="0.15", linewidth=1)

    handles: list = []
    if len(groups) <= _MOST_LEGEND_ENTRIES:
        handles = [Patch(color=colour) for colour in colours]
    names = [label(name, 18) for name in groups[: len(handles)]]
    handles += [Patch(color=grey) for grey in greys]
    names += overheads
    if bound is not None and 0 < bound < latest:
        handles.append(axes.axvline(float(bound), color="0.15", linewidth=1, linestyle="--"))
        names.append("lower bound")
    if handles:
        columns = min(len(names), 110 // (max(map(len, names[: len(groups) or None])) + 5))
        figure.legend(handles, names, loc="outside lower center", ncols=columns, frameon=False, fontsize=8)
    return figure


def _separate_sections(axes: Axes, agenda: Agenda) -> None:
    """A rule between kinds of resource, and between cells or stations, which are named on the right."""

    def section_of(lane: Lane) -> tuple[str, str | None]:
        resource = agenda.resources[lane.resource]
        return resource.kind, resource.group

    sections = [(section, len(list(lanes))) for section, lanes in groupby(agenda.queues, section_of)]
    if len(sections) > _MOST_LANE_NAMES:
        return
    sizes = np.array([size for _, size in sections])
    for edge in sizes.cumsum()[:-1]:
        axes.axhline(edge - 0.5, color="0.4", linewidth=0.8)
    if any(group for (_, group), _ in sections):
        headings = [label(group or f"{kind}s") for (kind, group), _ in sections]
        side = axes.secondary_yaxis("right")
        side.set_ticks(sizes.cumsum() - (sizes + 1) / 2, headings, fontsize=9)
        side.tick_params(length=0)
        side.spines["right"].set_visible(False)


def _shade_closed_time(axes: Axes, agenda: Agenda) -> bool:
    """Whether there is any. The shade lies over the bars, so that a pause shows as a pale part of its bar."""
    boxes = [
        [(first, lane - 0.5), (first, lane + 0.5), (stop, lane + 0.5), (stop, lane - 0.5)]
        for lane, own in enumerate(agenda.queues)
        if len(closed := agenda.resources[own.resource].of_unit(own.unit).closed) <= _MOST_SHADED
        for first, stop in closed
    ]
    shade = PolyCollection(boxes, facecolors="0.88", alpha=0.75, linewidths=0, zorder=1.5)
    axes.add_collection(shade, autolim=False)
    return bool(boxes)


def _date_axis(axes: Axes, clock: Clock) -> None:
    limits = axes.get_xlim()
    first, last = (clock.date(time).replace(tzinfo=datetime.UTC) for time in limits)
    if last - first < datetime.timedelta(seconds=10):
        axes.set_xlabel("time")
        return
    ticks = dates.AutoDateLocator(minticks=4, maxticks=12).tick_values(first, last)
    moments = [
        moment.replace(tzinfo=None) for moment in map(dates.num2date, ticks) if first <= moment <= last
    ]
    if last - first > datetime.timedelta(days=180):
        form = "%d %b %Y"
    elif any(moment.second for moment in moments):
        form = "%a %d %b\n%H:%M:%S"
    else:
        form = (
            "%a %d %b\n%H:%M" if any(moment.time() != datetime.time() for moment in moments) else "%a %d %b"
        )
    places = [(moment - clock.start).total_seconds() / clock.seconds for moment in moments]
    axes.set_xticks(places, [moment.strftime(form) for moment in moments], fontsize=9)
    axes.set_xlim(limits)


def _bar_hints(axes: Axes, agenda: Agenda, lanes: Sequence[str], bars: Sequence[Bar]) -> Iterator[Hint]:
    for bar in bars:
        facts = {"on": lanes[bar.lane], "start": bar.start, "end": bar.end, "duration": bar.end - bar.start}
        yield Hint(
            axes,
            (bar.start, bar.end),
            (bar.lane - 0.38, bar.lane + 0.38),
            details(_about(agenda, bar.task), facts),
        )


def _lane_hints(axes: Axes, lanes: Sequence[str], bars: Sequence[Bar], latest: float) -> Iterator[Hint]:
    """Each reaches from the lane's name to its end."""
    times: list[list[Number]] = [[] for _ in lanes]
    for bar in bars:
        times[bar.lane] += [bar.end - bar.start] if bar.group >= 0 else []
    for lane, (name, own) in enumerate(zip(lanes, times, strict=True)):
        facts = {"tasks": len(own), "working": sum(own), "utilisation": f"{sum(own) / latest:.1%}"}
        yield Hint(axes, (-latest, latest), (lane - 0.5, lane + 0.5), details(name, facts), 0)


def _draw_bars(
    axes: Axes, bars: Sequence[Bar], colours: np.ndarray, latest: float, lane_points: float
) -> None:
    lane, start, end = np.array([bar[:3] for bar in bars], float).T
    colour = colours[[bar.group for bar in bars]]
    points = (end - start) / latest * (_WIDTH - 1.5) * 72
    half = np.array([0.38 if bar.group >= 0 else 0.2 for bar in bars])
    place, count = np.array([bar.task.share for bar in bars]).T
    lane, half = lane + half * ((2 * place + 1) / count - 1), half / count
    xs, ys = np.stack([start, start, end, end], 1), lane[:, None] + half[:, None] * [-1, 1, 1, -1]
    has_room = (points > 3) & (lane_points > 4)
    edges = np.where(has_room[:, None], 1.0, colour)  # an edge of its own colour keeps a thin bar in sight
    boxes = PolyCollection(list(np.stack([xs, ys], 2)), facecolors=colour, edgecolors=edges, linewidths=0.6)
    boxes.set_rasterized(len(bars) > _MOST_VECTOR_BARS)
    axes.add_collection(boxes, autolim=False)
    if (instant := end == start).any():
        axes.scatter(
            start[instant],
            lane[instant],
            18,
            colour[instant],
            marker="D",
            edgecolors="0.2",
            linewidths=0.5,
            zorder=3,
        )
    if lane_points < _FONT_POINTS + 3:
        return
    for bar, room, fill in zip(bars, points, colour, strict=True):
        if bar.text and bar.task.share[1] == 1 and room > 0.62 * _FONT_POINTS * min(len(bar.text), 24) + 2:
            text = axes.text((bar.start + bar.end) / 2, bar.lane, label(bar.text), color=ink_on(fill))
            text.set(ha="center", va="center_baseline", fontsize=_FONT_POINTS, in_layout=False)
