"""A Gantt chart that stays readable from a handful of bars to many thousands."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from jaxopt_cells.core.schema import Number
from jaxopt_cells.views.figure import Picture, ink_on, label, palette
from jaxopt_cells.views.hints import Hint, details

_WIDTH = 13.0  # inches
_MOST_LANE_NAMES = 70
_MOST_LEGEND_ENTRIES = 30
_MOST_VECTOR_BARS = 10_000
_FONT_POINTS = 7
_GREYS = np.array([[0.68] * 3, [0.2] * 3])


class Bar(NamedTuple):
    lane: int
    start: Number
    end: Number
    group: int
    text: str
    about: str = ""
    """The first line of its hint."""


def gantt(
    sections: Sequence[Sequence[str]],
    groups: Sequence[str],
    bars: Sequence[Bar],
    title: str,
    bound: Number | None,
    *,
    overheads: Sequence[str] = (),
    headings: Sequence[str] = (),
) -> Figure:
    """Lanes are numbered through all `sections`, which a rule separates. A group shares a colour.

    The groups -1, -2 and so on are the `overheads`, such as setups, which are grey and slim.
    """
    lanes = [name for section in sections for name in section]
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
    figure.explain(partial(_bar_hints, axes, lanes, bars), len(bars))

    named = range(0, len(lanes), math.ceil(len(lanes) / _MOST_LANE_NAMES))
    axes.set_yticks(named, [label(lanes[i]) for i in named], fontsize=9)
    axes.set(xlim=(0, latest * 1.01), ylim=(len(lanes) - 0.4, -0.6), xlabel="time", axisbelow=True)
    axes.set_title(title, loc="left", fontsize=12)
    axes.grid(axis="x", color="0.9")
    axes.tick_params(axis="y", length=0)
    axes.spines[["top", "right"]].set_visible(False)
    sizes = np.array([len(section) for section in sections if section])
    if len(sizes) <= _MOST_LANE_NAMES:
        for edge in sizes.cumsum()[:-1]:
            axes.axhline(edge - 0.5, color="0.4", linewidth=0.8)
        if headings:
            side = axes.secondary_yaxis("right")
            side.set_ticks(sizes.cumsum() - (sizes + 1) / 2, list(map(label, headings)), fontsize=9)
            side.tick_params(length=0)
            side.spines["right"].set_visible(False)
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


def _bar_hints(axes: Axes, lanes: Sequence[str], bars: Sequence[Bar]) -> Iterator[Hint]:
    for bar in bars:
        facts = {"on": lanes[bar.lane], "start": bar.start, "end": bar.end, "duration": bar.end - bar.start}
        yield Hint(axes, (bar.start, bar.end), (bar.lane - 0.38, bar.lane + 0.38), details(bar.about, facts))


def _lane_hints(axes: Axes, lanes: Sequence[str], bars: Sequence[Bar], latest: float) -> Iterator[Hint]:
    """Each reaches from the lane's name to its end."""
    times: list[list[Number]] = [[] for _ in lanes]
    for bar in bars:
        times[bar.lane] += [bar.end - bar.start] * (bar.group >= 0)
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
        if bar.text and room > 0.62 * _FONT_POINTS * min(len(bar.text), 24) + 2:
            text = axes.text((bar.start + bar.end) / 2, bar.lane, label(bar.text), color=ink_on(fill))
            text.set(ha="center", va="center_baseline", fontsize=_FONT_POINTS, in_layout=False)
