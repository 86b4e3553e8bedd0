"""`auto` for a shop with families, plans, setups or skips: annealed reinsertion in a population."""

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.devices.padding import power_of_two
from jaxopt_cells.models.flow_shop.construct import random_decisions
from jaxopt_cells.models.flow_shop.numbered import Shop
from jaxopt_cells.search.annealing import Annealing
from jaxopt_cells.search.elite import Elite, Members
from jaxopt_cells.search.protocol import Task

_SPARE_SLOTS = 8
_MOST_ENTRIES = 2 * 10**8


class Cellular(Annealing):
    heats = (0.01, 0.12)
    shortest = 4000

    def __init__(self, task: Task, shop: Shop, first: list[int]) -> None:
        super().__init__(task)
        self._shop, self._first = shop, first
        self._slots = power_of_two(shop.parts + _SPARE_SLOTS)
        self._part, self._family = np.array(shop.part_of), np.array(shop.family_of)

    def prepare(self) -> None:
        from jaxopt_cells.models.flow_shop.arrays import tables_of
        from jaxopt_kernels.flow_shop import reinsert, states

        families = len(self._shop.families)
        scale = 1 << families.bit_length()
        shop = self._shop.coarsened(reinsert.LONGEST // scale)[0]
        tables = tables_of(shop, np.int32, lambda ticks: ticks * scale, states.GROUP)
        size, operations = shop.parts / families, sum(map(len, shop.routes)) / len(shop.routes)
        step = 1.5e-6 + (size + 1.5 * shop.parts / (min(size, 16) + 1)) * (7e-8 + 3e-8 * operations)
        length = 20 * shop.parts
        most = _MOST_ENTRIES // (2 * self._slots * len(tables.layer))
        self.size_up(most, step, (length, 10 * length))
        self._elite = Elite(self.settings.population, self._distances)
        self.temperature = 0.1 * float(tables.time.sum()) / (int(np.count_nonzero(tables.time)) or 1)
        problem = states.Tables._make([tables, np.uint32(shop.parts), np.int32(scale)])
        self.begin(reinsert.begin, reinsert.advance, problem, self._padded([self._first])[0])

    @property
    def elite(self) -> Elite:
        return self._elite

    def _padded(self, sequences: list) -> NDArray:
        return np.pad(sequences, ((0, 0), (0, self._slots - self._shop.parts)))

    def _distances(self, members: Members, index: int) -> NDArray:
        return np.abs(members["places"] - members["places"][index]).sum(1)

    def strangers(self, count: int) -> NDArray:
        families, plans = random_decisions(self._shop, count, self.random)
        turn = np.take_along_axis(np.argsort(families, axis=1), self._family[plans] - 1, 1)
        return self._padded(np.take_along_axis(plans, np.argsort(turn, axis=1, kind="stable"), 1).tolist())

    def children(self, mothers: NDArray, fathers: NDArray) -> NDArray:
        """The mother's first families and the father's others, or the mother with one family moved."""
        children, parts = [], self._shop.parts
        groups = self._family if len(self._shop.families) > 1 else self._part
        for mother, father in zip(mothers[:, :parts], fathers[:, :parts], strict=True):
            front = np.isin(groups, groups[mother[: self.random.integers(parts + 1)]])
            if self.random.random() < 0.5:
                children.append([*mother[front[mother]], *father[~front[father]]])
            else:
                turn = np.where(groups[mother] == groups[self.random.choice(mother)], 1, 2 * ~front[mother])
                children.append(mother[np.argsort(turn, kind="stable")].tolist())
        return self._padded(children)

    def harvest(self, walks: NDArray, heat: NDArray, radius: float) -> None:
        plans = self.walks.read("best_plans")[walks]
        sequences = plans[:, : self._shop.parts]
        members = {"plans": plans, "places": np.argsort(self._part[sequences], axis=1), "heat": heat}
        self._elite.admit(self.walks.read("best")[walks], members, radius)
        self.offer(self._shop.candidate(sequences[0].tolist()))
