"""The membership and credibility curves of a fuzzy value."""

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from jaxopt_cells.files.text import PathLike
from jaxopt_cells.views.figure import Picture, save_figure, tidy

_MOST_CURVES = 12


def curves(levels: NDArray, low: NDArray, high: NDArray, path: PathLike | None) -> Figure:
    """`low` and `high` are the ends of the level sets, with a row for each member if there are several."""
    figure = Picture(figsize=(8, 5.5), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True)
    values = np.atleast_2d(np.concatenate([low, high[..., ::-1]], axis=-1))
    for member, row in enumerate(values[:_MOST_CURVES]):
        top.plot(row, np.concatenate([levels, levels[::-1]]), label=f"member {member}")
        bottom.plot(row, np.concatenate([levels / 2, 1 - levels[::-1] / 2]))
    for axes, name in ((top, "membership"), (bottom, "credibility of at most this value")):
        tidy(axes).set(ylabel=name, ylim=(-0.02, 1.04))
    bottom.set_xlabel("value")
    if len(values) > 1:
        title = f"{_MOST_CURVES} of {len(values)}" if len(values) > _MOST_CURVES else None
        figure.legend(loc="outside right upper", title=title, frameon=False, fontsize=8)
    if path is not None:
        save_figure(figure, path)
    return figure
