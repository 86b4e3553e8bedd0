"""A chart with a line for each name."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure

from jaxopt_cells.views.figure import Picture, label, palette, tidy

_MOST_NAMED, _MOST_MARKED = 20, 30


def named_lines(
    lines: Mapping[str, Sequence[tuple[Any, Any]]], across: str, up: str, title: str = ""
) -> Figure:
    figure = Picture(figsize=(9, 4.8), layout="constrained")
    axes = tidy(figure.add_subplot())
    drawn = [
        axes.plot(*zip(*points, strict=True), "o-" if len(points) <= _MOST_MARKED else "-", color=colour)[0]
        for points, colour in zip(lines.values(), palette(len(lines)), strict=True)
    ]
    axes.set(xlabel=across, ylabel=up)
    axes.set_title(title, loc="left", fontsize=11)
    if len(lines) <= _MOST_NAMED:
        names = [label(name, 40) for name in lines]
        figure.legend(drawn, names, loc="outside right center", frameon=False, fontsize=9)
    return figure
