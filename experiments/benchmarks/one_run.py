"""One solver on one file, in a process of its own: SOLVER FILE TIME_LIMIT SEED. Prints JSON."""

import json
import resource
import sys

import jaxopt_cells as jc
from experiments.benchmarks.peers import PEERS


def main(solver: str, path: str, time_limit: str, seed: str) -> None:
    problem = jc.read(path)
    if solver in PEERS:
        solution = PEERS[solver](problem, float(time_limit), int(seed))
        figures = {"objective": solution and jc.check(problem, solution)}
    else:
        result = jc.solve(problem, solver, time_limit=float(time_limit), seed=int(seed))
        figures = result.model_dump(include={"objective", "seconds", "evaluations"})
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(json.dumps(figures | {"megabytes": peak / 1e6}))


if __name__ == "__main__":
    main(*sys.argv[1:])
