"""A worker process: CORES DEVICE. It reads an order from each line, and answers on a line.

It ends as soon as its input does, so it never outlives the sweep.
"""

import contextlib
import json
import os
import queue
import sys
import tempfile
import threading
from importlib import import_module
from pathlib import Path

from jaxopt_cells.devices.machine import use_compilation_cache


def _take_cores(wanted: int) -> None:
    """Keep to cores that no worker of any sweep holds. Where none is free, the system shares them out."""
    if not hasattr(os, "sched_setaffinity"):
        return
    import fcntl

    held: dict[int, int] = {}
    for core in sorted(os.sched_getaffinity(0)):
        with contextlib.suppress(OSError):
            path = Path(tempfile.gettempdir()) / f"jaxopt-cells-{os.getuid()}-core-{core}"
            lock = os.open(path, os.O_CREAT | os.O_RDWR | os.O_NOFOLLOW, 0o600)
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            held[core] = lock
        if len(held) == wanted:
            os.sched_setaffinity(0, held)
            return
    for lock in held.values():
        os.close(lock)


def main(cores: str, device: str) -> None:
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # whatever a library prints must not pass for an answer
    if device == "cpu":
        os.environ["JAX_PLATFORMS"] = "cpu"
        _take_cores(int(cores))
    for name in ("PJRT_NPROC", "NPROC", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = cores
    orders: queue.SimpleQueue[str] = queue.SimpleQueue()

    def listen() -> None:
        for line in sys.stdin:
            orders.put(line)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    use_compilation_cache()
    import_module("jax").devices()
    from jaxopt_cells.studies.runs import perform

    with contextlib.suppress(BrokenPipeError):
        while True:
            print(json.dumps(perform(json.loads(orders.get()))), file=answers, flush=True)
    os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
