"""The pictures of a sweep and of a tuning."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import NDArray

from jaxopt_cells.studies.table import TIMES
from jaxopt_cells.views.figure import Picture, label, palette, tidy
from jaxopt_cells.views.lines import named_lines

_DEVIATION = "deviation from the best known, %"


def boxes(frame: pd.DataFrame, labels: Sequence[str]) -> Figure:
    figure = Picture(figsize=(10, 1.2 + 0.34 * len(labels)), layout="constrained")
    axes, runs = tidy(figure.add_subplot()), frame.groupby("label").deviation
    values = [runs.get_group(name).dropna() for name in labels]
    parts = axes.boxplot(
        values, orientation="horizontal", widths=0.6, patch_artist=True, medianprops={"color": "black"}
    )
    for box, colour in zip(parts["boxes"], palette(len(labels)), strict=True):
        box.set_facecolor(colour)
    axes.set_yticks(range(1, len(labels) + 1), [label(name, 60) for name in labels], fontsize=9)
    axes.set(xlabel=_DEVIATION, ylim=(len(labels) + 0.6, 0.4))
    return figure


def convergence(curves: Mapping[str, NDArray], labels: Sequence[str], seconds: float) -> Figure:
    figure = Picture(figsize=(10, 4 + 0.1 * len(labels)), layout="constrained")
    axes, shown = tidy(figure.add_subplot()), slice(max(TIMES.searchsorted(seconds) + 1, 2))
    lines = [
        axes.step(TIMES[shown], curves[name][shown], where="post", color=colour, linewidth=2)[0]
        for name, colour in zip(labels, palette(len(labels)), strict=True)
    ]
    axes.set(
        xlim=(TIMES[0], TIMES[shown][-1] * 1.1), xscale="log", xlabel="seconds", ylabel=f"mean {_DEVIATION}"
    )
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("")
    figure.legend(
        lines, [label(n, 60) for n in labels], loc="outside lower center", ncols=2, frameon=False, fontsize=9
    )
    return figure


def under_variation(frame: pd.DataFrame) -> Figure | None:
    """Each algorithm's simulated means against `cv`, as distances from each problem's least at that `cv`."""
    replays = frame.dropna(subset=["cv", "mean"])
    if replays.cv.nunique() < 2:
        return None
    least = replays.groupby(["problem", "cv"])["mean"].transform("min")
    above = 100 * (replays["mean"] - least) / least.abs().replace(0, 1)
    lines = {
        str(name): list(own.groupby(replays.cv).mean().items())
        for name, own in above.groupby(replays.algorithm, sort=False)
    }
    return named_lines(lines, "cv", "simulated mean above the best run's, %")


def main_effects(effects: Sequence[Mapping[str, Any]]) -> Figure:
    factors = [(name, list(rows)) for name, rows in itertools.groupby(effects, lambda row: row["factor"])]
    columns = min(len(factors), 4)
    rows = math.ceil(len(factors) / columns)
    figure = Picture(figsize=(1.5 + 2.5 * columns, 3.2 * rows), layout="constrained")
    panels = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for axes, (name, levels) in zip(panels, factors, strict=False):
        ratios, pick = (
            [row["signal_to_noise"] for row in levels],
            [row["chosen"] for row in levels].index(True),
        )
        tidy(axes).plot(ratios, "o-")
        axes.plot(pick, ratios[pick], "o", markersize=13, markerfacecolor="none", color="C3")
        names = ["\n".join(map(label, row["level"].split())) for row in levels]
        axes.set_xticks(range(len(levels)), names, fontsize=7 if "\n" in names[0] else 9)
        axes.set(title=label(name), xlim=(-0.4, len(levels) - 0.6))
    for axes in panels[len(factors) :]:
        axes.set_visible(False)
    figure.supylabel("mean signal-to-noise ratio, dB", fontsize=10)
    return figure
