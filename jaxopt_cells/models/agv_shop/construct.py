"""A first schedule, by dispatching."""

import heapq

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.agv_shop.bounds import least_work, lower_bounds
from jaxopt_cells.models.agv_shop.numbered import FleetData
from jaxopt_cells.models.agv_shop.problem import AgvShop
from jaxopt_cells.models.agv_shop.timetable import Stuck, Timetable, plan_in
from jaxopt_cells.models.record import Bounds


def urgency_order(shop: FleetData) -> list[int]:
    """The jobs as the scarcer of vehicles and machines would best serve them if they worked as one."""
    work = least_work(shop)
    shares = [
        [ticks / max(len(kind), 1) for ticks in sums]
        for kind, sums in zip((shop.machines, shop.vehicles), work, strict=True)
    ]
    times = max(shares, key=sum)
    waiting: list[tuple[float, int]] = []
    unreleased, now, order = sorted(range(len(times)), key=shop.release.__getitem__, reverse=True), 0.0, []
    while unreleased or waiting:
        now = now if waiting else max(now, shop.release[unreleased[-1]])
        while unreleased and shop.release[unreleased[-1]] <= now:
            job = unreleased.pop()
            rank = (
                -work[0][job] - work[1][job]
                if shop.by_makespan
                else times[job] / (shop.weights[job] or 1e-300)
            )
            heapq.heappush(waiting, (rank, job))
        order.append(heapq.heappop(waiting)[1])
        now += times[order[-1]]
    return order


def first_timetable(shop: FleetData, start: Solution | None) -> Timetable | None:
    if start is not None and (table := Timetable.of(shop, plan_in(shop, start))):
        return table
    order = urgency_order(shop)
    at_once = len(order) if shop.by_makespan else 2 * len(shop.vehicles) or len(shop.machines)
    return _dispatched(shop, order, at_once) or _dispatched(shop, order, 1)


def _dispatched(shop: FleetData, order: list[int], at_once: int) -> Timetable | None:
    """Of the first `at_once` unfinished jobs, always move on the one that is ready first."""
    table, unstarted = Timetable(shop), list(enumerate(order))[::-1]
    active: list[tuple[int, int, int]] = []
    while active or unstarted:
        while unstarted and len(active) < at_once:
            rank, job = unstarted.pop()
            heapq.heappush(active, (shop.release[job], rank, shop.first[job]))
        _, rank, operation = heapq.heappop(active)
        try:
            table.deliver(operation, None)
        except Stuck:
            return None
        table.process(operation)
        if operation + 1 in shop.steps(order[rank]):
            heapq.heappush(active, (table.ready[order[rank]], rank, operation + 1))
    return table


def all_bounds(problem: AgvShop) -> Bounds:
    shop = FleetData(problem)
    first = first_timetable(shop, None)
    return {
        "lower": lower_bounds(shop),
        "upper": {"constructed": first.candidate().objective} if first else {},
    }
