"""The machine-part matrix in block-diagonal order, with each machine's load beside it."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.cell_formation.problem import CellFormation
from jaxopt_cells.models.cell_formation.solution import completed
from jaxopt_cells.views.figure import Picture, label, palette
from jaxopt_cells.views.hints import Hint, details
from jaxopt_cells.views.wording import some

_MOST_NAMES = 100, 60
_NAMES_OF_MANY = 40
_INSIDE, _OUTSIDE, _OTHERS = "#1f3b63", "#c62828", "0.75"


def plot(problem: CellFormation, solution: Solution, title: str) -> Figure:
    full = completed(problem, solution)
    machines, parts = (sorted(full[side], key=full[side].get) for side in ("machines", "parts"))
    row, column = ({name: i for i, name in enumerate(names)} for names in (machines, parts))
    width, height = np.clip(2.5 + 0.24 * len(parts), 6, 13), np.clip(2.2 + 0.26 * len(machines), 3.5, 12)
    loaded = "queues" in full
    figure = Picture(figsize=(width + 4 * loaded, height), layout="constrained")
    ratios = [width - 1, 3][: 1 + loaded]
    panels = figure.subplots(1, 1 + loaded, sharey=True, width_ratios=ratios, squeeze=False)[0]
    axes, cells = panels[0], sorted(set(full["machines"].values()))

    for cell, colour in zip(cells, palette(len(cells)), strict=True):
        down = [row[name] for name in machines if full["machines"][name] == cell]
        if across := [column[name] for name in parts if full["parts"][name] == cell]:
            corner = across[0] - 0.5, down[0] - 0.5
            axes.add_patch(
                Rectangle(corner, len(across), len(down), fc=(*colour, 0.3), ec=0.7 * colour, lw=1)
            )
    visits = [(name, part.name) for part in problem.parts for name in part.machines]
    spots = np.array([(column[part], row[name]) for name, part in visits]).reshape(-1, 1, 2)
    inks = [_INSIDE if full["machines"][name] == full["parts"][part] else _OUTSIDE for name, part in visits]
    squares = list(spots + 0.3 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]))
    axes.add_collection(
        PolyCollection(squares, color=inks, linewidths=0.3, rasterized=len(visits) > 5000, zorder=2)
    )

    axes.set(xlim=(-0.6, len(parts) - 0.4), ylim=(len(machines) - 0.4, -0.6), xlabel="part", ylabel="machine")
    for axis, names, most in zip((axes.xaxis, axes.yaxis), (parts, machines), _MOST_NAMES, strict=True):
        named = range(0, len(names), 1 if len(names) <= most else math.ceil(len(names) / _NAMES_OF_MANY))
        axis.set_ticks(named, [label(names[i], 18) for i in named], fontsize=8 if len(names) < 60 else 6.5)
    axes.tick_params(length=0)
    axes.tick_params(axis="x", labelrotation=90 * (max(map(len, parts)) > 2 or len(parts) > 45))
    figure.suptitle(title, x=0.01, ha="left", fontsize=12)
    key = {
        "inside a cell": _INSIDE,
        f"exceptional element ({full['exceptional_elements']})": _OUTSIDE,
        f"void ({full['voids']})": "#cfe0ee",
    }
    if loaded:
        _draw_loads(panels[1], sorted(full["queues"], key=lambda queue: row[queue["machine"]]))
        key["load from other cells"] = _OTHERS
    figure.explain(partial(_machine_hints, axes, problem, full, row))
    figure.explain(partial(_visit_hints, axes, full, visits, row, column), len(visits))
    handles = [Patch(color=colour, label=name) for name, colour in key.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    return figure


def _machine_hints(axes: Axes, problem: CellFormation, full: Solution, row: dict[str, int]) -> Iterator[Hint]:
    """Each reaches across the whole figure."""
    queues = {queue["machine"]: queue for queue in full.get("queues", ())}
    parts: dict[str, list[str]] = {name: [] for name in row}
    for part in problem.parts:
        for name in part.machines:
            parts[name].append(part.name)
    for name, place in row.items():
        queue = {
            key.replace("_", " "): value for key, value in queues.get(name, {}).items() if key != "machine"
        }
        facts = {"cell": full["machines"][name], "parts": some(parts[name]), **queue}
        yield Hint(axes, (-1e9, 1e9), (place - 0.5, place + 0.5), details(f"machine {name}", facts), 0)


def _visit_hints(
    axes: Axes, full: Solution, visits: list[tuple[str, str]], row: dict[str, int], column: dict[str, int]
) -> Iterator[Hint]:
    for machine, part in visits:
        facts = {"the part's cell": full["parts"][part], "the machine's cell": full["machines"][machine]}
        x, y, text = column[part], row[machine], details(f"part {part} on machine {machine}", facts)
        yield Hint(axes, (x - 0.4, x + 0.4), (y - 0.4, y + 0.4), text)


def _draw_loads(axes: Axes, queues: list[dict]) -> None:
    for key, colour in (("total_load", _OTHERS), ("in_cell_load", _INSIDE)):
        axes.barh(
            range(len(queues)), [queue[key] / queue["effective_rate"] for queue in queues], 0.65, color=colour
        )
    axes.axvline(1, color=_OUTSIDE, linewidth=1)
    axes.set_xlabel("load / effective rate")
    axes.tick_params(axis="y", length=0)
    axes.spines[["top", "right"]].set_visible(False)
    for place, queue in enumerate(queues if len(queues) <= _MOST_NAMES[1] else ()):
        wait = queue["waiting_time"]
        text = "overloaded" if wait is None else f"queue {queue['queue_length']:.3g}, wait {wait:.3g}"
        ink = _OUTSIDE if wait is None else "0.2"
        axes.text(1.02, place, text, transform=axes.get_yaxis_transform(), va="center", fontsize=8, color=ink)
