"""The bounds on both sides of the optimum, for `bounds`. The upper one is that of a dispatched plan."""

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.models.record import Bounds
from jaxopt_cells.models.shop.bounds import EarliestTimes, lower_bounds, obstacle
from jaxopt_cells.models.shop.check import check
from jaxopt_cells.models.shop.compiler import compile_shop
from jaxopt_cells.models.shop.data import ShopData
from jaxopt_cells.models.shop.engines.dispatch import first_timetable
from jaxopt_cells.models.shop.engines.lagrangian.tuning import BOUND
from jaxopt_cells.models.shop.general.bounds import EarliestGeneralTimes, general_bounds, general_obstacle
from jaxopt_cells.models.shop.general.data import GeneralData
from jaxopt_cells.models.shop.general.first_plans import first_plan
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.models.shop.support import general_among


def _general_bounds(data: GeneralData) -> Bounds:
    if reason := general_obstacle(data, earliest_times := EarliestGeneralTimes(data)):
        raise InputError(f"there are no bounds, since {reason}")
    first = first_plan(data, None).draft().candidate()
    return {
        "lower": general_bounds(data, earliest_times),
        "upper": {"constructed": first.objective} if first else {},
    }


def all_bounds(problem: Shop) -> Bounds:
    shop = compile_shop(problem)
    if general_among(shop.primitives):
        return _general_bounds(GeneralData(problem, shop=shop))
    data = ShopData(problem, shop=shop)
    if reason := obstacle(data, earliest_times := EarliestTimes(data)):
        raise InputError(f"there are no bounds, since {reason}")
    plan = first_timetable(data, None)
    first = plan.candidate()
    if problem.criterion:  # the bounds for mean times do not hold for it
        constructed = {"constructed": check(problem, first.decode())} if first else {}
        is_a_chance = problem.criterion.budget is not None
        return (
            {"lower": constructed, "upper": {"trivial": 1}}
            if is_a_chance
            else {"lower": {"trivial": 0}, "upper": constructed}
        )
    from jaxopt_cells.models.shop.engines.lagrangian.bound import lagrangian_bounds

    dual = max(lagrangian_bounds(plan, BOUND.seconds_alone), default=None)
    return {
        "lower": lower_bounds(data, earliest_times) | ({} if dual is None else {"lagrangian": dual}),
        "upper": {"constructed": first.objective} if first else {},
    }
