"""Paired tests between algorithms."""

import itertools
import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

_MOST_FOR_ALL_PAIRS = 8


def paired(differences: NDArray) -> dict[str, Any]:
    """The two-sided p of the t-test and of Wilcoxon's test. None if there are not two pairs."""
    from scipy import stats

    found: dict[str, Any] = {"pairs": len(differences), "difference": None, "t": None, "wilcoxon": None}
    differences = np.round(differences, 10)  # so that rounding does not break a tie
    if len(differences):
        found["difference"] = float(differences.mean())
    if len(differences) > 1 and not differences.any():
        found |= {"t": 1.0, "wilcoxon": 1.0}
    elif len(differences) > 1:
        with warnings.catch_warnings(action="ignore"):  # about small samples, which the pairs show
            t, ranks = stats.ttest_1samp(differences, 0), stats.wilcoxon(differences)
        found |= {"t": 0.0 if math.isnan(t.pvalue) else float(t.pvalue), "wilcoxon": float(ranks.pvalue)}
    return found


def holm(values: Sequence[float | None]) -> list[float | None]:
    """Each p, corrected for the number of tests."""
    ranked = sorted((value, index) for index, value in enumerate(values) if value is not None)
    corrected, floor = list(values), 0.0
    for rank, (value, index) in enumerate(ranked):
        floor = corrected[index] = max(floor, min((len(ranked) - rank) * value, 1.0))
    return corrected


def comparisons(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Tests of mean deviations over the problems: between all labels, or the best and each of many."""
    means = frame.groupby(["problem", "label"], sort=False).deviation.mean().unstack()
    labels = list(means.mean().sort_values(kind="stable").index)
    pairs = itertools.combinations(labels, 2)
    chosen = pairs if len(labels) <= _MOST_FOR_ALL_PAIRS else itertools.islice(pairs, len(labels) - 1)
    rows = [{"first": a, "second": b} | paired((means[a] - means[b]).dropna().to_numpy()) for a, b in chosen]
    for test in ("t", "wilcoxon"):
        for row, value in zip(rows, holm([row[test] for row in rows]), strict=True):
            row[f"{test}_holm"] = value
    return rows
