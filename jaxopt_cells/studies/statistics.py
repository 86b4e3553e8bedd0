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


def intervals(frame: pd.DataFrame) -> pd.Series:
    """By label, half the width of Student's 95% interval for the mean deviation.

    Runs on one problem are not independent, so the units are the problems, or the seeds of a single problem.
    """
    from scipy import stats

    unit = "problem" if frame.problem.nunique() > 1 else "seed"
    means = frame.groupby(["label", unit], sort=False).deviation.mean().groupby("label", sort=False)
    return means.sem() * stats.t.ppf(0.975, means.count() - 1)


def friedman(frame: pd.DataFrame) -> tuple[pd.Series, int, float | None]:
    """Each label's mean rank, the number of problems that all have run, and the test's p, corrected for ties.

    A run without a solution puts its algorithm last on that problem.
    """
    from scipy import stats

    runs = frame.assign(deviation=frame.deviation.fillna(np.inf)).groupby(["problem", "label"], sort=False)
    means = runs.deviation.agg(np.average).unstack().dropna()
    ranks = means.round(10).rank(axis=1)
    problems, labels = ranks.shape
    if problems < 2 or labels < 2:
        return ranks.mean(), problems, None
    centred = ranks.to_numpy() - (labels + 1) / 2
    statistic = (labels - 1) * np.square(centred.sum(0)).sum() / (np.square(centred).sum() or 1)
    return ranks.mean(), problems, float(stats.chi2.sf(statistic, labels - 1))
