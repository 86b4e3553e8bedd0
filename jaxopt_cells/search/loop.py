"""The host loop that drives every search of every model."""

import functools
import itertools
import threading
import time
from collections.abc import Callable
from concurrent.futures import wait
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.devices import placement
from jaxopt_cells.search.incumbent import Incumbent
from jaxopt_cells.search.protocol import Search, Task
from jaxopt_cells.search.stopping import Budget

_CHUNK_SECONDS = 0.05
_BATCH_SECONDS = 2.0  # a chunk in a batch also waits for the host work of all the other problems
_WARM_UP_SHARE = 0.35
_SHARES = np.linspace(0, 1, 1025)
_PREPARING = "jaxopt-cells-prepare"


def run(
    begin: Callable[[Task], Search],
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
        with best.narrowed():
            _search(begin, early, best, effort, False, on_chunk)
        task.budget.iterations_done = early.budget.iterations_done
        task = replace(task, start=best.solution())
    search, reason = _search(begin, task, best, effort, restart, on_chunk)
    if reason == "time limit":
        best.add_notes(_time_lost(effort, task))
    return {
        "settings": search.settings.model_dump(mode="json"),
        "stopped_by": "bound" if best.optimal else reason or "its own rule",
        "compile_seconds": round(effort.compile_seconds, 3),
        "iterations": task.budget.iterations_done,
        "evaluations": effort.evaluations,
        "device": search.device,
    }


@dataclass
class _Effort:
    """Of all the searches of one solve."""

    evaluations: int = 0
    compile_seconds: float = 0.0
    searched: bool = False


def _search(
    begin: Callable[[Task], Search],
    task: Task,
    best: Incumbent,
    effort: _Effort,
    restart: bool,
    on_chunk: Callable[[], None],
) -> tuple[Search, str | None]:
    """The last of the searches, and why it stopped."""
    budget, seeds = task.budget, np.random.default_rng(task.seed)

    def reason_to_stop() -> str | None:
        on_chunk()
        return "bound" if best.optimal else "proof" if best.infeasible else budget.reason_to_stop()

    for runs in itertools.count(1):
        with closing(begin(task)) as search:
            best.update(search)
            if budget.seconds is not None:  # checking the first solution shows how long the last will take
                budget.reserve = max(budget.reserve, _timed(best.verify))
            effort.compile_seconds += _timed(lambda: _prepare(search, budget, reason_to_stop))
            reason = _iterate(search, best, budget, effort, reason_to_stop)
        best.update(search)
        effort.evaluations += search.evaluations
        if not search.iterative:
            budget.iterations_done = search.iterations
            reason = reason or budget.reason_to_stop()
        if reason or best.optimal or (not restart and runs >= search.runs):
            break
        task = replace(task, seed=int(seeds.integers(2**63)), start=None)
    return search, reason


def _time_lost(effort: _Effort, task: Task) -> list[str]:
    """A note if the time limit left the search little time, or none."""
    seconds = task.budget.seconds or 0
    if not effort.searched:
        return [
            f"the time limit of {seconds:g} s ran out in setting up and compiling, before the search began; "
            "a longer limit should do better"
        ]
    if effort.compile_seconds > seconds / 2:
        return [f"compiling took {effort.compile_seconds:.2g} s of the time limit of {seconds:g} s"]
    return []


def preparing() -> list[threading.Thread]:
    """The threads of each `Search.prepare` that is still running, though the loop may have given it up."""
    return [thread for thread in threading.enumerate() if thread.name.startswith(_PREPARING)]


def _timed(work: Callable[[], None]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def _prepare(search: Search, budget: Budget, reason_to_stop: Callable[[], str | None]) -> None:
    """Compile on another thread, since compiling cannot be interrupted but waiting can."""
    if reason_to_stop():
        return

    def prepare() -> None:
        search.prepare()
        for schedule in search.schedules:
            _tabulated(schedule)

    if budget.seconds is None and placement.current().cores:  # one of many, with no clock to watch
        prepare()
        return
    thread = placement.threads(1, _PREPARING)
    future = thread.submit(prepare)
    thread.shutdown(wait=False)
    while not wait([future], timeout=_CHUNK_SECONDS).done:
        if reason_to_stop():
            return
    future.result()


@functools.lru_cache(32)
def _tabulated(schedule: Callable[[Any], Any]) -> NDArray:
    """One call of an Optax schedule costs as much as a thousand moves, so it is called once."""
    import jax

    return np.asarray(jax.jit(jax.vmap(schedule))(_SHARES.astype(np.float32)), float)


def _iterate(
    search: Search, best: Incumbent, budget: Budget, effort: _Effort, reason_to_stop: Callable[[], str | None]
) -> str | None:
    """Advance in chunks that are sized by time but never cross the end of a round."""
    pace, in_round = (
        search.first_chunk,
        search.round_length if search.round_is_due and search.round_length else 0,
    )
    seconds = _BATCH_SECONDS if placement.current().batch else _CHUNK_SECONDS
    while not (reason := reason_to_stop()) and not search.finished:
        if in_round == search.round_length:
            share = search.share_done()
            share = budget.share_spent() or 0.0 if share is None else share
            search.select(*(float(np.interp(share, _SHARES, _tabulated(s))) for s in search.schedules))
            # A round of another length may be other work, at another speed.
            pace, in_round = pace if search.round_length == in_round else 1, 0
        else:
            chunk = pace
            if search.round_length is not None:
                chunk = min(chunk, search.round_length - in_round)
            if budget.iterations is not None:
                chunk = min(chunk, budget.iterations - budget.iterations_done)
            began = time.perf_counter()
            chunk = search.advance(chunk) or chunk
            rate = chunk / max(time.perf_counter() - began, 1e-6)
            wanted = int(rate * min(seconds, max(budget.seconds_left(), 0)))
            pace = max(1, min(wanted, max(pace, 8 * chunk), 2**24))
            in_round, effort.searched = in_round + chunk, True
            budget.iterations_done += chunk if search.iterative else 0
        best.update(search)
    return reason
