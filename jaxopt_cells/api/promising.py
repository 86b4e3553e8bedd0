"""The call that quotes a date for one order."""

import datetime

from jaxopt_cells.api.checking import AnySolution, solution_from, source_of
from jaxopt_cells.api.converting import for_replanning, with_cv
from jaxopt_cells.api.restarting import in_short, refuse_misuse
from jaxopt_cells.api.result import Result
from jaxopt_cells.api.searching import Limits
from jaxopt_cells.api.stages import Stages
from jaxopt_cells.core.allowance import allowing
from jaxopt_cells.core.errors import InputError, InvalidSolution
from jaxopt_cells.core.schema import Problem, Solution, parse
from jaxopt_cells.devices.placement import placed, placement_for
from jaxopt_cells.models.record import Replanning, Restart
from jaxopt_cells.models.registry import model_of, model_that_replans
from jaxopt_cells.search.cp_sat import has_cp_sat
from jaxopt_cells.search.stopping import Budget, catching_signals


def promise(
    problem: Problem,
    job: str,
    *,
    start: AnySolution | None = None,
    now: float | str | datetime.date | None = None,
    freeze: float | str | datetime.timedelta | None = None,
    cv: float | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
) -> Result:
    """Plan the earliest finish of one job that makes no other order late, or later than it was.

    The result is an ordinary plan, whose solution has the key "promise".

    Args:
        problem: A shop that has the job.
        job: Its name.
        start: The plan that the other orders are held to. Without one, they are planned first.
        now: The instant from which to plan, as for `solve`.
        freeze: For how long after `now` the work of `start` stays as it is.
        cv: Each time's standard deviation over its mean. With it, or with a shop's own uncertainty, the
            promise also has the date that holds nine times in ten.
        time_limit: Seconds of wall time for all the searches. By default 1, or 7 for a large shop.
        iterations: With this limit alone, the same seed gives the same promise.
        seed: Any whole number from 0.
    """
    problem = with_cv(for_replanning(problem), cv)
    model = model_of(problem)
    if model.promise is None:
        raise InputError(
            f"a promise is for {model_that_replans().name} problems, not for {model.name} problems"
        )
    limits = parse(Limits, {"time_limit": time_limit, "iterations": iterations, "seed": seed})
    seconds, stages = limits.time_limit if limits.given else model.seconds_to_promise(problem), Stages(limits)
    refuse_misuse(problem, start, now, freeze)
    with (
        catching_signals() as interrupted,
        allowing(seconds, interrupted),
        placed(**placement_for("cpu", "cpu")),
    ):
        budget = Budget(seconds, limits.iterations, interrupted)

        def search(restart: Restart, share: float, is_exact: bool) -> tuple[Solution | None, bool]:
            if is_exact and has_cp_sat():
                best = stages.search(
                    restart, Budget(seconds and budget.seconds_left(), None, interrupted), "exact"
                )
            else:
                best = stages.search(
                    restart, budget.portion(share) if share else Budget(None, 0, interrupted)
                )
            return best.solution(), best.optimal

        source = None if start is None else source_of(start)
        name = source.name if source else "--now"
        try:
            earlier = source and solution_from(problem, source, as_a_start=True)
            solution, notes = model.promise(
                problem, Replanning(earlier, name, now, freeze, True), str(job), search
            )
            return stages.result(problem, solution, notes, budget.elapsed(), algorithm="promise")
        except InvalidSolution as error:
            raise InputError(f"{name}: nothing can be promised from this plan: {in_short(error)}") from None
