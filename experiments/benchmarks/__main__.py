"""Measure quality, speed and memory beside the peers. Run nothing else meanwhile."""

import argparse
import platform
import sys
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from experiments.benchmarks import quality
from experiments.benchmarks.days import days
from experiments.benchmarks.questions import questions
from experiments.benchmarks.replanning import replanning
from experiments.benchmarks.sets import SETS
from experiments.benchmarks.uncertainty import uncertainty
from jaxopt_cells.devices.machine import cores, versions

WITHOUT_DATA = {
    "start-up": "speed",
    "unit-shops": "unit_shops",
    "proofs": "proofs",
    "dense-graphs": "dense_graphs",
    "evaluation": "populations",
    "generations": "populations",
    "fuzzy-simulation": "fuzzy",
    "cells": "cells",
    "plant": "plant",
    "insertion": "flow_shop",
    "by-cell": "family_orders",
    "vehicle-ga": "vehicles",
    "many": "batches",
    "replays": "batches",
    "plans-and-variations": "batches",
    "samples": "samples",
    "sweep": "batches",
    "reading": "reading",
    "page": "page",
    "every-rule": "scale",
    "scale": "scale",
    "large-assembly": "scale",
}
"""Each is a function of that module."""
_FOLDERS = {
    "replanning": "shop_works",
    "days": "shop_works",
    "questions": "shop_works",
    "uncertainty": "shop_uncertain",
    "own-objective": "job_shop",
    "fronts": "shop_tardiness",
    "dense": "qap",
    "devices": "shop_works",
}


def main() -> int:
    names = [*SETS, *_FOLDERS, *WITHOUT_DATA]
    parser = argparse.ArgumentParser("python -m experiments.benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(names)}; all if none is given")
    parser.add_argument("--data", type=Path, help="the folder that holds one folder for each set")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="in place of the set's own")
    parser.add_argument("--seeds", type=int, default=3, metavar="N")
    parser.add_argument("--only", default="*", metavar="PATTERN", help="run the files that match")
    parser.add_argument("--peer", metavar="NAME", help="one of our algorithms, in place of the set's peer")
    parser.add_argument("--peer-seeds", type=int, metavar="N", help="fewer seeds for the peer")
    parser.add_argument("--no-peer", action="store_true", help="leave the peer out")
    parser.add_argument(
        "--baseline", type=Path, metavar="CHECKOUT", help="for `devices`: code to compare with"
    )
    options = parser.parse_args()
    for name in options.names or names:
        if name not in names:
            parser.error(f"unknown benchmark {name!r}; choose from {', '.join(names)}")
        folder = _FOLDERS.get(name, name)
        if name not in WITHOUT_DATA and not (
            options.data and (options.data / folder / "best_known.csv").is_file()
        ):
            parser.error(f"{name} needs --data, with {folder}/best_known.csv inside")

    print(f"{cores()} cores, {platform.machine()};", ", ".join(" ".join(pair) for pair in versions().items()))
    targets = []
    for name in options.names or names:
        print(f"\n## {name}\n")
        if name in SETS:
            usual = SETS[name]
            chosen = replace(
                usual, peer=options.peer or usual.peer, time_limit=options.time_limit or usual.time_limit
            )
            peer_seeds = range(0 if options.no_peer else options.peer_seeds or options.seeds)
            found = quality.run(chosen, options.data / name, options.only, range(options.seeds), peer_seeds)
        elif name == "replanning":
            found = replanning(options.data / _FOLDERS[name], options.only, range(options.seeds))
        elif name == "days":
            found = days(options.data / _FOLDERS[name], range(options.seeds), options.time_limit)
        elif name == "questions":
            found = questions(options.data / _FOLDERS[name], range(options.seeds))
        elif name == "uncertainty":
            found = uncertainty(options.data, options.only, range(options.seeds))
        elif name == "devices":
            from experiments.benchmarks.devices import devices

            found = devices(options.data, options.only, range(options.seeds), options.baseline)
        elif name in ("own-objective", "fronts"):
            module = import_module("experiments.benchmarks.own_objectives")
            found = getattr(module, name.replace("-", "_"))(options.data, range(options.seeds))
        elif name == "dense":
            from experiments.benchmarks.dense import dense

            found = dense(options.data, options.only, range(options.seeds))
        else:
            module = import_module(f"experiments.benchmarks.{WITHOUT_DATA[name]}")
            found = getattr(module, name.replace("-", "_"))()
        print("", *(f"{'met' if met else 'MISSED'}: {text}" for text, met in found), sep="\n")
        targets += found
    return 0 if all(met for _, met in targets) else 1


sys.exit(main())
