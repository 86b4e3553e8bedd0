"""How the budget is shared between the surrogates and the annealing on samples."""

from dataclasses import replace

from jaxopt_cells.models.shop.data import ShopData
from jaxopt_cells.models.shop.engines.robust.tuning import TUNING, BudgetSplit
from jaxopt_cells.models.shop.spread import fuzzy_numbers
from jaxopt_cells.search.stopping import Budget


def budget_split(data: ShopData, budget: Budget) -> BudgetSplit:
    """Pad times when an overrun would cross a shift's end. Elsewhere that only upsets the priorities."""
    problem = data.problem
    closes = any(not way.needs.calendar.always_open for own in data.options for way in own)
    if data.nodes <= TUNING.most_nodes:
        usual = TUNING.small_for_makespan if data.weights.keys() == {"makespan"} else TUNING.small
        return TUNING.small_with_calendars if closes else usual
    seeks_a_level = (
        problem.criterion is not None and problem.criterion.kind != "expected" and fuzzy_numbers(problem)
    )
    means_mislead = seeks_a_level or any(machine.mtbf for machine in problem.machines)
    split = (
        TUNING.large_with_calendars if closes else TUNING.large_and_skewed if means_mislead else TUNING.large
    )
    steps = budget.seconds_left() / TUNING.seconds_a_step(data.nodes, closes)
    if budget.iterations is not None or steps >= TUNING.fewest_steps_a_node * data.nodes:
        return split
    last = "padded_share" if split.padded_share else "mean_share"
    shares = {"mean_share": TUNING.mean_share_in_a_hurry, last: TUNING.last_share_in_a_hurry}
    return replace(split, **shares, patience=0, anneals=False)
