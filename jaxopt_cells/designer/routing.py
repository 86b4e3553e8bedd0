"""Giving each step a copy, so that the moves between steps cost little and no copy is overloaded."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.designer import capacity
from jaxopt_cells.designer.workload import Workload

_TIE = 1e-7  # times the dearest move: the noise that spreads parts over equally good copies
_MOST_PASSES = 6
_MOST_WAYS = 4 * 10**6  # from a copy to a copy, for all parts that are routed at once

Surcharge = Callable[[NDArray, NDArray], NDArray]
"""For steps and the copies that each may take, shaped (steps, options): what each choice adds."""


class Router:
    """`costs` is that of a move from copy to copy, and `limits` the highest load of each copy."""

    def __init__(self, work: Workload, costs: NDArray, limits: NDArray | None = None) -> None:
        self._work, self._costs = work, costs
        self._limits = (np.ones(len(costs)) if limits is None else limits)[:, None] * capacity.FULL
        widest = np.arange(work.counts.max())
        self._options = work.first_copy[:, None] + np.minimum(widest, work.counts[:, None] - 1)
        self._tie = _TIE * (costs.max() or 1)
        self._choosers = np.unique(work.part_of_step[work.counts[work.type_of_step] > 1])

    def routed(self, random: np.random.Generator) -> NDArray:
        """The cheapest routing if that is within the limits, and otherwise one near it."""
        work = self._work
        routing = self._cheapest(
            work.packing, self._choosers, lambda _, options: self._tie * random.random(options.shape)
        )
        if self._fits(loads := work.loads_of(routing)):
            return routing
        for copy in np.argsort(-loads.max(1), kind="stable"):
            if (loads[copy] > self._limits[copy]).any():
                self._relieve(routing, loads, copy)
        for kind in np.unique(work.type_of_copy[(loads > self._limits).any(1)]):
            self._repack(routing, kind)
        return self.shortened(routing)

    def shortened(self, routing: NDArray) -> NDArray:
        """Parts take cheaper ways for as long as those have room."""
        routing, loads = routing.copy(), self._work.loads_of(routing)
        for _ in range(_MOST_PASSES):
            wanted = self._cheapest(routing, self._choosers, self._unless_full(routing, loads))
            gains = self.costs_by_part(routing) - self.costs_by_part(wanted)
            gainers = np.flatnonzero(
                gains > 1e-9 * gains.max(initial=0) + 1e-3 * self._tie * self._work.weights
            )
            order = gainers[np.argsort(-gains[gainers], kind="stable")]
            if not sum(self._adopt(routing, loads, wanted, part) for part in order):
                break
        return routing

    def costs_by_part(self, routing: NDArray) -> NDArray:
        work, legs = self._work, self._work.legs
        lengths = np.bincount(
            work.part_of_step[legs], self._costs[routing[legs], routing[legs + 1]], len(work.lengths)
        )
        return work.weights * lengths

    def _fits(self, loads: NDArray) -> bool:
        return bool((loads <= self._limits).all())

    def _unless_full(self, routing: NDArray, loads: NDArray, barred: int = -1) -> Surcharge:
        """A step may stay, or go to a copy with room for it."""
        room = self._limits - loads

        def surcharge(steps: NDArray, options: NDArray) -> NDArray:
            stays = options == routing[steps, None]
            has_room = (self._work.loads[steps, None] <= room[options]).all(2)
            return np.where((stays | has_room) & (options != barred), self._tie * ~stays, np.inf)

        return surcharge

    def _cheapest(self, routing: NDArray, parts: NDArray, surcharge: Surcharge) -> NDArray:
        """The routing with the best way for each of these parts by itself."""
        routing, at_once = routing.copy(), max(_MOST_WAYS // self._options.shape[1] ** 2, 1)
        for first in range(0, len(parts), at_once):
            self._take_cheapest(routing, parts[first : first + at_once], surcharge)
        return routing

    def _take_cheapest(self, routing: NDArray, parts: NDArray, surcharge: Surcharge) -> None:
        """In place, by Viterbi's method."""
        work = self._work
        parts = parts[np.argsort(-work.lengths[parts], kind="stable")]  # so those that go on come first
        totals, trail = np.zeros((len(parts), self._options.shape[1])), []
        before = None
        for position in range(work.lengths[parts].max(initial=0)):
            steps = work.first_step[parts[work.lengths[parts] > position]] + position
            options, going = self._options[work.type_of_step[steps]], slice(len(steps))
            ways = totals[going, :, None]
            ways = ways + (0 if before is None else self._costs[before[going, :, None], options[:, None]])
            totals[going], before = ways.min(1) + surcharge(steps, options), options
            trail.append((steps, options, ways.argmin(1)))
        choices, has_a_way = totals.argmin(1), np.isfinite(totals.min(1))
        for steps, options, origins in reversed(trail):
            rows, going = np.arange(len(steps)), slice(len(steps))
            routing[steps] = np.where(has_a_way[going], options[rows, choices[going]], routing[steps])
            choices[going] = origins[rows, np.minimum(choices[going], origins.shape[1] - 1)]

    def _adopt(self, routing: NDArray, loads: NDArray, wanted: NDArray, part: int) -> bool:
        """Give one part its wanted way, in place, if the copies that it newly takes still have room."""
        first = self._work.first_step[part]
        steps = [
            step for step in range(first, first + self._work.lengths[part]) if routing[step] != wanted[step]
        ]
        changes: dict[int, NDArray] = {}
        for step in steps:
            for copy, sign in ((routing[step], -1), (wanted[step], 1)):
                changes[copy] = changes.get(copy, loads[copy]) + sign * self._work.loads[step]
        if any((changes[copy] > self._limits[copy]).any() for copy in wanted[steps]):
            return False
        for copy, load in changes.items():
            loads[copy] = load
        routing[steps] = wanted[steps]
        return bool(steps)

    def _relieve(self, routing: NDArray, loads: NDArray, copy: int) -> None:
        """The parts that lose least for the time that they free go elsewhere, in place."""
        work = self._work
        for _ in range(_MOST_PASSES):
            steps, period = np.flatnonzero(routing == copy), loads[copy].argmax()
            freed = np.bincount(work.part_of_step[steps], work.loads[steps, period], len(work.lengths))
            parts = np.flatnonzero(freed)
            wanted = self._cheapest(routing, parts, self._unless_full(routing, loads, barred=copy))
            losses = (self.costs_by_part(wanted) - self.costs_by_part(routing))[parts]
            has_moved = False
            for part in parts[np.argsort(losses / freed[parts], kind="stable")]:
                has_moved |= self._adopt(routing, loads, wanted, part)
                if (loads[copy] <= self._limits[copy]).all():
                    return
            if not has_moved:
                return

    def _repack(self, routing: NDArray, kind: int) -> None:
        """Take the type's packing that is known to fit, with each share on the copy that has most of it."""
        from scipy.optimize import linear_sum_assignment

        work = self._work
        steps, first = work.steps_of_type[kind], work.first_copy[kind]
        shared = np.zeros((work.counts[kind],) * 2)
        np.add.at(
            shared,
            (work.packing[steps] - first, routing[steps] - first),
            work.weights[work.part_of_step[steps]],
        )
        routing[steps] = first + linear_sum_assignment(-shared)[1][work.packing[steps] - first]


def with_twins_level(work: Workload, routing: NDArray, cell_of: NDArray) -> NDArray:
    """Copies of one type in one cell share their work evenly, which moves nothing across cells."""
    routing, loads = routing.copy(), work.loads_of(routing)
    teams = work.type_of_copy * len(cell_of) + cell_of
    for team in np.unique(teams):
        if len(twins := np.flatnonzero(teams == team)) > 1:
            steps = np.flatnonzero(teams[routing] == team)
            chosen = capacity.levelled(work.loads[steps], len(twins))
            if capacity.totals_of(work.loads[steps], chosen, len(twins)).max() < loads[twins].max():
                routing[steps] = twins[chosen]
    return routing


def limits_near(work: Workload, routing: NDArray, headroom: float) -> NDArray:
    """By copy: a little above the load of its type's busiest."""
    busiest = np.maximum.reduceat(work.loads_of(routing).max(1), work.first_copy)
    return np.minimum(busiest + headroom, 1)[work.type_of_copy]
