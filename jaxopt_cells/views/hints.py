"""Parts of a picture that a report explains when they are pointed at."""

import html
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

MOST_HINTS = 20_000


class Hint(NamedTuple):
    """A box in an axes' data, which is grown to `least` points a side. Later hints lie on top."""

    axes: Axes
    xs: tuple[float, float]
    ys: tuple[float, float]
    text: str
    least: float = 1.5


def details(heading: str, facts: Mapping[str, object]) -> str:
    """A heading, and a line for each fact that has a value."""
    values = {
        key: f"{value:.7g}" if isinstance(value, float) and value < 1e6 else value
        for key, value in facts.items()
    }
    return "\n".join(
        [heading, *(f"{key}: {value}" for key, value in values.items() if value not in (None, ""))]
    )


def as_svg(hints: Iterable[Hint]) -> str:
    """Clear boxes to lay over the figure, once it has been drawn."""
    boxes = []
    for axes, xs, ys, text, least in hints:
        figure = axes.get_figure(root=True)
        assert figure is not None
        size = figure.get_size_inches() * 72
        corners = axes.transData.transform(np.array([xs, ys], float).T) / figure.dpi * 72
        corners = np.clip(corners * [1, -1] + [0, size[1]], 0, size)
        width, height = extent = np.maximum(np.ptp(corners, axis=0), least)
        x, y = corners.mean(0) - extent / 2
        box = f'x="{x:.2f}" y="{y:.2f}" width="{width:.2f}" height="{height:.2f}"'
        boxes.append(f'<rect {box} aria-label="{html.escape(text)}"/>')
    return f'<g class="hints">{"".join(boxes)}</g>' if boxes else ""
