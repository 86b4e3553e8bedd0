"""Repeat a published study. Finished runs are kept, so the same command goes on where it stopped."""

import argparse
from contextlib import ExitStack
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from experiments.studies.bench import NAMES, Bench
from jaxopt_cells.devices.machine import cores

parser = argparse.ArgumentParser("python -m experiments.studies", description=__doc__)
parser.add_argument("names", nargs="+", choices=NAMES)
parser.add_argument("--output", type=Path, default=Path("results"), help="gets a folder for each study")
parser.add_argument("--quick", action="store_true", help="a few short runs, to see that it works")
parser.add_argument("--workers", type=int, metavar="N", help="one for each core by default")
options = parser.parse_args()
with ExitStack() as stack:
    where: dict[str, Any] = {"workers": options.workers}
    if options.quick and find_spec("distributed"):
        # Short sweeps spend their time on starting workers and compiling. Dask's threads keep ours alive.
        from distributed import Client

        threads = options.workers or cores()
        client = Client(
            host="127.0.0.1",
            protocol="tcp://",
            n_workers=1,
            threads_per_worker=threads,
            processes=False,
            dashboard_address=None,
        )
        where = {"scheduler": stack.enter_context(client)}
    for name in options.names:
        bench = Bench(name, options.output, options.quick, where)
        import_module(f"experiments.studies.{name}").run(bench)
        bench.save()
