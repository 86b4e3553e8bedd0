"""Solving many problems in one call."""

import threading
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from jaxopt_cells.api.converting import for_algorithm
from jaxopt_cells.api.result import Result
from jaxopt_cells.api.searching import Limits, algorithm_of
from jaxopt_cells.api.solving import solve
from jaxopt_cells.core.errors import InputError, located
from jaxopt_cells.core.schema import Problem, parse
from jaxopt_cells.devices import memory, placement
from jaxopt_cells.models.registry import model_of
from jaxopt_cells.search.launching import still_compiling
from jaxopt_cells.search.progress import counter
from jaxopt_cells.search.stopping import catching_signals

_FAIR_SHARE = 0.1
_NOTICEABLE_SECONDS = 0.02


def solve_many(
    problems: Iterable[Problem],
    algorithm: str = "auto",
    *,
    settings: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    device: str = "auto",
    progress: bool = False,
) -> list[Result]:
    """Solve each problem on one core, and return the results in order.

    Problems of like size share their compiled kernels.
    Ctrl-C gives the unfinished problems the best solution that each has so far.

    Args:
        problems: A list, in which models may be mixed.
        algorithm: As for `solve`.
        settings: As for `solve`.
        time_limit: Seconds for each problem.
        iterations: For each problem.
        seed: As for `solve`.
        device: With "gpu", each problem also has its search on a GPU.
        progress: As for `solve`.
    """
    if isinstance(problems, Problem | str | Mapping) or not isinstance(problems, Iterable):
        raise InputError(f"problems: expected a list of problems, not {type(problems).__name__}")
    problems, methods = list(problems), {}
    limits = parse(Limits, {"time_limit": time_limit, "iterations": iterations, "seed": seed}).model_dump()
    for number, problem in enumerate(problems, 1):
        with located(f"problems #{number}"):
            problem = problems[number - 1] = for_algorithm(problem, algorithm)
            if (model := model_of(problem)).name not in methods:
                methods[model.name] = algorithm_of(model, algorithm, settings)[0]
    results: dict[int, Result] = {}

    def work(lane: dict[str, Any], pending: Iterator[int], failed: threading.Event) -> None:
        with placement.placed(cores=1, one_of_many=True, **lane):
            while not failed.is_set() and (index := next(pending, None)) is not None:
                try:
                    with located(f"problems #{index + 1}"):
                        results[index] = solve_compiled(
                            problems[index], algorithm, settings=settings, **limits
                        )
                except BaseException:
                    failed.set()
                    raise
                count()

    def solve_the_rest() -> None:
        rest = [index for index in range(len(problems)) if index not in results]
        lanes = _lanes(timed=iterations is None or time_limit is not None)
        pending, failed = iter(rest), threading.Event()
        with placement.threads(len(lanes)) as pool:
            for running in [pool.submit(work, lane, pending, failed) for lane in lanes]:
                running.result()

    suited = _suited({method.runs_best_on for method in methods.values()}, device)
    with (
        catching_signals(),
        placement.placed(**placement.placement_for(device, suited)),
        counter("problems", len(problems), progress) as count,
    ):
        memory.Narrowing().run(solve_the_rest)
    return [results[index] for index in range(len(problems))]


def _suited(kinds: set[placement.Suited], device: str) -> placement.Suited:
    """A search on a GPU compiles anew for each size of problem, so only the device "gpu" brings one in."""
    if kinds == {"gpu"}:
        return "gpu"
    return "both" if "both" in kinds and device == "gpu" else "cpu"


def _lanes(timed: bool) -> list[dict[str, Any]]:
    """The placement of each thread."""
    devices = placement.devices()
    if placement.backend() != "cpu":
        return [{"devices": (own,)} for own in devices]
    # With no clock to be fair to, a spare thread keeps the cores busy while another waits for Python.
    threads, gpus = placement.cores() + (not timed), placement.current().accelerators
    return [
        {"devices": devices[:1], "accelerators": gpus[n % (len(gpus) or 1) :][:1]} for n in range(threads)
    ]


def solve_compiled(problem: Problem, algorithm: str, **options: Any) -> Result:
    """`solve`, done again if compiling took a share of the time limit that later problems will not pay."""
    from jaxopt_cells.devices.compiling import compilations

    before, result = compilations(), solve(problem, algorithm, **options)
    spared = max(_FAIR_SHARE * result.seconds, _NOTICEABLE_SECONDS)
    if result.stopped_by != "time limit" or result.compile_seconds < min(spared, 0.5 * result.seconds):
        return result
    for thread in still_compiling():
        thread.join()
    return result if compilations() == before else solve(problem, algorithm, **options)
