"""A coloured graph: in columns by colour if it has arcs, and otherwise on a circle."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.colouring.numbered import graph_of
from jaxopt_cells.models.colouring.problem import Colouring
from jaxopt_cells.models.colouring.solution import Colours
from jaxopt_cells.models.graphs.graph import Graph
from jaxopt_cells.views.figure import Picture, label, palette
from jaxopt_cells.views.hints import Hint, details

_MOST_LINES = 4000
_MOST_NAMES = 130


def plot(problem: Colouring, solution: Solution, title: str) -> Figure:
    graph, named = graph_of(problem), Colours.model_validate(solution).colours
    colours = np.array([named[name] for name in problem.vertices], float)
    used, classes = np.unique(colours, return_inverse=True)
    layered = len(graph.arcs) > 0
    places = _columns(graph, colours, classes) if layered else _circle(classes)
    figure = Picture(figsize=(13, 7) if layered else (9, 9.5), layout="constrained")
    axes, size = figure.add_subplot(), float(np.clip(9000 / graph.size, 4, 220))

    edges, arcs = (pairs[:: len(pairs) // _MOST_LINES + 1] for pairs in (graph.edges, graph.arcs))
    faint = float(np.clip(12 / np.sqrt(len(edges) + 1), 0.1, 0.8) * (0.6 if layered else 1))
    axes.add_collection(LineCollection(list(places[edges]), colors="0.45", linewidths=0.7, alpha=faint))
    if len(arcs) > 400:
        axes.add_collection(LineCollection(list(places[arcs]), colors="0.1", linewidths=0.4, alpha=0.5))
    else:
        gap = np.sqrt(size) / 2 + 1
        for start, end in places[arcs]:
            arrow = {"arrowstyle": "-|>", "color": "0.15", "shrinkA": gap, "shrinkB": gap, "linewidth": 0.9}
            axes.annotate("", end, start, arrowprops=arrow).set_in_layout(False)
    grouped = {name for group in problem.groups for name in group.vertices}
    square, fills = np.array([name in grouped for name in problem.vertices]), palette(len(used))[classes]
    for chosen, marker in ((~square, "o"), (square, "s")):
        axes.scatter(
            places[chosen, 0],
            places[chosen, 1],
            size,
            fills[chosen],
            marker=marker,
            edgecolors="0.2",
            lw=0.4,
            zorder=4,
        )
    if graph.size <= _MOST_NAMES:
        for name, place in zip(problem.vertices, places, strict=True):
            away = (np.sqrt(size) / 2 + 3) * (np.array([0, 1]) if layered else place)
            text = axes.annotate(label(name, 16), place, away, textcoords="offset points", fontsize=8)
            turn = 0 if layered else np.degrees(np.arctan(place[1] / (place[0] or 1e-9)))
            side = "center" if layered else "left" if place[0] >= 0 else "right"
            text.set(ha=side, va="bottom" if layered else "center", rotation=turn, rotation_mode="anchor")

    figure.explain(partial(_hints, axes, problem, graph, named, places, np.sqrt(size) + 1), graph.size)
    axes.set_title(title, loc="left", fontsize=12)
    axes.margins(0.05 if layered else 0.1)
    if layered:
        axes.set(xlabel="colour", yticks=[])
        axes.xaxis.set_major_locator(MaxNLocator(20, integer=True))
        axes.spines[["top", "right", "left"]].set_visible(False)
    else:
        axes.set_aspect("equal")
        axes.set_axis_off()
    key = [
        (_counted("edge", len(edges), len(graph.edges)), {"color": "0.6"}),
        (_counted("arc", len(arcs), len(graph.arcs)), {"color": "0.1", "marker": ">"}),
        ("in a group" if grouped else "", {"color": "0.5", "marker": "s", "linestyle": ""}),
    ]
    if handles := [Line2D([], [], label=text, **style) for text, style in key if text]:  # type: ignore[arg-type]
        figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    return figure


def _counted(kind: str, drawn: int, count: int) -> str:
    return "" if not count else kind if drawn == count else f"{kind} ({drawn:,} of {count:,} drawn)"


def _circle(classes: NDArray) -> NDArray:
    """Each colour takes one stretch, with a gap to the next."""
    turn = np.argsort(np.argsort(classes, kind="stable")) + 0.8 * classes
    angle = 2 * np.pi * turn / (turn.max() + 1.8)
    return np.stack([np.sin(angle), np.cos(angle)], 1)


def _columns(graph: Graph, colours: NDArray, classes: NDArray) -> NDArray:
    """Within a column, vertices keep the order of their predecessors, so that arcs cross little."""
    height = np.arange(graph.size) / graph.size
    for column in np.split(np.argsort(classes, kind="stable"), np.bincount(classes).cumsum()[:-1]):
        pull = [height[graph.predecessors[vertex] or [vertex]].mean() for vertex in column]
        height[column[np.argsort(pull, kind="stable")]] = (np.arange(len(column)) + 0.5) / len(column)
    return np.stack([colours, -height], 1)


def _hints(
    axes: Axes, problem: Colouring, graph: Graph, colours: dict[str, int], places: NDArray, points: float
) -> Iterator[Hint]:
    edges, arcs = (np.bincount(pairs.ravel(), minlength=graph.size) for pairs in (graph.edges, graph.arcs))
    for vertex, (name, (x, y)) in enumerate(zip(problem.vertices, places, strict=True)):
        facts = {"colour": colours[name], "edges": edges[vertex], "arcs": arcs[vertex]}
        yield Hint(axes, (x, x), (y, y), details(name, facts), points)
