"""First ideas of cells, from chains of annealing that run side by side.

A sketch knows no loads: each part takes whichever copies spare it most changes of cell. That is quick to
count, so a copy's move is judged with all the rerouting that it brings. Arrays have a column for each chain.
"""

import math

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.designer.cells import Rules
from jaxopt_cells.designer.tuning import TUNING
from jaxopt_cells.designer.workload import Workload
from jaxopt_cells.search.stopping import Budget

_MOST_BITS = 64  # beyond that, cells share a bit, which only blurs the sketch
_INTO_ANY_CELL, _SWAP = 0.15, 0.35  # the shares of proposals
_PARTNERS = 128  # drawn for each copy


class Routes:
    """The distinct routes through types, longest first, with the share of the handling that each move has."""

    def __init__(self, work: Workload, random: np.random.Generator) -> None:
        totals: dict[tuple[int, ...], float] = {}
        for route, weight in zip(np.split(work.type_of_step, work.first_step[1:]), work.weights, strict=True):
            key = tuple(route.tolist())
            totals[key] = totals.get(key, 0) + weight
        routes, weights = list(totals), np.array(list(totals.values()))
        if len(routes) > (
            most := TUNING.most_routes
        ):  # at even steps along the weights, so the heavy ones stay
            marks = (np.arange(most) + random.random()) * weights.sum() / most
            drawn, times = np.unique(np.searchsorted(np.cumsum(weights)[:-1], marks), return_counts=True)
            routes, weights = [routes[index] for index in drawn], times * weights.sum() / most
        order = sorted(range(len(routes)), key=lambda index: -len(routes[index]))
        self._weights = weights[order].astype(np.float32)
        self._stops = [
            np.array([routes[index][position] for index in order if len(routes[index]) > position])
            for position in range(len(routes[order[0]]))
        ]

    def crossing(self, homes: NDArray) -> NDArray:
        """`homes` has, by type, a bit for each cell with a copy. A part stays while some cell serves."""
        serving = homes[self._stops[0]]
        changes = np.zeros(serving.shape, np.float32)
        for stops in self._stops[1:]:
            offered = homes[stops]
            serving = serving[: len(stops)] & offered
            must_change = serving == 0
            changes[: len(stops)] += must_change
            serving |= offered * must_change
        return self._weights @ changes


def sketches(rules: Rules, budget: Budget, random: np.random.Generator) -> NDArray:
    """Rows of cells by copy, the most promising first."""
    chains = _Chains(rules, random)
    merged, its_score = chains.cell_of[:, 0], chains.scores[0]
    copies = len(rules.work.copies)
    steps = TUNING.sketch_steps(copies)
    first, last = (heat / copies for heat in TUNING.sketch_heats)
    for step in range(steps):
        if budget.reason_to_stop():
            break
        chains.step(first * (last / first) ** max(step / steps, budget.share_spent() or 0))
    return np.vstack([merged, chains.cell_of.T])[np.argsort([its_score, *chains.scores], kind="stable")]


def _even_flows(work: Workload) -> NDArray:
    """Between copies, if those of a type shared its work evenly."""
    by_type = np.add.reduceat(
        np.add.reduceat(work.flows_of(work.packing), work.first_copy), work.first_copy, 1
    )
    return (by_type / np.outer(work.counts, work.counts))[np.ix_(work.type_of_copy, work.type_of_copy)]


def _merged(rules: Rules, flows: NDArray) -> NDArray:
    """From a cell for each copy, merge the two with the strongest bond, but never two that share a type."""
    kinds, volumes = rules.work.type_of_copy, flows.sum(1) / 2
    bonds = np.where(
        kinds[:, None] == kinds, -np.inf, flows - 2 * rules.crowding * np.outer(volumes, volumes)
    )
    cell_of, sizes = np.arange(len(kinds)), np.ones(len(kinds), int)
    while rules.most_copies > 1 and bonds.max() > 0:
        kept, gone = divmod(bonds.argmax(), len(bonds))
        cell_of[cell_of == gone], sizes[kept] = kept, sizes[kept] + sizes[gone]
        joined = np.where(sizes + sizes[kept] > rules.most_copies, -np.inf, bonds[kept] + bonds[gone])
        bonds[kept] = bonds[:, kept] = joined
        bonds[gone] = bonds[:, gone] = -np.inf
    return np.unique(cell_of, return_inverse=True)[1]


class _Chains:
    def __init__(self, rules: Rules, random: np.random.Generator) -> None:
        work, copies = rules.work, len(rules.work.copies)
        self._rules, self._random, self._routes = rules, random, Routes(work, random)
        fewest = math.ceil(copies / rules.most_copies)
        self._columns = np.arange(int(np.clip(TUNING.sketch_entries // copies, *TUNING.chains)))
        flows = _even_flows(work)
        self._volumes = np.repeat(flows.sum(1) / 2, len(self._columns))
        pulls = flows * (1 - np.eye(copies)) + 1e-12
        self._partners = np.array([random.choice(copies, _PARTNERS, p=row / row.sum()) for row in pulls])
        first = _merged(rules, flows)
        if first.max() >= rules.most_cells:
            first = random.permutation(copies) % fewest
        roomy = fewest * 3 // 2 + 2 if work.plant.max_machines_per_cell else copies // 2 + 1
        self._slots = min(max(roomy, first.max() + 1), rules.most_cells)
        bits = np.uint64(1) << (np.arange(self._slots) % _MOST_BITS).astype(np.uint64)
        self._bits = bits.astype(np.min_scalar_type(int(bits.max())))
        self.cell_of = np.tile(first[:, None], len(self._columns))
        self.scores, self._sizes = self._judged(self.cell_of)

    def _judged(self, cell_of: NDArray) -> tuple[NDArray, NDArray]:
        """The scores, and the sizes of the cells."""
        rules, count = self._rules, len(self._columns)
        spots = (cell_of * count + self._columns).ravel()
        sizes, volumes = (
            np.bincount(spots, own, self._slots * count).reshape(-1, count) for own in (None, self._volumes)
        )
        crossing = self._routes.crossing(np.bitwise_or.reduceat(self._bits[cell_of], rules.work.first_copy))
        return crossing + rules.crowding * (volumes**2).sum(0) + rules.stretched(cell_of, sizes), sizes

    def step(self, temperature: float) -> None:
        """In each chain a copy joins a partner's cell or any cell, perhaps in exchange for a member."""
        columns, copies = self._columns, len(self.cell_of)
        which, whither, kind, exchange, luck = self._random.random((5, len(columns)))
        one = (which * copies).astype(int)
        partners_cell = self.cell_of[self._partners[one, (whither * _PARTNERS).astype(int)], columns]
        target = np.where(kind < _INTO_ANY_CELL, (whither * self._slots).astype(int), partners_cell)
        size = self._sizes[target, columns]
        swaps = (size >= self._rules.most_copies) | ((exchange < _SWAP) & (size > 0))
        member = ((self.cell_of == target) * (1 + self._random.permutation(copies)[:, None])).argmax(0)
        proposed = self.cell_of.copy()
        proposed[member[swaps], columns[swaps]] = self.cell_of[one, columns][swaps]
        proposed[one, columns] = target
        scores, sizes = self._judged(proposed)
        taken = scores - self.scores <= -temperature * np.log1p(-luck)
        self.cell_of, self._sizes = (
            np.where(taken, proposed, self.cell_of),
            np.where(taken, sizes, self._sizes),
        )
        self.scores = np.where(taken, scores, self.scores)
