"""`auto` with vehicles or costs: beams where the shop is large, and annealing in a population."""

from collections.abc import Generator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.devices.caching import made_once
from jaxopt_cells.devices.padding import power_of_two
from jaxopt_cells.devices.placement import threads
from jaxopt_cells.models.agv_shop.numbered import Plan, Shop
from jaxopt_cells.models.agv_shop.timetable import Timetable, candidate_of
from jaxopt_cells.models.scheduling.priorities import crossed, random_priorities
from jaxopt_cells.search.annealing import Annealing
from jaxopt_cells.search.elite import Elite, Members
from jaxopt_cells.search.paced import Paced
from jaxopt_cells.search.protocol import Task

_SMALL = 80  # operations; annealing can catch up from a random plan
_TINY = 12  # operations; each leg can afford a turn of its own
_BEAM_SHARE = 0.5
_BEAMS = 8
_MOST_ENTRIES = 10**8


@made_once
def advance_kernel(features: Any) -> Any:
    from jaxopt_kernels.agv_shop import anneal

    return partial(anneal.advance, features=features)


class Fleet(Annealing):
    """While beams run, an iteration is as much of their work as one proposal would be."""

    shortest = 5000

    def __init__(self, task: Task, shop: Shop, first: Timetable | None) -> None:
        super().__init__(task)
        self._shop, self._plan, self._walked = shop, first and first.plan(), np.inf
        self._small = shop.operations <= _SMALL
        self._split = shop.operations <= _TINY and bool(shop.vehicles)
        self._job = np.repeat(shop.job_of, 1 + self._split)
        self._size = power_of_two(2 * shop.operations - 1, 64)
        self._beams: Paced | None = None
        self.heats = (0.02, 0.15) if self._small else (0.002, 0.012)

    def prepare(self) -> None:
        from jaxopt_cells.models.agv_shop import arrays
        from jaxopt_cells.models.agv_shop.auto import beams
        from jaxopt_kernels.agv_shop import anneal

        shop, tables = self._shop, arrays.tables_of(self._shop)
        self._features = arrays.features_of(shop, self._split, picks=not self._split)
        step = 5e-7 + 5e-8 * len(self._job)
        length = (60 if self._small else 5) * len(self._job) ** 2
        self.size_up(_MOST_ENTRIES // (8 * self._size), step, (min(length, 30_000), min(4 * length, 10**6)))
        self._elite = Elite(self.settings.population if self._small else 2, _distances)
        self.temperature = (
            float(self.best.objective if self.best else 1)
            * 0.03
            / len(self._job) ** (1 if self._small else 1.5)
            + 1e-9
        )

        seconds = _BEAM_SHARE * (
            step * self._budget.iterations if self._budget.iterations else self._budget.seconds or 0
        )
        widths = [
            w
            for w in (2**k for k in range(2, 11))
            if _BEAMS * shop.operations * beams.level_seconds(shop, w) < seconds
        ]
        with threads(1) as helper:
            worthwhile = (
                shop.vehicles and not self._small and shop.operations * beams.level_seconds(shop, 4) < seconds
            )
            compiling = (
                helper.submit(beams.Beams, shop, tables, int(max(widths, default=4))) if worthwhile else None
            )
            first = self._row(self._plan) if self._plan else self._random_rows(1)[0]
            self.begin(anneal.begin, advance_kernel(self._features), tables, first)
        if compiling:
            cost = beams.level_seconds(shop, compiling.result().width) / step
            self._beams, self._trial_length = (
                Paced(self._dispatch(compiling.result(), cost)),
                self.round_length,
            )
            self.round_length = 2000

    def _dispatch(self, beams: Any, cost: float) -> Generator[tuple[float, int], None, None]:
        """Beam after beam, each near the best assumptions so far, while their share of the budget lasts."""
        budget, best, style = self._budget, np.inf, np.array([0.7, 0.09, 1.25])
        trial, spent = style, 0.0
        while True:
            began, search = budget.elapsed(), beams.search(*trial)
            try:
                while True:
                    levels = next(search)
                    yield levels * cost, levels * beams.width
            except StopIteration as end:
                candidate = end.value and candidate_of(self._shop, end.value)
                if candidate and candidate.objective < best:
                    best, style = candidate.objective, trial
                    self._plan = end.value if not self.best or best < self.best.objective else self._plan
                    self.offer(candidate)
            trial, spent = (
                style * self.random.lognormal(0, [0.25, 0.5, 0.15]),
                spent + self._shop.operations * cost,
            )
            if budget.iterations is not None:
                if spent + self._shop.operations * cost > _BEAM_SHARE * budget.iterations:
                    return
            elif 2 * budget.elapsed() - began > (1 + _BEAM_SHARE) / 2 * (budget.seconds or 0):
                return

    def advance(self, iterations: int) -> None:
        if self._beams is None:
            super().advance(iterations)
        else:
            self._beams.advance(iterations)

    def select(self, *levels: float) -> None:
        if self._beams is None:
            super().select(*levels)
        elif self._beams.ended:
            self._beams, self.round_length = None, self._trial_length
            self.start_again(self.strangers(self.settings.walks))

    @property
    def elite(self) -> Elite:
        return self._elite

    def _rows(self, orders: Any, genes: Any) -> NDArray:
        rows = np.zeros((len(orders), 2, self._size), np.uint32)
        rows[:, 0, : len(self._job)], rows[:, 1, : self._shop.operations] = orders, genes
        return rows.reshape(len(rows), -1)

    def _row(self, plan: Plan) -> NDArray:
        from jaxopt_cells.models.agv_shop.arrays import genes_of, turns_of

        return self._rows([turns_of(self._shop, plan, self._split)], [genes_of(plan)])[0]

    def _random_rows(self, count: int) -> NDArray:
        from jaxopt_kernels.agv_shop.shop import ANY, gene

        shop, shape = self._shop, (count, self._shop.operations)
        options, vehicles = (
            self.random.integers(n, size=shape)
            for n in (list(map(len, shop.options)), len(shop.vehicles) or 1)
        )
        vehicles = np.full(shape, ANY) if self._features.compared else vehicles
        return self._rows(
            self._job[np.argsort(random_priorities(self._job, count, self.random))],
            gene(options, vehicles, 0, 0),
        )

    def strangers(self, count: int) -> NDArray:
        return (
            self._random_rows(count)
            if self._small or not self._plan
            else np.tile(self._row(self._plan), (count, 1))
        )

    def _ranks(self, rows: NDArray) -> NDArray:
        return np.argsort(rows[:, : len(self._job)], axis=1, kind="stable")

    def children(self, mothers: NDArray, fathers: NDArray) -> NDArray:
        if not self._small:
            return self.strangers(len(mothers))
        priority, paternal = crossed(self._job, self._ranks(mothers), self._ranks(fathers), self.random)
        genes = [rows[:, self._size : self._size + self._shop.operations] for rows in (fathers, mothers)]
        orders = self._job[np.argsort(priority, axis=1, kind="stable")]
        return self._rows(orders, np.where(paternal[:, :: 1 + self._split], *genes))

    def harvest(self, walks: NDArray, heat: NDArray, radius: float) -> None:
        from jaxopt_cells.models.agv_shop.arrays import plan_of, with_drivers

        costs, orders, genes = (
            self.walks.read(field)[walks] for field in ("best", "best_order", "best_genes")
        )
        members = {"plans": np.hstack([orders, genes]), "ranks": self._ranks(orders), "heat": heat}
        self._elite.admit(costs, members, radius)
        if costs[0] < self._walked:
            named = with_drivers(genes[0], self.walks.read("best_places")[walks[0]])
            self._walked, table = (
                costs[0],
                Timetable.of(self._shop, plan_of(self._shop, orders[0], named, self._split)),
            )
            if table:
                self.offer(candidate := table.candidate())
                self._plan = table.plan() if self.best is candidate else self._plan


def _distances(members: Members, index: int) -> NDArray:
    return np.abs(members["ranks"] - members["ranks"][index]).sum(1)
