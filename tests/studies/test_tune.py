"""Designs, tests of significance, and a tuning whose answer is known."""

import itertools
import json
import math
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import jaxopt_cells as jc
from jaxopt_cells.studies import designs, statistics


def test_every_array_is_orthogonal():
    shapes = []
    for array in designs.arrays():
        shapes.append(array.shape)
        for a, b in itertools.combinations(array.T, 2):
            pairs = Counter(zip(a, b, strict=True))
            assert (len(pairs), len(set(pairs.values()))) == (len(set(a)) * len(set(b)), 1)
    assert {(4, 3), (8, 7), (9, 4), (16, 15), (16, 5), (18, 8), (27, 13)} <= set(shapes)


@pytest.mark.parametrize(
    ("levels", "name"),
    [
        ([2] * 3, "L4"),
        ([2] * 4, "L8"),
        ([3] * 4, "L9"),
        ([2, 3], "L9"),
        ([2] * 8, "L16"),
        ([2, 4, 3, 2, 2, 2], "L16"),
        ([3] * 7 + [2], "L18"),
        ([3] * 8, "L27"),
    ],
)
def test_the_smallest_array_is_chosen_and_its_frequencies_are_proportional(levels, name):
    found, rows = designs.design("taguchi", levels)
    assert (found, list(rows.max(0) + 1)) == (name, levels)
    for a, b in itertools.combinations(rows.T, 2):
        assert np.array_equal(pd.crosstab(a, b) * len(rows), np.outer(np.bincount(a), np.bincount(b)))


def test_a_factorial_has_every_combination_and_is_offered_where_no_array_fits():
    assert len({tuple(row) for row in designs.design("factorial", [5, 2, 3])[1]}) == 30
    with pytest.raises(jc.InputError, match="--design factorial"):
        designs.design("taguchi", [5, 2])


def test_p_values_match_closed_forms():
    assert statistics.paired(np.array([1.0, 3.0]))["t"] == pytest.approx(1 - 2 * math.atan(2) / math.pi)
    assert statistics.paired(np.arange(1.0, 7))["wilcoxon"] == pytest.approx(2 / 2**6)
    assert statistics.paired(np.zeros(4))["t"] == 1
    assert statistics.paired(np.ones(1))["t"] is None
    assert statistics.holm([0.04, None, 0.01, 0.03]) == pytest.approx([0.06, None, 0.03, 0.06])


@pytest.mark.slow
def test_tuning_finds_that_more_walks_are_better_at_equal_iterations(study, cli, tmp_path):
    study.write_text("""
        seeds = [0, 1]
        iterations = 120
        generate = [{ model = "job-shop", jobs = 15, machines = 15, seed = [1, 2, 3] }]
        [[algorithms]]
        name = "auto"
        settings = { walks = [1, 8], size = [{ population = 2, walk_length = 5 }, { walk_length = 120 }] }
    """)
    done = cli("tune", study, "--output", "out", "--workers", 1)
    assert done.returncode == 0, done.stderr
    found, runs = (
        json.loads((tmp_path / "out/tuning.json").read_text()),
        pd.read_csv(tmp_path / "out/results.csv"),
    )
    assert (found["design"], found["settings"]) == ("L4", {"walks": 8, "walk_length": 120})
    assert found["confirmation"]["seeds"] == [2, 3]
    assert found["confirmation"]["chosen"] < found["confirmation"]["defaults"]
    tried = runs[runs.seed < 2]
    losses = (tried.objective / tried.groupby("problem").objective.transform("min"))[
        tried.label == tried.label[0]
    ]
    assert found["trials"][0]["signal_to_noise"] == pytest.approx(-10 * math.log10((losses**2).mean()))
    again = jc.tune(study, tmp_path / "out", design="factorial")
    assert (again.settings, len(runs), len(again.plot().axes)) == (found["settings"], 36, 2)


def test_tuning_needs_one_algorithm_with_factors(study, tmp_path):
    with pytest.raises(jc.InputError, match="takes one, not 2"):
        jc.tune(study, tmp_path / "out")
    with pytest.raises(jc.InputError, match="list of levels"):
        jc.tune({"generate": [{"model": "job-shop"}]}, tmp_path / "out")


def test_tuning_says_to_keep_the_defaults_when_its_choice_does_worse(study, tmp_path):
    """A walk that starts again after one or two moves gets nowhere."""
    shops = [{"model": "job-shop", "jobs": 15, "machines": 15}]
    levels = {"walk_length": [1, 2], "walks": 1}
    given = {"iterations": 120, "generate": shops, "algorithms": [{"name": "auto", "settings": levels}]}
    tuning = jc.tune(given, tmp_path / "out", workers=1)
    assert tuning.confirmation["chosen"] > tuning.confirmation["defaults"]
    assert (tuning.keep_defaults, tuning.settings) == (True, {"walks": 1, "walk_length": None})
    assert tuning.confirmation["settings"]["walk_length"] in (1, 2)
    assert str(tuning).startswith("keep the defaults of auto")
    assert "keep the defaults" in (tmp_path / "out/report.html").read_text()
