"""The call that finds the plans which no other beats in all of several objectives."""

from collections.abc import Sequence

import numpy as np

from jaxopt_cells.api.checking import AnySolution
from jaxopt_cells.api.front import Front
from jaxopt_cells.api.goal_search import GoalSearch, goal_search
from jaxopt_cells.api.goals import Goal
from jaxopt_cells.api.searching import Limits
from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.schema import Problem, parse

_ENDS, _SUMS = 0.5, 0.3
"""The shares of the time for `auto` on each objective alone, and on sums of them."""
_MIXES: dict[int, list[tuple[float, ...]]] = {
    2: [(1, 1), (1, 4), (4, 1), (1, 30), (30, 1)],
    3: [(1, 1, 1), (1, 1, 0.1), (1, 0.1, 1), (0.1, 1, 1)],
}


def front(
    problem: Problem,
    objectives: Sequence[Goal],
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    start: AnySolution | None = None,
    device: str = "auto",
) -> Front:
    """The plans that no other that was found beats in every objective, as a list of checked results.

    Args:
        problem: Of any model.
        objectives: Two or three, each the name of a term or a JAX function of one plan, to be minimised.
        time_limit: Seconds of wall time in all. With no limit, 10 for each objective.
        iterations: With this limit alone, the same seed gives the same front.
        seed: Any whole number from 0.
        start: A result, a solution or the path of either. The front has it, or a plan that is as good.
        device: "cpu", "gpu" or "auto".
    """
    goals = [objectives] if isinstance(objectives, str) or callable(objectives) else list(objectives)
    if len(goals) not in _MIXES:
        advice = "; use solve for a single one" * (len(goals) == 1)
        raise InputError(f"a front needs two or three objectives, not {len(goals)}{advice}")
    if twice := [goal for number, goal in enumerate(goals) if goal in goals[:number]]:
        raise InputError(
            f"a front needs unlike objectives, but {getattr(twice[0], '__name__', twice[0])} is given twice"
        )
    limits = parse(Limits, {"time_limit": time_limit, "iterations": iterations, "seed": seed})
    with goal_search(problem, goals, start, limits, device) as search:
        _supported_points(search)
        results = [result for _, result in search.finish()]
        return Front(search.goals.names, results, None if results else search.failure())


def _supported_points(search: GoalSearch) -> None:
    """`auto` finds the ends, and points between them that are best for some weighted sum."""
    sums = [weights if unexplained < 0.8 else {} for weights, unexplained in search.fits()]
    left, mixes = 1.0, _MIXES[len(sums)]
    for weights in filter(None, sums):
        search.run_auto(weights, _ENDS / len(sums) / left)
        left -= _ENDS / len(sums)
    for mix in mixes if all(sums) and search.archive.items else ():
        aim = np.array(mix) / search.archive.extent()
        mixed: dict[str, float] = {}
        for factor, weights in zip(aim, sums, strict=True):
            mixed |= {term: mixed.get(term, 0) + factor * weight for term, weight in weights.items()}
        search.run_auto(mixed, _SUMS / len(mixes) / left, aim)
        left -= _SUMS / len(mixes)
