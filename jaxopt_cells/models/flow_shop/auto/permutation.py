"""`auto` for a plain permutation flow shop: iterated greedy from NEH, before and after beams."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.devices.placement import cores, threads
from jaxopt_cells.models.flow_shop.numbered import Shop
from jaxopt_cells.search.protocol import Task
from jaxopt_cells.search.walking import Walking

_BEAM_SHARE = 0.85
_ITERATION_SECONDS = 2.5e-5
_MOST_BEAM_MACHINES = 64
_MOST_ENTRIES = 2 * 10**8


class Permutation(Walking):
    """An iteration is one sweep in every walk, or about 25 microseconds of a beam's work in each thread."""

    def __init__(self, task: Task, shop: Shop, first: list[int], lowest: int) -> None:
        self.settings, self._budget = task.settings, task.budget
        self._random = np.random.default_rng(task.seed)
        self._shop, self._sequence, self._started = shop, first, task.start is not None
        self._lowest = lowest
        if self.settings.population or self.settings.walk_length:
            self.notes = ("population and walk_length have no effect in a plain permutation flow shop",)
        self._scouts: list[Any] = []
        self._scouting: float | None = None  # since when
        self._threads = threads(cores())

    def prepare(self) -> None:
        from jaxopt_cells.models.flow_shop.auto import beams
        from jaxopt_cells.search.walks import plan_walks
        from jaxopt_kernels.flow_shop import greedy

        shop, self._unit = self._shop.coarsened(greedy.LONGEST)
        self._lanes = min(greedy.LANES, shop.parts)
        self._makespan = shop.makespan(self._sequence)
        times = np.array([[time for _, time in route] for route in shop.routes])
        entries = (shop.parts + shop.machines) * shop.machines * (greedy.LANES + 2)
        count, vmap = plan_walks(self.settings.walks, self.settings.vmap, _MOST_ENTRIES // entries)
        self.settings = self.settings.model_copy(update={"walks": count, "vmap": vmap})
        self.round_length, self._sweeps = 2 * shop.parts + 100, max(10**8 // entries, 10)

        iterations = self._budget.iterations or self._budget.seconds_left() / _ITERATION_SECONDS
        worthwhile = (
            4 * beams.beam_cost(shop.parts, shop.machines, 1) < iterations
            and shop.machines <= _MOST_BEAM_MACHINES
        )
        compiling = self._threads.submit(beams.Beams, times, iterations) if worthwhile else None
        self._by_work = np.argsort(times.sum(1), kind="stable")
        dtype = np.uint16 if shop.horizon < 2**16 else np.int32
        machine = np.repeat(np.arange(shop.machines, dtype=np.int32), greedy.LANES)
        line = greedy.Line._make(
            [times[self._by_work].astype(dtype), machine, np.float32(0.04 * times.mean())]
        )
        self.launch(greedy.begin, greedy.advance, line, self._starts(afresh=not self._started))
        if compiling:
            seeds = self._random.integers(2**63, size=min(count, cores()))
            self._scouts = [beams.Scout(compiling.result(), seed, self._left_for_beams) for seed in seeds]

    def _starts(self, afresh: bool) -> list[NDArray]:
        count, parts = self.settings.walks, np.argsort(self._by_work)[self._sequence].astype(np.int32)
        makespans = np.full(count, 2**31 - 1 if afresh else self._makespan, np.int32)
        seeds = self._random.integers(2**32, size=count, dtype=np.uint32)
        return [np.tile(~parts if afresh else parts, (count, 1)), makespans, seeds]

    def _left_for_beams(self, spent: float) -> float:
        budget = self._budget
        if budget.iterations is not None:
            return _BEAM_SHARE * budget.iterations - spent
        assert budget.seconds is not None
        pace = (spent + 1000) / (budget.elapsed() - (self._scouting or 0) + 1000 * _ITERATION_SECONDS)
        return pace * (budget.seconds_left() - (1 - _BEAM_SHARE) * budget.seconds)

    def advance(self, iterations: int) -> None:
        if self._scouting is None:
            before = self.walks.steps
            self.walks.advance(iterations)
            self.evaluations += (self.walks.steps - before) * self._shop.parts * self._lanes
        else:
            self.evaluations -= sum(scout.evaluations for scout in self._scouts)
            list(self._threads.map(lambda scout: scout.advance(iterations), self._scouts))
            self.evaluations += sum(scout.evaluations for scout in self._scouts)

    def select(self, *levels: float) -> None:
        self._harvest()
        leader = min(self._scouts, key=lambda scout: scout.makespan, default=None)
        if all(scout.ended for scout in self._scouts):
            if self._scouts:
                self.walks.restart(self._starts(afresh=False))
            self._scouts, self._scouting, self.round_length = [], None, self._sweeps
            return
        self._scouting, self.round_length = self._scouting or self._budget.elapsed(), 5000
        for scout in self._scouts:
            scout.makespan, scout.style = self._makespan, leader.style  # type: ignore[union-attr]
            scout.lowest = max(scout.lowest, self._lowest // self._unit)

    def close(self) -> None:
        if self.walks is not None and self.walks.steps:
            self._harvest()
        self._threads.shutdown()
        super().close()

    def _harvest(self) -> None:
        leader, makespan = self.walks.leader()
        found = [(makespan, self._by_work[self.walks.read("best_parts")[leader]].tolist())]
        for makespan, sequence in found + [(scout.makespan, scout.sequence) for scout in self._scouts]:
            if makespan < self._makespan:
                self._makespan, self._sequence = int(makespan), sequence
                self.offer(self._shop.candidate(sequence))
        if self._unit == 1 and self.bound is not None:
            self.bound = max([self.bound, *(self._shop.ticks.time(int(s.lowest)) for s in self._scouts)])
