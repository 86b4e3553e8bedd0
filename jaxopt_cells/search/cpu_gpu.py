"""The walks on the CPU's cores and another search on each GPU, at the same time.

Under a time limit each goes at its own speed, and takes up the other's best when its next round begins.
Under an iteration limit alone they keep in step, and only the GPUs take plans up. So the run
repeats, and the walks find just what they would have found alone.
"""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from typing import Any

import numpy as np

from jaxopt_cells.devices import memory, placement
from jaxopt_cells.search.findings import Candidate, Findings
from jaxopt_cells.search.launching import in_the_background
from jaxopt_cells.search.protocol import GpuLaunch, GpuSearch, LoopConfig, Opening, Search, Task

Check = Callable[[Candidate], object]


class _GpuWorker:
    """The search on one device. The host loop only reads `checked` and sets `migrant`."""

    def __init__(
        self, device: Any, found: Findings, launch: GpuLaunch, check: Check, random: np.random.Generator
    ) -> None:
        self.device, self.found, self.migrant = device, Findings(found.sense), found.own_best
        self.checked: Candidate | None = None
        """Its best that the checker has accepted."""
        self.iterations = 0.0
        """Those of the walks that its work so far stands for."""
        self._launch, self._check, self._random, self._has_ended = launch, check, random, False
        self._search: GpuSearch | None = None
        self._narrowing = memory.Narrowing()

    def work(self, goes_on: Callable[[], bool]) -> None:
        """A device that fails ends only its own search."""
        try:
            with placement.placed(devices=(self.device,), accelerators=()):
                self._narrowing.run(lambda: self._work(goes_on))
        except Exception as error:
            self._has_ended = True
            self.found.tell_of_failure(error, f"the search on {self.device}")

    def _work(self, goes_on: Callable[[], bool]) -> None:
        search, self._search = (
            self._search,
            None,
        )  # one that runs out of memory is dropped, and launched again
        while not self._has_ended and goes_on():
            is_news = self.found.offer(self.migrant) or search is None
            if (search := search or self._launch(self.found, self._random)) is None:
                self._has_ended = True
                break
            before = self.found.best
            if is_news and before is not None:
                search.adopt(before.decode())
            self.iterations += search.advance()
            if (best := self.found.best) and best is not before:
                self._check(best)
                self.checked = best
        self._search = search


class CpuAndGpu(Search):
    """To the host loop it is the walks, whose iterations and rounds are its own."""

    def __init__(self, walks: Search, found: Findings, launch: GpuLaunch, check: Check, seed: int) -> None:
        super().__init__(walks.config, found)
        self._walks, devices = walks, placement.current().accelerators
        randoms = np.random.default_rng(seed).spawn(len(devices))
        self._workers = [
            _GpuWorker(own, found, launch, lambda best: check(found.reworded(best)), random)
            for own, random in zip(devices, randoms, strict=True)
        ]

    @property
    def config(self) -> LoopConfig:
        used = dict.fromkeys(own.device.platform for own in self._workers if own.iterations)
        return replace(self._config, device="+".join([self._config.device, *used]))

    def select(self, *levels: float) -> int | None:
        length = self._walks.select(*levels)
        self._send_migrants()
        return length

    def conclude(self) -> None:
        self._walks.conclude()
        for worker in self._workers:
            self._found.offer(worker.checked)
            self._found.count(worker.found.evaluations)
            self._found.take_notes(worker.found)

    def close(self) -> None:
        self._walks.close()

    def _send_migrants(self) -> None:
        for worker in self._workers:
            worker.migrant = self._found.own_best


class Concurrent(CpuAndGpu):
    """The walks never wait, not even while a GPU's search compiles."""

    def __init__(self, walks: Search, found: Findings, launch: GpuLaunch, check: Check, seed: int) -> None:
        super().__init__(walks, found, launch, check, seed)
        self._is_over = threading.Event()
        self._running: list[Future[Any]] = []
        self._migrant: Candidate | None = None

    def advance(self, iterations: int) -> int:
        self._running = self._running or list(map(self._started, self._workers))
        done = self._walks.advance(iterations)
        for worker, running in zip(self._workers, self._running, strict=True):
            if running.done():
                running.result()
            if self._found.offer(worker.checked):
                self._migrant = worker.checked
        return done

    def select(self, *levels: float) -> int | None:
        if self._migrant is not None and self._migrant is self._found.own_best:
            self._walks.adopt(self._migrant.decode())
        self._migrant = None
        return super().select(*levels)

    def close(self) -> None:
        self._is_over.set()
        super().close()

    def _started(self, worker: _GpuWorker) -> Future[Any]:
        return in_the_background(lambda: worker.work(lambda: not self._is_over.is_set()))


class Lockstep(CpuAndGpu):
    """Making it compiles the GPUs' searches."""

    def __init__(self, walks: Search, found: Findings, launch: GpuLaunch, check: Check, seed: int) -> None:
        super().__init__(walks, found, launch, check, seed)
        self._threads, self._granted = placement.threads(len(self._workers)), 0
        list(self._threads.map(self._catch_up, self._workers))

    def advance(self, iterations: int) -> int:
        self._granted += iterations
        running = self._threads.map(self._catch_up, self._workers)
        done = self._walks.advance(iterations)
        list(running)
        return done

    def close(self) -> None:
        self._threads.shutdown()
        super().close()

    def _catch_up(self, worker: _GpuWorker) -> None:
        worker.work(lambda: worker.iterations <= self._granted)


def with_gpu_search(opening: Opening, task: Task, found: Findings, check: Check) -> Opening:
    """The opening with its search on a GPU beside its own, if it has one and there is a device for that."""
    if (on_gpu := opening.on_gpu) is None or not placement.current().accelerators:
        return opening
    kind = Lockstep if task.budget.seconds is None else Concurrent

    def launch() -> Search | None:
        walks = opening.launch()
        return walks and kind(walks, found, on_gpu, check, task.seed)

    return replace(opening, launch=launch)
