"""`auto` for a plain permutation flow shop: iterated greedy from NEH, before and after beams."""

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.devices.placement import cores, threads
from jaxopt_cells.models.flow_shop.auto.beam_workers import BeamWorkers
from jaxopt_cells.models.flow_shop.auto.beams import Beams
from jaxopt_cells.models.flow_shop.auto.levels import BeamSearch
from jaxopt_cells.models.flow_shop.auto.long_line import LongLineBeams
from jaxopt_cells.models.flow_shop.auto.tuning import LONG_LINE, PERMUTATION
from jaxopt_cells.models.flow_shop.numbered import FlowData
from jaxopt_cells.models.flow_shop.opening import First
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import LoopConfig, Task
from jaxopt_cells.search.walks import Walker, Walking, plan_walks, seeds
from jaxopt_kernels.flow_shop import greedy


class Permutation(Walking):
    """The first round builds NEH's sequence in every walk. Then beams run, and then the walks go on.

    An iteration is one sweep in every walk, or about 25 microseconds of a beam's work in each thread.
    """

    def __init__(self, task: Task, found: Findings, shop: FlowData, first: First) -> None:
        coarse, self._unit = shop.coarsened(greedy.LONGEST)
        self._shop, self._coarse, self._random = shop, coarse, np.random.default_rng(task.seed)
        self._sequence, self._makespan = first.sequence, coarse.makespan(first.sequence)
        self._lowest = first.lowest // self._unit
        times = np.array([[time for _, time in route] for route in coarse.routes])
        self._by_work = np.argsort(times.sum(1), kind="stable")

        entries = (shop.parts + shop.machines) * shop.machines * (greedy.LANES + 2)
        self._count, vmap = plan_walks(task.settings, PERMUTATION.most_entries // entries)
        self._greedy_round = max(PERMUTATION.entries_a_round // entries, 10)
        settings = task.settings.model_copy(update={"walks": self._count, "vmap": vmap})
        walker = Walker(greedy.begin, greedy.advance, _line(coarse, times[self._by_work]))

        iterations = task.budget.iterations or task.budget.seconds_left() / PERMUTATION.seconds_an_iteration
        kind = _kind_of_beams(shop, iterations)
        # Only beams that prune gain from a polished makespan, and on a long line a sweep is dear.
        polishing = 0 if kind is LongLineBeams else shop.parts + 100
        config = LoopConfig(settings, round_length=shop.parts + polishing)
        with threads(1) as helper:  # both kernels compile at once
            beams = helper.submit(kind, times, iterations) if kind else None
            super().__init__(config, found, walker, self._starts(afresh=task.start is None))
        self._beam_workers: BeamWorkers | None = None
        if beams:
            most = cores() if task.budget.iterations is None else PERMUTATION.most_beams_by_iterations
            own_seeds = self._random.integers(2**63, size=min(self._count, most))
            self._beam_workers = BeamWorkers(beams.result(), own_seeds, task.budget)

    def advance(self, iterations: int) -> int:
        if self._beam_workers and self._beam_workers.begun:
            self._found.count(self._beam_workers.advance(iterations))
        else:
            places_a_sweep = self._shop.parts * min(greedy.LANES, self._shop.parts)
            self._found.count(self._walks.advance(iterations) * places_a_sweep)
        return iterations

    def select(self, *levels: float) -> int:
        self._collect()
        if self._beam_workers is None:
            return self._greedy_round
        if not self._beam_workers.ended:
            self._beam_workers.share(self._makespan, self._lowest)
            return PERMUTATION.beam_round
        self._beam_workers.close()
        self._beam_workers = None
        self._walks.restart(self._starts(afresh=False))
        return self._greedy_round

    def adopt(self, solution: Solution) -> None:
        sequence = self._shop.sequence_in(solution)
        self._collect()
        self._keep_if_best(self._coarse.makespan(sequence), sequence)
        if self._beam_workers is None:  # otherwise the walks start from the best once the beams have ended
            self._walks.restart(self._starts(afresh=False))

    def conclude(self) -> None:
        self._collect()

    def close(self) -> None:
        if self._beam_workers:
            self._beam_workers.close()
        super().close()

    def _starts(self, afresh: bool) -> list[NDArray]:
        """Walks that go on from the best sequence, or that take out all its parts and so build NEH's."""
        parts = np.argsort(self._by_work)[self._sequence].astype(np.int32)
        rows = np.tile(~parts if afresh else parts, (self._count, 1))
        makespans = np.full(self._count, 2**31 - 1 if afresh else self._makespan, np.int32)
        return [rows, makespans, seeds(self._count, self._random)]

    def _collect(self) -> None:
        leader, makespan = self._walks.leader()
        self._keep_if_best(makespan, self._by_work[self._walks.read("best_parts")[leader]].tolist())
        for worker in self._beam_workers or ():
            if worker.sequence is not None:
                self._keep_if_best(worker.makespan, worker.sequence)
            if self._unit == 1:  # a bound on rounded times would not hold
                self._found.prove_bound(self._shop.ticks.time(int(worker.lowest)))

    def _keep_if_best(self, makespan: float, sequence: list[int]) -> None:
        if makespan < self._makespan:
            self._makespan, self._sequence = int(makespan), sequence
            self._found.offer(self._shop.candidate(sequence))


def _line(shop: FlowData, times: NDArray) -> greedy.Line:
    dtype = np.uint16 if shop.horizon < 2**16 else np.int32
    machine = np.repeat(np.arange(shop.machines, dtype=np.int32), greedy.LANES)
    temperature = np.float32(PERMUTATION.temperature * times.mean())
    return greedy.Line._make([times.astype(dtype), machine, temperature])


def _kind_of_beams(shop: FlowData, iterations: float) -> type[BeamSearch] | None:
    is_long = shop.machines >= LONG_LINE.fewest_machines and shop.parts >= LONG_LINE.fewest_parts
    kind, fewest = (LongLineBeams, LONG_LINE.fewest_beams) if is_long else (Beams, PERMUTATION.fewest_beams)
    is_affordable = fewest * kind.beam_cost(shop.parts, shop.machines, 1) < iterations
    return kind if is_affordable and shop.machines <= PERMUTATION.most_beam_machines else None
