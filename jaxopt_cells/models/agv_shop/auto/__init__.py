"""`auto`: choose the search by the shop's structure."""

from jaxopt_cells.models.agv_shop.bounds import lower_bounds, makespan_bounds
from jaxopt_cells.models.agv_shop.numbered import Shop
from jaxopt_cells.models.agv_shop.opening import report_first_timetable
from jaxopt_cells.models.agv_shop.timetable import Timetable
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import Opening, Search, Task


def open_auto(task: Task, found: Findings) -> Opening:
    shop = Shop(task.problem)
    first = report_first_timetable(shop, found, task.start)
    if first and shop.by_makespan and not shop.vehicles:
        return _open_flexible(task, found, shop, first)
    found.prove_bound(max(lower_bounds(shop).values()))

    def launch() -> Search:
        from jaxopt_cells.models.agv_shop.auto.fleet import launch_fleet

        return launch_fleet(task, found, shop, first.plan() if first else None)

    return Opening(task.settings, launch)


def _open_flexible(task: Task, found: Findings, shop: Shop, first: Timetable) -> Opening:
    lowest = max(makespan_bounds(shop).values())
    found.prove_bound(shop.ticks.time(lowest))

    def launch() -> Search:
        from jaxopt_cells.models.agv_shop.auto.flexible import Flexible

        return Flexible(task, found, shop, first.plan(), lowest)

    return Opening(task.settings, launch)
