"""One walk of `auto` on one file: FILE. Prints JSON. It uses only public calls, so it runs on any release."""

import json
import sys
import time

import jaxopt_cells as jc

_SECONDS, _REPEATS = 0.5, 5


def main(path: str) -> None:
    """The rate is from the difference between a long run and a short one, so the work around it cancels."""
    problem = jc.read(path)

    def solved(iterations: int) -> tuple[float, jc.Result]:
        began = time.perf_counter()
        result = jc.solve(problem, settings={"walks": 1}, iterations=iterations, device="cpu")
        return time.perf_counter() - began, result

    short, first = 1000, solved(1000)[1]
    before, long = min(solved(short)[0] for _ in range(_REPEATS)), 2 * short
    while solved(long)[0] < before + _SECONDS and long < 10**9:
        long *= 2
    rate = (long - short) / (min(solved(long)[0] for _ in range(_REPEATS)) - before)
    print(json.dumps({"rate": rate, "compile_seconds": first.compile_seconds}))


if __name__ == "__main__":
    main(*sys.argv[1:])
