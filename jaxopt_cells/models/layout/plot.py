"""A floor plan for each period, with the main flows and the moves."""

import itertools
import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.layout.numbered import Plant
from jaxopt_cells.models.layout.problem import Layout
from jaxopt_cells.views.agenda import in_natural_order
from jaxopt_cells.views.figure import Picture, label, palette
from jaxopt_cells.views.hints import Hint, details
from jaxopt_cells.views.wording import some

_WIDTH = 13.0  # inches
_MOST_PERIODS = 24
_MOST_ARROWS = 12
_MOST_GROUPS = 14  # in the legend
_FLOW, _MOVE = "#1f3b63", "#c62828"


def plot(problem: Layout, solution: Solution, title: str) -> Figure:
    plant = Plant(problem)
    places, flows = plant.places(plant.plan(solution)), plant.from_to(0.5).astype(float)
    flows = np.triu(flows + flows.swapaxes(1, 2), 1)
    centres, cell = _geometry(plant)
    extent = np.ptp(centres, axis=0) + 1.1 * cell
    periods = np.unique(np.linspace(0, plant.periods - 1, _MOST_PERIODS).round().astype(int))
    tall = float(np.clip(extent[1] / extent[0], 0.1, 2))
    columns = min(len(periods), max(round(math.sqrt(2 * len(periods) * tall)), 1))
    rows = math.ceil(len(periods) / columns)
    width = min(_WIDTH / columns, 9 / tall, max(1.5 * extent[0] / cell[0], 7 / columns))
    figure = Picture(figsize=(width * columns, rows * (width * tall + 0.35) + 0.9), layout="constrained")
    points = 68 * width * min(1 / extent[0], tall / extent[1]) * cell
    before = np.vstack([np.where(plant.today < 0, places[0], plant.today), places[:-1]])
    groups = in_natural_order(sorted({facility.group for facility in problem.facilities if facility.group}))
    colours = dict(zip(groups, palette(len(groups)), strict=True))
    inks = [colours.get(facility.group or "", np.full(3, 0.7)) for facility in problem.facilities]
    fills = 0.45 + 0.55 * (np.array(inks) if groups else palette(len(inks)))
    for panel, period in enumerate(periods, 1):
        axes = figure.add_subplot(rows, columns, panel)
        _draw_floor(axes, problem, centres, cell, places[period], points, fills)
        for group, colour in colours.items():
            members = [i for i, facility in enumerate(problem.facilities) if facility.group == group]
            _draw_outline(axes, centres[places[period, members]], cell, 0.7 * colour)
        _draw_flows(
            axes, centres[places[period]] + [0, 0.12 * cell[1]], flows[period] / (flows.max() or 1), points
        )
        moved = np.flatnonzero(places[period] != before[period])
        _draw_moves(axes, centres[before[period, moved]], centres[places[period, moved]], cell)
        hints = partial(_hints, axes, problem, centres, cell, places[period], before[period], flows[period])
        figure.explain(hints, len(periods) * len(problem.facilities))
        cost = f": {len(moved)} moved, for {plant.move_cost[moved].sum():,.10g}" if len(moved) else ""
        axes.set_title(f"{label(problem._reading.period(period))}{cost}", fontsize=10, loc="left")
        corners = centres.min(0) - 0.55 * cell, centres.max(0) + 0.55 * cell
        axes.set(xlim=(corners[0][0], corners[1][0]), ylim=(corners[1][1], corners[0][1]), aspect="equal")
        axes.set_axis_off()
    shown = f"; {len(periods)} of {plant.periods} periods" if len(periods) < plant.periods else ""
    figure.suptitle(title + shown, x=0.01, ha="left", fontsize=12)
    _add_legend(figure, plant.fuzzy, bool((places != before).any()), colours)
    return figure


def _add_legend(figure: Figure, is_fuzzy: bool, has_moves: bool, colours: dict[str, NDArray]) -> None:
    flows = "main flows, at the most plausible demand" if is_fuzzy else "main flows"
    key: list[tuple[Artist, str]] = [(Line2D([], [], color=_FLOW, linewidth=3, alpha=0.6), flows)]
    key += [(Line2D([], [], color=_MOVE, marker=">"), "move")] if has_moves else []
    for group, colour in colours.items() if len(colours) <= _MOST_GROUPS else ():
        key.append((Patch(facecolor=0.45 + 0.55 * colour, edgecolor=0.7 * colour), label(group, 14)))
    columns = max(round(figure.get_figwidth() / 1.7), 2)
    figure.legend(
        *zip(*key, strict=True), loc="outside lower center", ncols=columns, frameon=False, fontsize=9
    )


def _hints(
    axes: Axes,
    problem: Layout,
    centres: NDArray,
    cell: NDArray,
    places: NDArray,
    before: NDArray,
    flows: NDArray,
) -> Iterator[Hint]:
    for index, (facility, place) in enumerate(zip(problem.facilities, places, strict=True)):
        traffic, moved = flows[index] + flows[:, index], place != before[index]
        partners = (problem.facilities[i].name for i in np.argsort(-traffic, kind="stable")[:3] if traffic[i])
        facts = {
            "location": f"{place + 1}{' (fixed)' * bool(facility.fixed_at)}",
            "group": facility.group,
            "moved from": int(before[index]) + 1 if moved else None,
            "move cost": facility.move_cost if moved else None,
            "most flow with": some(partners),
        }
        (left, top), (right, bottom) = centres[place] - 0.47 * cell, centres[place] + 0.47 * cell
        yield Hint(axes, (left, right), (top, bottom), details(facility.name, facts))


def _geometry(plant: Plant) -> tuple[NDArray, NDArray]:
    """The centres of the locations, and a cell's size. A distance matrix is mapped by classical scaling."""
    count = plant.problem.locations
    if grid := plant.problem.grid:
        cell = np.array([1, np.clip(grid.cell_height / grid.cell_width, 0.25, 4)])
        return np.stack(np.divmod(np.arange(count), grid.columns)[::-1], 1) * cell, cell
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial.distance import cdist

    squares = (plant.distances + plant.distances.T).astype(float) ** 2 * (1 - np.eye(count))
    strengths, axes = np.linalg.eigh(squares - squares.mean(0) - squares.mean(1)[:, None] + squares.mean())
    mapped = np.pad(axes * np.sqrt(np.maximum(-strengths, 0)), [(0, 0), (0, 1)])[:, :2]
    mapped = (mapped - mapped.min(0)) / (np.ptp(mapped, axis=0).max() or 1)
    # Snapping to the cells of a somewhat larger grid keeps boxes from overlapping.
    side = math.ceil(1.3 * math.sqrt(count))
    cells = np.stack(np.divmod(np.arange(side * side), side), 1).astype(float)
    return cells[linear_sum_assignment(cdist(mapped * (side - 1), cells, "sqeuclidean"))[1]], np.ones(2)


def _draw_floor(
    axes: Axes,
    problem: Layout,
    centres: NDArray,
    cell: NDArray,
    places: NDArray,
    points: NDArray,
    own: NDArray,
) -> None:
    fills = np.full((len(centres), 3), 0.96)
    fills[places] = own
    boxes = centres[:, None] + 0.47 * cell * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    axes.add_collection(PolyCollection(list(boxes), facecolors=fills, edgecolors="0.75", linewidths=0.5))
    if points.min() < 14:
        return
    size = float(np.clip(points.min() / 4.5, 5.5, 10))
    for facility, place in zip(problem.facilities, places, strict=True):
        text = label(facility.name, max(int(points[0] / (0.6 * size)), 3)) + (
            "\n(fixed)" if facility.fixed_at else ""
        )
        x, y = centres[place] - [0, 0.42 * cell[1]]
        axes.text(x, y, text, ha="center", va="top", fontsize=size, in_layout=False, zorder=5)
    if points.min() > 40:
        for number, (x, y) in enumerate(centres + 0.44 * cell, 1):
            axes.text(x, y, str(number), ha="right", va="bottom", fontsize=6, color="0.4", in_layout=False)


def _draw_outline(axes: Axes, spots: NDArray, cell: NDArray, colour: NDArray) -> None:
    """Along the edges that no two members of a group share."""
    held, edges = {tuple(spot) for spot in np.rint(spots / cell).astype(int).tolist()}, []
    for spot, side in itertools.product(np.array(sorted(held)), np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])):
        if tuple(spot + side) not in held:
            edges.append([(spot + 0.485 * side + 0.5 * end * side[::-1]) * cell for end in (-1, 1)])
    axes.add_collection(LineCollection(edges, colors=[colour], linewidths=2, zorder=1.5))


def _draw_flows(axes: Axes, spots: NDArray, shares: NDArray, points: NDArray) -> None:
    """Lines bow a little, so that those along one row do not hide each other."""
    strongest = np.argsort(-shares, axis=None)[: min(2 * len(spots), np.count_nonzero(shares))]
    a, b = (spots[ends][:, None] for ends in np.unravel_index(strongest, shares.shape))
    along = np.linspace(0, 1, 12)[:, None]
    bows = a + (b - a) * along + 0.4 * along * (1 - along) * (b - a)[..., ::-1] * [1, -1]
    widths = 0.3 + min(points.min() / 9, 7) * shares.ravel()[strongest]
    axes.add_collection(
        LineCollection(list(bows), colors=_FLOW, linewidths=widths, alpha=0.45, capstyle="round")
    )


def _draw_moves(axes: Axes, origins: NDArray, targets: NDArray, cell: NDArray) -> None:
    frames = targets[:, None] + 0.44 * cell * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    axes.add_collection(PolyCollection(list(frames), facecolors="none", edgecolors=_MOVE, linewidths=1.1))
    arrow = {"arrowstyle": "-|>", "color": _MOVE, "connectionstyle": "arc3,rad=0.15", "linewidth": 1}
    offset = cell * [-0.25, 0.25]
    for origin, target in zip(origins, targets, strict=True) if len(origins) <= _MOST_ARROWS else ():
        axes.annotate("", target + offset, origin + offset, arrowprops=arrow).set_in_layout(False)
