import itertools

import numpy as np
import pytest

import jaxopt_cells as jc
from jaxopt_cells.models.colouring.auto import classes
from jaxopt_cells.models.colouring.auto.tuning import HEAD


def test_a_child_takes_the_largest_class_of_each_parent_in_turn():
    mother, father = np.array([0, 0, 0, 0, 1, 1, 2, 2, 2]), np.array([2, 1, 1, 0, 2, 0, 0, 0, 1])
    child = classes.crossed(mother, father, 3, np.random.default_rng(0))
    assert child[[0, 1, 2, 3, 5, 6, 7]].tolist() == [0, 0, 0, 0, 1, 1, 1]
    assert classes.distances(np.array([2 - mother, father]), mother, 3).tolist() == [0, 4]


@pytest.mark.parametrize(("fewest", "walks"), [(90, 1), (90, 2), (90, 5), (91, 2)])
def test_a_planted_colouring_is_found_on_both_sides_of_the_size_for_duets(fewest, walks, retune):
    retune(HEAD, fewest_vertices=fewest)
    random, pairs = np.random.default_rng(0), itertools.combinations(range(90), 2)
    edges = [[a, b] for a, b in pairs if (a - b) % 12 and (b < 12 or random.random() < 0.5)]
    result = jc.solve(
        jc.Colouring(vertices=list(range(90)), edges=edges), iterations=300_000, settings={"walks": walks}
    )
    assert (result.objective, result.settings["population"] == 2) == (12, fewest == 90)
