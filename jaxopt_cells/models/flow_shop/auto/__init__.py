"""`auto`: try every sequence where there are few, and otherwise choose the search by the shop's structure."""

from jaxopt_cells.models.flow_shop.auto.by_cell import ByCell
from jaxopt_cells.models.flow_shop.auto.cellular import Cellular
from jaxopt_cells.models.flow_shop.auto.permutation import Permutation
from jaxopt_cells.models.flow_shop.bounds import lower_bounds
from jaxopt_cells.models.flow_shop.construct import (
    all_candidates,
    few_sequences,
    first_orders,
    first_sequence,
)
from jaxopt_cells.models.flow_shop.numbered import Shop, orders_may_differ
from jaxopt_cells.models.flow_shop.problem import FlowShop
from jaxopt_cells.search.protocol import Search, Task

_FEW_OPERATIONS = 500_000
_MOST_SKEWED = 4 * 10**6


def with_one_order(problem: FlowShop) -> FlowShop | None:
    """The searches for one shared order are far quicker, and give the cells a good order to depart from."""
    return problem.model_copy(update={"family_order": "shared"}) if orders_may_differ(problem) else None


def auto(task: Task) -> Search:
    shop = Shop.of(task.problem)
    first, lowest = first_sequence(shop, task.start), max(lower_bounds(shop).values())
    orders = first_orders(shop, task.start) if shop.by_cell else None
    search: Search
    if orders is not None:
        search = ByCell(task, shop, first, orders)
    elif shop.plain and (shop.parts + shop.machines) * shop.machines <= _MOST_SKEWED:
        search = Permutation(task, shop, first, lowest)
    else:
        search = Cellular(task, shop, first)
    search.best, search.bound = shop.candidate(first, orders), shop.ticks.time(lowest)
    cost = shop.parts + shop.machines + sum(len(shop.routes[plan]) for plan in first)
    if few_sequences(shop, _FEW_OPERATIONS // cost) and not task.budget.reason_to_stop():
        for candidate in all_candidates(shop):
            search.offer(candidate)
            search.evaluations += 1
        search.bound = search.best.objective
    return search
