"""`auto`: try every sequence where there are few, and otherwise choose the search by the shop's structure."""

from jaxopt_cells.flow_shop.bounds import lower_bounds
from jaxopt_cells.flow_shop.cellular import Cellular
from jaxopt_cells.flow_shop.construct import all_sequences, few_sequences, first_sequence
from jaxopt_cells.flow_shop.permutation import Permutation
from jaxopt_cells.flow_shop.shop import Shop
from jaxopt_cells.search.protocol import Search, Task

_FEW_OPERATIONS = 500_000
_MOST_SKEWED = 4 * 10**6


def auto(task: Task) -> Search:
    shop = Shop.of(task.problem)
    first, lowest = first_sequence(shop, task.start), max(lower_bounds(shop).values())
    skewed = (shop.parts + shop.machines) * shop.machines
    plain = shop.plain and skewed <= _MOST_SKEWED
    search = Permutation(task, shop, first, lowest) if plain else Cellular(task, shop, first)
    search.best, search.bound = shop.candidate(first), shop.ticks.time(lowest)
    cost = shop.parts + shop.machines + sum(len(shop.routes[plan]) for plan in first)
    if few_sequences(shop, _FEW_OPERATIONS // cost) and not task.budget.reason_to_stop():
        for sequence in all_sequences(shop):
            search.offer(shop.candidate(sequence))
            search.evaluations += 1
        search.bound = search.best.objective
    return search
