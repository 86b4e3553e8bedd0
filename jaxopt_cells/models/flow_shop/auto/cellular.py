"""`auto` for a shop with families, plans, setups or skips: annealed reinsertion in a population."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.devices.padding import power_of_two
from jaxopt_cells.models.flow_shop.arrays import mean_time, tables_of
from jaxopt_cells.models.flow_shop.auto.tuning import CELLULAR
from jaxopt_cells.models.flow_shop.construct import random_decisions
from jaxopt_cells.models.flow_shop.numbered import FlowData
from jaxopt_cells.search.annealing import Annealing, Breeder, Pace, Start, annealing_config
from jaxopt_cells.search.elite import Elite, shifts_in
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import Task
from jaxopt_cells.search.walks import Walker, Walks
from jaxopt_kernels.flow_shop import reinsert, states

_SPARE_SLOTS = 8


def launch_cellular(task: Task, found: Findings, shop: FlowData, first: list[int]) -> Annealing:
    scale = 1 << len(shop.families).bit_length()  # the low bits of a time hold a family
    coarse = shop.coarsened(reinsert.LONGEST // scale)[0]
    tables = tables_of(coarse, np.int32, lambda ticks: ticks * scale, states.GROUP)
    operations_a_plan = sum(map(len, shop.routes)) / len(shop.routes)
    plan, (fewest, most) = _padded([first])[0], CELLULAR.steps_a_part
    pace = Pace(
        CELLULAR.seconds_a_step(shop.parts, len(shop.families), operations_a_plan),
        most_walks=CELLULAR.most_entries // (2 * len(plan) * len(tables.layer)),
        lengths=(fewest * shop.parts, most * shop.parts),
        shortest=CELLULAR.shortest_walk,
    )
    config = annealing_config(task, pace)
    problem = states.Tables._make([tables, np.uint32(shop.parts), np.int32(scale)])
    sequences = _Sequences(shop, config.settings.population, task.seed, found)
    start = Start(plan, CELLULAR.heats, CELLULAR.first_temperature * mean_time(tables))
    return Annealing(task, found, config, Walker(reinsert.begin, reinsert.advance, problem), sequences, start)


def _padded(sequences: Sequence) -> NDArray:
    parts = len(sequences[0])
    return np.pad(sequences, ((0, 0), (0, power_of_two(parts + _SPARE_SLOTS) - parts)))


class _Sequences(Breeder):
    def __init__(self, shop: FlowData, members: int, seed: int, found: Findings) -> None:
        super().__init__(Elite(members, shifts_in("places")), np.random.default_rng(seed))
        self._shop, self._found = shop, found
        self._part, self._family = np.array(shop.part_of), np.array(shop.family_of)
        self._group = self._family if len(shop.families) > 1 else self._part  # by plan: what stays together

    def random_plans(self, count: int) -> NDArray:
        families, plans = random_decisions(self._shop, count, self.random)
        turn = np.take_along_axis(np.argsort(families, axis=1), self._family[plans] - 1, 1)
        return _padded(np.take_along_axis(plans, np.argsort(turn, axis=1, kind="stable"), 1).tolist())

    def children(self, mothers: NDArray, fathers: NDArray) -> NDArray:
        children, parts = [], self._shop.parts
        for mother, father in zip(mothers[:, :parts], fathers[:, :parts], strict=True):
            in_front = np.isin(self._group, self._group[mother[: self.random.integers(parts + 1)]])
            if self.random.random() < CELLULAR.splice_probability:
                children.append(self._splice(mother, father, in_front))
            else:
                children.append(self._move_a_family(mother, in_front))
        return _padded(children)

    def _splice(self, mother: NDArray, father: NDArray, in_front: NDArray) -> list[int]:
        """The mother's first families, and the father's others."""
        return [*mother[in_front[mother]], *father[~in_front[father]]]

    def _move_a_family(self, mother: NDArray, in_front: NDArray) -> list[int]:
        """The mother, with a random family put just behind those in front."""
        is_moved = self._group[mother] == self._group[self.random.choice(mother)]
        return mother[np.argsort(np.where(is_moved, 1, 2 * ~in_front[mother]), kind="stable")].tolist()

    def plan_of(self, solution: Solution) -> NDArray:
        return _padded([self._shop.sequence_in(solution)])[0]

    def collect(self, walks: Walks, chosen: NDArray, heat: NDArray, radius: float) -> None:
        plans = walks.read("best_plans")[chosen]
        sequences = plans[:, : self._shop.parts]
        members = {"plans": plans, "places": np.argsort(self._part[sequences], axis=1), "heat": heat}
        self.elite.admit(walks.read("best")[chosen], members, radius)
        self._found.offer(self._shop.candidate(sequences[0].tolist()))
