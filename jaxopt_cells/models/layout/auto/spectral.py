"""A start for sparse flows, which lays the graph of the flows over that of neighbouring locations.

Swaps cannot turn a connected piece around, so annealing freezes with folds. The slowest eigenvectors of a
graph's Laplacian draw it flat as a whole, and two such drawings only need to be turned until they match.
"""

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.models.layout.auto.tuning import TUNING
from jaxopt_cells.models.layout.numbered import Crisp

_DIMENSIONS = 2  # of a floor
_REFITS = 3  # of the turn to the assignment, and of that to the turn


def spectral_plan(crisp: Crisp) -> NDArray | None:
    """A plan in which nobody moves. None unless the flows are sparse, and most facilities have some."""
    flows, distances = (np.asarray(table, float) for table in (crisp.flows.sum(0), crisp.distances))
    linked, apart, size = (flows + flows.T) > 0, distances + distances.T, len(distances)
    is_sparse = size <= linked.sum() <= TUNING.sparse_links * size
    if not (is_sparse and _DIMENSIONS < size <= TUNING.most_drawn):
        return None
    from scipy.optimize import linear_sum_assignment

    np.fill_diagonal(apart, np.inf)
    beside = apart <= np.maximum(apart.min(1), np.sort(apart, None)[linked.sum() - 1])[:, None]
    facilities, locations = _drawing(linked), _drawing(beside | beside.T)
    plans = []
    for angle in np.linspace(0, 2 * np.pi, TUNING.turns, endpoint=False):
        for mirror in 1, -1:
            turn = np.array([[np.cos(angle), mirror * np.sin(angle)], [-np.sin(angle), mirror * np.cos(angle)]])
            for _ in range(_REFITS):
                occupants = linear_sum_assignment(locations @ (facilities @ turn).T, maximize=True)[1]
                left, _, right = np.linalg.svd(facilities[occupants].T @ locations)
                turn = left @ right
            plans.append(occupants)
    best = min(plans, key=lambda plan: (flows[np.ix_(plan, plan)] * distances).sum())
    return np.tile(best, (len(crisp.flows), 1))


def _drawing(linked: NDArray) -> NDArray:
    """A point for each vertex. The pieces of a graph that is not connected only repel each other."""
    vectors = np.linalg.eigh(np.diag(linked.sum(1)) - linked + 1.0)[1]  # the ones lift the constant vector
    return vectors[:, :_DIMENSIONS]
