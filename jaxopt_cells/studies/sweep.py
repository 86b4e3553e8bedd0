"""A sweep: do the runs that the folder lacks, then write the table and the report."""

from __future__ import annotations

import itertools
import queue
import re
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from jaxopt_cells.core.errors import InputError, located, shown
from jaxopt_cells.devices.placement import refuse_unknown_device
from jaxopt_cells.files.text import PathLike
from jaxopt_cells.search.progress import counter
from jaxopt_cells.search.stopping import catching_signals
from jaxopt_cells.studies.cluster import Cluster
from jaxopt_cells.studies.folder import Folder
from jaxopt_cells.studies.local import LocalWorkers
from jaxopt_cells.studies.replays import first_error, lacking
from jaxopt_cells.studies.runs import Document, Run, runs_of, with_orders
from jaxopt_cells.studies.study import AnyStudy, Study, place_of, read_study
from jaxopt_cells.studies.table import Table

if TYPE_CHECKING:
    import pandas as pd

_MOST_WORKERS = 4096
_PAUSE_SECONDS = 0.1


class Where(NamedTuple):
    workers: int | None
    scheduler: Any
    device: str
    progress: bool

    def connect(self, study: Study) -> LocalWorkers | Cluster:
        refuse_unknown_device(self.device)
        if self.workers is not None and not (
            type(self.workers) is int and 1 <= self.workers <= _MOST_WORKERS
        ):
            raise InputError(f"workers: must be from 1 to {_MOST_WORKERS}, not {shown(self.workers)}")
        if self.scheduler is None:
            return LocalWorkers(self.workers, study.cores, self.device_for(study))
        if self.workers is not None:
            raise InputError("workers: has no effect with a scheduler, which brings its own")
        return Cluster(self.scheduler)

    def device_for(self, study: Study) -> str:
        """A worker for each GPU would leave most cores idle, so "auto" takes GPUs only where it must."""
        return "cpu" if self.device == "auto" and not study.gains_from_a_gpu() else self.device


@dataclass
class Counts:
    kept: int = 0
    done: int = 0
    failed: int = 0
    first_error: str = ""
    interrupted: bool = False
    published: dict[str, Path] = field(default_factory=dict)

    def __str__(self) -> str:
        return f"runs: {self.done:,} done, {self.kept:,} already there, {self.failed:,} failed"


def sweep(
    study: AnyStudy,
    output: PathLike,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    shard: str | None = None,
    device: str = "auto",
    progress: bool = False,
) -> pd.DataFrame:
    """Run every algorithm on every problem with every seed, and return a row for each run.

    With a `simulate` table, a run has a row for each of its replays.

    Args:
        study: The path of a TOML file, or a dictionary with its keys.
        output: The folder for the runs, results.csv and report.html. Runs that it holds are kept.
        workers: Processes on this machine: one a core, or one a GPU.
        scheduler: The address of a Dask scheduler, or a `distributed.Client`.
        shard: "I/N" does one of N shares of the runs.
        device: "cpu", "gpu" or "auto".
        progress: Show a live bar on standard error, if that is a terminal.

    A run that fails has the status "error". Ctrl-C keeps the finished runs and raises `KeyboardInterrupt`.
    """
    table, counts = run_sweep(study, output, Where(workers, scheduler, device, progress), shard)
    if counts.interrupted:
        raise KeyboardInterrupt
    return table.with_replays


def run_sweep(given: AnyStudy, output: PathLike, where: Where, shard: str | None) -> tuple[Table, Counts]:
    index, shards = _share(shard)
    with located(place_of(given)):
        study = read_study(given)
        variants = study.variants()
    counts = Counts()
    with catching_signals(), closing(where.connect(study)) as workers:
        folder = Folder(output)

        def own_runs() -> Iterator[Run]:
            return itertools.islice(
                runs_of(study, variants, where.device, distinct=True), index, None, shards
            )

        fill(folder, own_runs, workers, where, counts)
    return _publish(folder, study, partial(runs_of, study, variants, where.device)), counts


def _share(shard: str | None) -> tuple[int, int]:
    """Job arrays count from 0 or from 1, so shard N of N is shard 0."""
    found = re.fullmatch(r"(\d{1,9})/(\d{1,9})", "0/1" if shard is None else str(shard))
    if not found or int(found[1]) > int(found[2]) or not int(found[2]):
        raise InputError(f"shard: expected I/N with I from 1 to N, such as 2/8, not {shown(shard)}")
    return (int(found[1]) - 1) % int(found[2]), int(found[2])


def fill(
    folder: Folder, runs: Callable[[], Iterator[Run]], workers: Any, where: Where, counts: Counts
) -> None:
    """Do those of the runs that the folder lacks. Only a few are in hand at a time."""
    total, counts.published = sum(1 for _ in runs()), folder.published
    running: dict[Any, Run] = {}
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    with catching_signals() as interrupted, counter("runs", total, where.progress) as count:

        def missing() -> Iterator[tuple[Run, Document | None]]:
            for run in runs():
                if (solved := folder.result(run)) and not lacking(solved, run.study.simulations):
                    counts.kept += 1
                    count()
                else:
                    yield run, solved

        orders = with_orders(missing(), where.device_for)
        while not (interrupted.is_set() and finished.empty()):
            room = 0 if interrupted.is_set() else max(2 * workers.capacity() - len(running), 0)
            for run, order in itertools.islice(orders, room):
                running[future := workers.submit(order)] = run
                future.add_done_callback(finished.put)
            if not running:
                break
            try:
                future = finished.get(timeout=_PAUSE_SECONDS)
            except queue.Empty:
                continue
            run, document = running.pop(future), workers.answer(future)
            folder.save(run, document)
            error = first_error(document, run.study.simulations)
            counts.done, counts.failed = counts.done + (not error), counts.failed + bool(error)
            counts.first_error = counts.first_error or (error and f"{run}: {error}")
            count()
        counts.interrupted = interrupted.is_set()


def _publish(folder: Folder, study: Study, runs: Callable[[], Iterator[Run]]) -> Table:
    """Another shard may finish and publish meanwhile. Whoever writes last must not leave less."""
    from jaxopt_cells.studies.report import write_sweep_report

    for _ in range(5):
        table = Table(folder, runs())
        table.write()
        write_sweep_report(folder, study, table)
        if not table.missing or sum(folder.find(run) is None for run in runs()) == table.missing:
            break
    return table
