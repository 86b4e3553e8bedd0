"""Repeat a published study. Finished runs are kept, so the same command goes on where it stopped."""

import argparse
from importlib import import_module
from pathlib import Path

from experiments.studies.bench import NAMES, Bench

parser = argparse.ArgumentParser("python -m experiments.studies", description=__doc__)
parser.add_argument("names", nargs="+", choices=NAMES)
parser.add_argument("--output", type=Path, default=Path("results"), help="gets a folder for each study")
parser.add_argument("--quick", action="store_true", help="a few short runs, to see that it works")
parser.add_argument("--workers", type=int, metavar="N", help="one for each core by default")
options = parser.parse_args()
for name in options.names:
    bench = Bench(name, options.output, options.quick, options.workers)
    import_module(f"experiments.studies.{name}").run(bench)
    bench.save()
