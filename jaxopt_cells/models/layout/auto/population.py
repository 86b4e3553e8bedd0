"""The elite plans of `auto`, and the children that are bred from them."""

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.models.layout.auto.tuning import TUNING
from jaxopt_cells.models.layout.numbered import Crisp
from jaxopt_cells.search.elite import Elite, Members


def random_plans(count: int, periods: int, locations: int, random: np.random.Generator) -> NDArray:
    """In which nobody moves."""
    return np.repeat(random.random((count, 1, locations)).argsort(), periods, 1)


class Population:
    def __init__(self, crisp: Crisp, facilities: int, size: int, random: np.random.Generator) -> None:
        self.elite = Elite(size, self._distances)
        self._crisp = Crisp._make(np.asarray(table, float) for table in crisp)
        self._facilities, self._random = facilities, random
        self._nearness = self._crisp.distances + self._crisp.distances.T
        traffic = self._crisp.flows.sum((0, 1)) + self._crisp.flows.sum((0, 2))
        traffic += 1e-6 * traffic.max() or 1
        self._traffic = traffic / traffic.sum()

    def admit(self, plans: NDArray, heat: NDArray, radius: float) -> None:
        """Newcomers compete, and so does the cheapest plan that takes each period from anyone at all."""
        flows, distances, linear = self._crisp[:3]
        periods, spots = np.arange(len(flows))[:, None], np.argsort(plans)
        handling = (flows * distances[spots[..., None], spots[..., None, :]]).sum((2, 3))
        handling += linear[periods, plans, np.arange(len(distances))].sum(2)
        new = {"plans": plans, "heat": heat, "handling": handling}
        if len(flows) > 1:
            pool = {
                key: np.concatenate([rows, self.elite.members.get(key, rows[:0])])
                for key, rows in new.items()
            }
            donors = self._cheapest_donors(pool["plans"], pool["handling"])
            spliced = {key: pool[key][donors, periods[:, 0]][None] for key in ("plans", "handling")}
            new = {key: np.concatenate([rows, spliced.get(key, heat[:1])]) for key, rows in new.items()}
        moves = self._moves(new["plans"][:, :-1], new["plans"][:, 1:])
        self.elite.admit(new["handling"].sum(1) + moves.sum(1), new, radius)

    def _moves(self, before: NDArray, after: NDArray) -> NDArray:
        return (self._crisp.move_cost[after] * (before != after)).sum(-1)

    def _cheapest_donors(self, plans: NDArray, handling: NDArray) -> list[int]:
        totals, choices = handling[:, 0], []
        for period in range(1, plans.shape[1]):
            ways = totals[:, None] + self._moves(plans[:, None, period - 1], plans[None, :, period])
            totals = ways.min(0) + handling[:, period]
            choices.append(ways.argmin(0))
        donors = [int(totals.argmin())]
        for choice in reversed(choices):
            donors.append(int(choice[donors[-1]]))
        return donors[::-1]

    def random_plans(self, count: int) -> NDArray:
        return random_plans(count, len(self._crisp.flows), len(self._nearness), self._random)

    def children(self, mothers: NDArray, fathers: NDArray) -> NDArray:
        return np.array([self._child(*pair) for pair in zip(mothers, fathers, strict=True)])

    def _child(self, mother: NDArray, father: NDArray) -> NDArray:
        """The mother's occupants around some location, and the father's elsewhere if they are still free."""
        random, size = self._random, mother.shape[1]
        apart = self._nearness[random.integers(size)]
        region = apart <= np.median(apart)
        placed = region[np.argsort(mother)]
        child = np.where(region, mother, np.where(np.take_along_axis(placed, father, 1), -1, father))
        shuffled = random.permutation(size)  # one order for all periods, so that few moves arise
        for row in child:
            row[row < 0] = shuffled[~np.isin(shuffled, row, kind="table")]
        if random.random() < TUNING.shake_probability:
            self._shake_the_busiest(child)
        return child

    def _shake_the_busiest(self, plan: NDArray) -> None:
        size = plan.shape[1]
        busy = self._random.choice(size, min(TUNING.shaken, size), replace=False, p=self._traffic)
        here, there = np.argsort(plan[0])[busy], self._random.choice(size, len(busy), replace=False)
        for a, b in zip(here, there, strict=True):
            plan[:, [a, b]] = plan[:, [b, a]]

    def _distances(self, members: Members, index: int) -> NDArray:
        plans = np.minimum(members["plans"], self._facilities)
        return (plans != plans[index]).sum((1, 2))
