"""How a shop goes on from an earlier plan: with `now`, or by a mere repair."""

import time
from typing import Any

from jaxopt_cells.core.errors import located
from jaxopt_cells.core.garbage import uncollected
from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.record import Restart
from jaxopt_cells.models.shop.compiler import compile_shop
from jaxopt_cells.models.shop.data import ShopData
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.models.shop.replan.account import account
from jaxopt_cells.models.shop.replan.changes import minimise_changes
from jaxopt_cells.models.shop.replan.earlier import Earlier
from jaxopt_cells.models.shop.replan.general import GeneralHistory, repaired_solution
from jaxopt_cells.models.shop.replan.gone import stated_end
from jaxopt_cells.models.shop.replan.history import History
from jaxopt_cells.models.shop.replan.repair import repaired
from jaxopt_cells.models.shop.replan.when import now_and_horizon
from jaxopt_cells.models.shop.support import general_among
from jaxopt_cells.models.shop.timetable import Timetable, choices_in


def repair(problem: Shop, solution: Any) -> Restart:
    if _is_general(problem):
        return _general_restart(problem, Earlier(problem, solution, is_timed_in_order=False))
    return _restart(problem, Earlier(problem, solution))


@uncollected()
def replan(problem: Shop, solution: Any, source: str, given_now: Any, freeze: Any) -> Restart:
    now, horizon = now_and_horizon(problem.clock, given_now, freeze)
    with located(source):
        is_general = _is_general(problem)
        earlier = Earlier(problem, solution, now, is_timed_in_order=not is_general)
        history = (GeneralHistory if is_general else History)(problem, earlier, now, horizon)
    marks: dict[Any, dict[str, Any]] = {key: {"interrupted": True} for key in history.interrupted()}
    for key, end in history.waits.items():
        marks.setdefault(key, {})["not_before"] = stated_end(problem.clock, end)

    def with_account(final: Solution) -> Solution:
        rows = [row | marks.get((row["job"], row["step"]), {}) for row in final["operations"]]
        replanned = account(problem, earlier, final, now, horizon, history.set_ups)
        return {"operations": rows, "replanned": replanned}

    restart = (_general_restart if is_general else _restart)(history.restated(), earlier)
    return restart._replace(notes=history.notes(), account=with_account)


def _is_general(problem: Shop) -> bool:
    return bool(general_among(compile_shop(problem).primitives))


def _general_restart(problem: Shop, earlier: Earlier) -> Restart:
    return Restart(problem, repaired_solution(problem, earlier))


@uncollected()
def _restart(problem: Shop, earlier: Earlier) -> Restart:
    data = ShopData(problem, earlier.times())
    bookings = earlier.bookings(data)
    began = time.perf_counter()
    first = repaired(data, bookings)
    seconds = time.perf_counter() - began  # restoring takes no longer than repairing
    start = first.solution() if first.candidate() else None

    @uncollected()
    def minimise(solution: Solution) -> Solution:
        table = first if solution == start else Timetable.of(data, choices_in(data, solution))
        return minimise_changes(table, bookings).solution()

    return Restart(problem, start, minimise_changes=minimise, seconds_to_minimise_changes=seconds)
