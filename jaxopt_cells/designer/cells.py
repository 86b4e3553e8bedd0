"""A design of cells, and its score.

The score is the share of the handling that crosses cells, plus a term for crowding, as in the modularity
of a network: without it, two families that have nothing in common could share a cell. Lower is better.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.designer.tuning import TUNING
from jaxopt_cells.designer.workload import NOWHERE, Workload

_LEAST_GAIN = 1e-9


class Cells(NamedTuple):
    cell_of: NDArray
    """By copy. Cells count from 0, in the order of their first copies."""
    routing: NDArray
    crossing: float
    score: float

    @property
    def cell_count(self) -> int:
        return int(self.cell_of.max()) + 1


class Rules:
    """What the cells of one plant must keep to."""

    def __init__(self, work: Workload) -> None:
        plant, copies = work.plant, len(work.copies)
        self.work = work
        self.most_copies = min(plant.max_machines_per_cell or copies, copies)
        self.most_cells = min(plant.cells or copies, copies)
        self.crowding = (
            TUNING.crowding_with_a_limit if plant.max_machines_per_cell else TUNING.crowding_without
        )
        fixed = np.flatnonzero(work.fixed != NOWHERE)
        self._pins = fixed[np.array(np.triu_indices(len(fixed), 1))]
        (row, down), (column, across) = np.divmod(work.fixed[self._pins], work.grid.columns)
        self._spans = abs(row - down) + abs(column - across) + 1

    def stretched(self, cell_of: NDArray, sizes: NDArray) -> NDArray:
        """By column, which is a design: the pairs of fixed copies that their cell is too small to join."""
        first, second = cell_of[self._pins]
        return ((first == second) & (np.take_along_axis(sizes, first, 0) < self._spans[:, None])).sum(0)

    def stretched_in(self, cell_of: NDArray) -> int:
        """The same for one design."""
        return int(self.stretched(cell_of[:, None], np.bincount(cell_of)[:, None])[0])

    def scored(self, cell_of: NDArray, routing: NDArray) -> Cells:
        _, firsts, numbers = np.unique(cell_of, return_index=True, return_inverse=True)
        cell_of, flows = np.argsort(np.argsort(firsts))[numbers], self.work.flows_of(routing)
        crossing = flows[cell_of[:, None] != cell_of].sum() / 2
        volumes = np.bincount(cell_of, flows.sum(1) / 2)
        stretched = self.stretched_in(cell_of)
        return Cells(cell_of, routing, crossing, crossing + self.crowding * (volumes**2).sum() + stretched)

    def bonds(self, routing: NDArray) -> NDArray:
        """For each pair of copies: by how much the score falls if they share a cell."""
        flows = self.work.flows_of(routing)
        volumes = flows.sum(1) / 2
        bonds = flows - 2 * self.crowding * np.outer(volumes, volumes)
        np.fill_diagonal(bonds, 0)
        return bonds

    def regrouped(self, cells: Cells) -> NDArray:
        """With the routing kept, make the best move, swap or merger until none gains."""
        bonds, cell_of = self.bonds(cells.routing), cells.cell_of.copy()
        slots, copies = min(self.most_cells, cells.cell_count + 2), np.arange(len(cell_of))
        is_held = (self.work.fixed != NOWHERE) & (self._spans.size > 0)
        while True:
            members = (cell_of[:, None] == np.arange(slots)).astype(float)
            sizes, pulls = members.sum(0), bonds @ members
            gains = np.where(is_held[:, None], -np.inf, pulls - pulls[copies, cell_of, None])
            moves = np.where(sizes < self.most_copies, gains, 0)
            swaps = gains[:, cell_of] + gains[:, cell_of].T - 2 * bonds
            swaps[cell_of[:, None] == cell_of] = 0
            mergers = np.where(sizes[:, None] + sizes <= self.most_copies, np.triu(members.T @ pulls, 1), 0)
            best = max(moves, swaps, mergers, key=np.max)
            if best.max() < _LEAST_GAIN:
                return cell_of
            one, other = np.unravel_index(best.argmax(), best.shape)
            if best is moves:
                cell_of[one] = other
            elif best is swaps:
                cell_of[[one, other]] = cell_of[[other, one]]
            else:
                cell_of[cell_of == one] = other
