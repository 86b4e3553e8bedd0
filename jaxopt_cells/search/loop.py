"""The host loop that drives every search of every model."""

import itertools
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.notes import Note
from jaxopt_cells.devices import memory, placement
from jaxopt_cells.search import failures
from jaxopt_cells.search.cpu_gpu import with_gpu_search
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.incumbent import Incumbent
from jaxopt_cells.search.launching import launched
from jaxopt_cells.search.protocol import LoopConfig, Opener, Opening, Search, Task
from jaxopt_cells.search.proving import with_proof
from jaxopt_cells.search.schedules import level
from jaxopt_cells.search.stopping import Budget

_CHUNK_SECONDS = 0.05
_MOST_GROWTH = 8  # from one chunk to the next, since a short chunk measures the speed poorly
_LONGEST_CHUNK = 2**24
_WARM_UP_SHARE = 0.35


def run(
    opener: Opener,
    task: Task,
    best: Incumbent,
    *,
    restart: bool,
    on_chunk: Callable[[], None],
    warm_up: Any = None,
) -> dict[str, Any]:
    """Search until the budget is spent or the bound is met, keeping the answer in `best`.

    With `restart`, a search that ends by its own rule is followed by one with a fresh seed.
    Unless the task has a start, a `warm_up` problem is searched first, to find one.
    Returns the fields of the result that describe the run.
    """
    effort = _Effort()
    if warm_up is not None and task.start is None:
        early = replace(task, problem=warm_up, budget=task.budget.first_share(_WARM_UP_SHARE))
        # A run that is to repeat must give its walks the same start with a GPU as without one.
        is_in_step = task.budget.seconds is None
        with best.narrowed(), placement.placed(accelerators=() if is_in_step else None):
            _Loop(best, early.budget, effort, on_chunk).searches(opener, early, restart=False)
        task.budget.iterations_done = early.budget.iterations_done
        task = replace(task, start=best.solution())
    config, reason = _Loop(best, task.budget, effort, on_chunk).searches(opener, task, restart)
    if reason == "time limit":
        best.add_notes(map(Note, _time_lost(effort, task.budget)))
    return {
        "settings": config.settings.model_dump(mode="json"),
        "stopped_by": "bound" if best.optimal else reason or "its own rule",
        "compile_seconds": round(effort.compile_seconds, 3),
        "iterations": task.budget.iterations_done,
        "evaluations": effort.evaluations,
        "device": config.device,
    }


@dataclass
class _Effort:
    """Of all the searches of one solve."""

    evaluations: int = 0
    compile_seconds: float = 0.0
    searched: bool = False


def _device_of(task: Task) -> Any:
    """That of the main search."""
    return (placement.batch_devices() if getattr(task.settings, "vmap", None) else placement.devices())[0]


def _time_lost(effort: _Effort, budget: Budget) -> list[str]:
    """A note if the time limit left the search little time, or none."""
    seconds = budget.seconds or 0
    if not effort.searched:
        return [
            f"the time limit of {seconds:g} s ran out in setting up and compiling, before the search began; "
            "a longer limit should do better"
        ]
    if effort.compile_seconds > seconds / 2:
        return [f"compiling took {effort.compile_seconds:.2g} s of the time limit of {seconds:g} s"]
    return []


@dataclass(frozen=True)
class _Loop:
    best: Incumbent
    budget: Budget
    effort: _Effort
    on_chunk: Callable[[], None]

    def searches(self, opener: Opener, task: Task, restart: bool) -> tuple[LoopConfig, str | None]:
        """Run one search after another. Returns the course of the last, and why it stopped."""
        seeds = np.random.default_rng(task.seed)
        for runs in itertools.count(1):
            found = Findings(self.best.sense)
            opening = with_proof(
                with_gpu_search(opener(task, found), task, found, self.best.checked), task, found
            )
            try:
                config, reason = self._one_search(opening, found)
            except Exception as error:
                self.best.update(found)
                is_on_a_gpu = _device_of(task).platform != "cpu"
                if isinstance(error, InputError) or memory.is_exhausted(error):
                    raise
                if is_on_a_gpu and (cpus := placement.cpus()):
                    self.best.add_notes([failures.note_of(error, "the search on the GPU")])
                    with placement.placed(devices=cpus, accelerators=()):
                        return self.searches(opener, task, restart)
                if self.best.objective is None:
                    raise
                self.best.add_notes([failures.note_of(error, "the search")])
                return LoopConfig(opening.settings), "failure"
            if reason or self.best.optimal or (not restart and runs >= opening.runs):
                break
            task = replace(task, seed=int(seeds.integers(2**63)), start=None)
        return config, reason

    def _one_search(self, opening: Opening, found: Findings) -> tuple[LoopConfig, str | None]:
        config, cut_short = self._solve_surrogates(opening, found)
        self._hold_back_time_to_check()
        began = time.perf_counter()
        with self.budget.compiling():
            search = launched(opening, self.budget, self._reason_to_stop)
        self.effort.compile_seconds += time.perf_counter() - began
        if search is None:
            reason = self._reason_to_stop() or cut_short
        else:
            with closing(search):
                reason = self._iterate(search, found)
                config = search.config
        self.best.update(found)
        self.effort.evaluations += found.evaluations
        self.budget.iterations_done += found.own_iterations
        return config, reason or self.budget.reason_to_stop()

    def _solve_surrogates(self, opening: Opening, found: Findings) -> tuple[LoopConfig, str | None]:
        """Returns the course of the last, and the limit that ended it, if any."""
        config, reason = LoopConfig(opening.settings), None
        for surrogate in opening.surrogates:
            self.best.update(found)
            loop = replace(self, best=surrogate.best, budget=surrogate.task.budget)
            with placement.placed(accelerators=()):  # it would end before a GPU is ready
                config, reason = loop.searches(surrogate.opener, surrogate.task, restart=False)
            self.budget.iterations_done += loop.budget.iterations_done
            self.best.add_notes(note for note in surrogate.best.notes() if note.kind == "warning")
        self.best.update(found)
        return config, None if reason == "bound" else reason

    def _hold_back_time_to_check(self) -> None:
        """Checking the first solution shows how long checking the last will take."""
        if self.budget.seconds is not None and not self.best.is_estimate:
            began = time.perf_counter()
            self.best.verify()
            needed = self.budget.checks_to_finish * (time.perf_counter() - began)
            self.budget.reserve = max(self.budget.reserve, needed)

    def _reason_to_stop(self) -> str | None:
        self.on_chunk()
        if self.best.optimal:
            return "bound"
        return "proof" if self.best.infeasible else self.budget.reason_to_stop()

    def _iterate(self, search: Search, found: Findings) -> str | None:
        """Advance in chunks that are sized by time but never cross the end of a round."""
        config, advanced = search.config, False
        pace, length = config.first_chunk, config.round_length
        left_in_round = 0 if config.selects_first else length
        while not (reason := self._reason_to_stop()) and not search.finished:
            if left_in_round == 0:
                left_in_round = search.select(*self._levels(search)) or length
                if left_in_round != length:  # it may be other work, at another speed
                    pace, length = 1, left_in_round
            else:
                done, pace = self._advance(search, pace, left_in_round)
                left_in_round = None if left_in_round is None else left_in_round - done
                advanced = self.effort.searched = True
            self.best.update(found)
        if advanced:
            search.conclude()
        return reason

    def _levels(self, search: Search) -> list[float]:
        share = search.share_done()
        if share is None:
            share = self.budget.share_spent() or 0.0
        return [level(schedule, share) for schedule in search.config.schedules]

    def _advance(self, search: Search, pace: int, left_in_round: int | None) -> tuple[int, int]:
        """Run a chunk of up to `pace` iterations. Returns how many ran, and the pace for the next."""
        limits = pace, left_in_round, self.budget.iterations_left()
        began = time.perf_counter()
        done = search.advance(min(limit for limit in limits if limit is not None))
        rate = done / max(time.perf_counter() - began, 1e-6)
        self.budget.iterations_done += done
        wanted = int(rate * min(_CHUNK_SECONDS, max(self.budget.seconds_left(), 0)))
        return done, max(1, min(wanted, max(pace, _MOST_GROWTH * done), _LONGEST_CHUNK))
