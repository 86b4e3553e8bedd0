"""The picture of a front."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from jaxopt_cells.views.figure import Picture, tidy

_MOST_NUMBERED = 25


def trade_off(names: Sequence[str], values: Sequence[Sequence[Any]], title: str) -> Figure:
    """Two objectives are the axes, and a third is the colour."""
    figure, columns = Picture(figsize=(9, 5.5), layout="constrained"), np.array(values, float).T
    axes = tidy(figure.add_subplot(xlabel=names[0], ylabel=names[1], title=title))
    if len(names) == 2:
        axes.step(*columns, where="post", color="0.75", linewidth=1)
        axes.plot(*columns, "o")
    else:
        figure.colorbar(
            axes.scatter(columns[0], columns[1], c=columns[2], edgecolors="0.3", linewidths=0.4),
            label=names[2],
        )
    for number, point in enumerate(columns[:2].T if len(values) <= _MOST_NUMBERED else (), 1):
        axes.annotate(str(number), point, xytext=(5, 4), textcoords="offset points", fontsize=8)
    axes.ticklabel_format(useOffset=False)
    return figure
