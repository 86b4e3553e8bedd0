"""One solver on one file, in a process of its own: SOLVER FILE TIME_LIMIT SEED [DEVICE]. Prints JSON.

A time limit of 0 is none.
"""

import json
import resource
import sys
from pathlib import Path

import jaxopt_cells as jc
from experiments.benchmarks.peers import PEERS
from jaxopt_cells.models.registry import model_of


def peak_megabytes() -> float:
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    # Linux lets `ru_maxrss` inherit the parent's peak.
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def main(solver: str, path: str, time_limit: str, seed: str, device: str = "auto") -> None:
    problem = jc.read(path)
    if peer := PEERS.get((solver, problem.model)):
        solution = peer(problem, float(time_limit), int(seed))
        figures: dict[str, object] = {"objective": solution and jc.check(problem, solution)}
    else:
        result = jc.solve(
            problem, solver, time_limit=float(time_limit) or None, seed=int(seed), device=device
        )
        figures = result.model_dump(include={"objective", "bound", "seconds", "evaluations"})
    figures["sense"] = model_of(problem).sense(problem)
    print(json.dumps(figures | {"megabytes": peak_megabytes()}))


if __name__ == "__main__":
    main(*sys.argv[1:])
