"""How a search goes on from an earlier plan: with `now`, or by a mere repair."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from jaxopt_cells.core.errors import MissedByChance
from jaxopt_cells.core.garbage import uncollected
from jaxopt_cells.core.schema import Solution
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.models.record import Replanning, Restart
from jaxopt_cells.models.shop.bounds import EarliestTimes, lower_bounds
from jaxopt_cells.models.shop.check import check
from jaxopt_cells.models.shop.data import ShopData
from jaxopt_cells.models.shop.general.bounds import EarliestGeneralTimes, general_bounds
from jaxopt_cells.models.shop.general.first_plans import first_plan, wishes_of
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.models.shop.replan.calm import LEAST_GAIN, Calm
from jaxopt_cells.models.shop.replan.changes import minimise_changes
from jaxopt_cells.models.shop.replan.earlier import Booking, Earlier
from jaxopt_cells.models.shop.replan.general import general_data, repaired_draft
from jaxopt_cells.models.shop.replan.repair import repairs
from jaxopt_cells.models.shop.replan.situation import situation_of
from jaxopt_cells.models.shop.support import needs_a_general_plan
from jaxopt_cells.models.shop.timetable import Timetable, choices_in


def repair(problem: Shop, solution: Any) -> Restart:
    return replan(problem, Replanning(solution, "", None, None, is_calm=False))


def replan(problem: Shop, given: Replanning) -> Restart:
    shop, earlier, notes, account_of = situation_of(problem, given)
    restart, repaired = (
        (Restart(shop, None), None) if earlier is None else going_on(shop, earlier, given.is_calm)[:2]
    )

    def with_repaired(final: Solution) -> Solution:
        keys = account_of(final)
        if "replanned" in keys and repaired is not None:
            keys["replanned"]["repaired"] = repaired
        return keys

    return restart._replace(notes=notes, account=with_repaired)


@uncollected()
def going_on(problem: Shop, earlier: Earlier, is_calm: bool) -> tuple[Restart, Any, Solution | None]:
    """Also the objective of the repair that moves least, and the plan that moves nothing, if any."""
    began, plans = time.perf_counter(), list[Any]()
    if needs_a_general_plan(problem):
        own = general_data(problem, earlier)
        bookings = {node: Booking(*wish) for node, wish in wishes_of(own, earlier.rows.items()).items()}
        calm = Calm(
            own,
            bookings,
            exact(max(general_bounds(own, EarliestGeneralTimes(own)).values())) if is_calm else None,
        )
        plans.append(repaired_draft(own, earlier))
    else:
        data = ShopData(problem, earlier.times())
        bound = exact(max(lower_bounds(data, EarliestTimes(data)).values())) if is_calm else None
        calm = Calm(data, earlier.bookings(data), bound)
        plans += repairs(data, calm.earlier)
    ranks = list(map(calm.rank, plans))
    first = plans[ranks.index(min(ranks))]
    nearest = plans[ranks.index(min(ranks, key=lambda rank: (rank.breach, rank.moved, rank.priced)))]
    start = first.solution() if first.candidate() else None

    @uncollected()
    def minimise(best: Solution, aside: Solution | None) -> Solution:
        others = [own for own in (best, aside if aside != best else None) if own and own != start]
        if needs_a_general_plan(problem):
            drafts = [(first, start)] + [(first_plan(own, other).draft(), other) for other in others]
            return min((pair for pair in drafts if pair[1]), key=lambda pair: calm.rank(pair[0]))[1] or best
        tables = [Timetable.of(calm.data, choices_in(calm.data, other)) for other in others]
        return minimise_changes([first, *tables], calm).solution()

    unmoved = (
        nearest.solution() if is_calm and nearest.candidate() and not calm.moved(nearest.slots) else None
    )
    restart = Restart(
        calm.with_anchors(problem, first.slots, min(plan.rank() for plan in plans)[1]),
        start,
        minimise_changes=_by_the_criterion(problem, minimise, unmoved) if problem.criterion else minimise,
        seconds_to_minimise_changes=time.perf_counter() - began,  # restoring takes no longer than repairing
    )
    return restart, plain(nearest.rank()[1]) if nearest.candidate() else None, unmoved


def _by_the_criterion(
    problem: Shop, minimise: Callable[[Solution, Solution | None], Solution], unmoved: Solution | None
) -> Callable[[Solution, Solution | None], Solution]:
    """What is as good at mean times may hold up less well, so the checker has the last word."""
    sign = -1 if problem.criterion and problem.criterion.budget is not None else 1

    def chosen(best: Solution, aside: Solution | None) -> Solution:
        value = check(problem, best)
        for other, share in (unmoved, float(LEAST_GAIN)), (minimise(best, aside), 0):
            with suppress(MissedByChance):
                if other and sign * ((own := check(problem, other)) - value) <= share * own:
                    return other
        return best

    return chosen
