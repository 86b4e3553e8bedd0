"""`auto`: choose the search by the shop's structure."""

from jaxopt_cells.models.agv_shop.auto.fleet import Fleet
from jaxopt_cells.models.agv_shop.auto.flexible import Flexible
from jaxopt_cells.models.agv_shop.bounds import lower_bounds, makespan_bounds
from jaxopt_cells.models.agv_shop.construct import first_timetable
from jaxopt_cells.models.agv_shop.numbered import Shop
from jaxopt_cells.search.protocol import Search, Task


def auto(task: Task) -> Search:
    search: Search
    shop = Shop(task.problem)
    first = first_timetable(shop, task.start)
    if first and shop.by_makespan and not shop.vehicles:
        lowest = max(makespan_bounds(shop).values())
        search, bound = Flexible(task, shop, first, lowest), shop.ticks.time(lowest)
    else:
        search, bound = Fleet(task, shop, first), max(lower_bounds(shop).values())
    search.best, search.bound, search.notes = first.candidate() if first else None, bound, shop.notes
    return search
