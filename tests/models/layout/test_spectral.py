"""Sparse flows whose optimum is planted: each joins two neighbours of a hidden grid."""

import numpy as np
import pytest

import jaxopt_cells as jc
from jaxopt_cells.models.layout.auto.spectral import spectral_plan
from jaxopt_cells.models.layout.numbered import Plant


def planted(rows, columns, seed=0):
    """The problem and its optimum. The distances of all but neighbours are noise."""
    random, size = np.random.default_rng(seed), rows * columns
    cells = np.array(np.divmod(np.arange(size), columns))
    beside = np.abs(cells[:, :, None] - cells[:, None]).sum(0) == 1
    far, flows = (
        np.triu(random.integers(2, 11, (size, size)), 1),
        beside * random.integers(1, 11, (size, size)),
    )
    order = random.permutation(size)
    problem = jc.Layout(
        facilities=[{"name": name} for name in range(size)],
        distances=np.where(beside, 1, far + far.T).tolist(),
        flows=[flows[np.ix_(order, order)].tolist()],
    )
    return problem, flows.sum()


@pytest.mark.parametrize("shape", [(5, 6), (7, 7), (6, 11), (11, 12)])
def test_the_start_unfolds_a_hidden_grid(shape):
    problem, optimum = planted(*shape)
    plant = Plant(problem)
    assert plant.candidate(spectral_plan(plant.crisp())).objective == optimum


def test_auto_takes_it():
    problem, optimum = planted(6, 7)
    assert jc.solve(problem, iterations=1000).objective == optimum


def test_flows_in_pieces_give_a_valid_start_and_dense_ones_none():
    flows = np.kron(np.eye(4, dtype=int), 1 - np.eye(3, dtype=int))
    fields = {"facilities": [{"name": name} for name in range(12)], "grid": {"rows": 3, "columns": 5}}
    plan = spectral_plan(Plant(jc.Layout(flows=[flows.tolist()] * 2, **fields)).crisp())
    assert np.sort(plan).tolist() == [list(range(15))] * 2
    assert spectral_plan(Plant(jc.Layout(flows=[np.ones((12, 12), int).tolist()], **fields)).crisp()) is None
