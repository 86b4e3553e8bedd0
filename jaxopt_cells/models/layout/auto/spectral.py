"""A start for sparse flows, which lays the graph of the flows over that of neighbouring locations.

Swaps cannot turn a connected piece around, so annealing freezes with folds. The slowest eigenvectors of a
graph's Laplacian draw it flat as a whole, and two such drawings only need to be turned until they match.
"""

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.models.layout.auto.tuning import TUNING
from jaxopt_cells.models.layout.numbered import Crisp

_DIMENSIONS = (2, 3, 5, 9, 16)  # in which a match is refitted, one after another, so that finer folds open


def spectral_plan(crisp: Crisp) -> NDArray | None:
    """A plan in which nobody moves. None unless the flows are sparse, and most facilities have some."""
    flows, distances = (np.asarray(table, float) for table in (crisp.flows.sum(0), crisp.distances))
    linked, apart, size = (flows + flows.T) > 0, distances + distances.T, len(distances)
    is_sparse = size <= linked.sum() <= TUNING.sparse_links * size
    if not (is_sparse and 2 < size <= TUNING.most_drawn):
        return None
    np.fill_diagonal(apart, np.inf)
    beside = apart <= np.maximum(apart.min(1), np.sort(apart, None)[linked.sum() - 1])[:, None]
    facilities, locations = _drawing(linked), _drawing(beside | beside.T)
    angles = np.linspace(0, 2 * np.pi, TUNING.turns, endpoint=False)
    turns = [
        np.array([[np.cos(a), np.sin(a)], [-np.sin(a), np.cos(a)]]) * [1, mirror]
        for a in angles
        for mirror in (1, -1)
    ]
    plans = [_matched(facilities, locations, turn) for turn in turns]
    best = min(plans, key=lambda plan: (flows[np.ix_(plan, plan)] * distances).sum())
    return np.tile(best, (len(crisp.flows), 1))


def _matched(facilities: NDArray, locations: NDArray, turn: NDArray) -> NDArray:
    """The occupants. In turn they are fitted to the `turn` of the drawing, and that to them."""
    from scipy.optimize import linear_sum_assignment

    def occupants_after(turn: NDArray) -> NDArray:
        nearness = locations[:, : len(turn)] @ (facilities[:, : len(turn)] @ turn).T
        return linear_sum_assignment(nearness, maximize=True)[1]

    for count in _DIMENSIONS:
        left, _, right = np.linalg.svd(facilities[occupants_after(turn), :count].T @ locations[:, :count])
        turn = left @ right
    return occupants_after(turn)


def _drawing(linked: NDArray) -> NDArray:
    """A point for each vertex. The pieces of a graph that is not connected only repel each other."""
    return np.linalg.eigh(np.diag(linked.sum(1)) - linked + 1.0)[1]  # the ones put the constant vector last
