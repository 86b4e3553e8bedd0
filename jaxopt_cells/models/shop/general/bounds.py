"""Lower bounds under the general rules. Each leaves out what only makes a plan later."""

from jaxopt_cells.core.schema import Number
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.models.shop.bounds import EarliestTimes, lower_bounds, obstacle
from jaxopt_cells.models.shop.general.data import GeneralData
from jaxopt_cells.models.shop.hours import NEVER
from jaxopt_cells.models.shop.timetable import name_of


class EarliestGeneralTimes(EarliestTimes):
    def __init__(self, data: GeneralData) -> None:
        self.ready, self.finishes = list(data.release), [0] * len(data.jobs)
        self.without_room: list[int] = []
        """The nodes for which no calendar has room."""
        arrival, passed_on = dict[int, int](), dict[int, int]()
        for node in filter(data.steps.__contains__, data.in_order):
            job, before = data.job_of[node], data.before[node]
            earlier = [arrival[other] for other in before] or [
                self.finishes[other] for other in data.jobs_before[job]
            ]
            self.ready[node] = ready = max([data.release[node], *earlier])
            if ready >= NEVER:
                arrival[node] = passed_on[node] = self.finishes[job] = NEVER
                continue
            times = [
                data.timed(node, option, ready, time) for option, (time, _) in enumerate(data.options[node])
            ]
            end = data.fixed_ends.get(node, min(own[2] for own in times))
            leaving = end = max([end, *(passed_on[other] for other in before)])
            if node in data.transfers and end < NEVER:
                firsts = (
                    data.first_pieces_done(node, option, own[1])
                    for option, own in enumerate(times)
                    if own[2] < NEVER
                )
                leaving = min(end, *firsts)
            arrival[node], passed_on[node] = data.passed_on(node, leaving), data.passed_on(node, end)
            self.finishes[job] = max(self.finishes[job], passed_on[node])
            self.without_room += [node] if passed_on[node] >= NEVER else []


def general_obstacle(data: GeneralData, earliest: EarliestGeneralTimes) -> str | None:
    if earliest.without_room:
        name = name_of(data, earliest.without_room[0])
        return f"even without the other jobs, no shift that is left has room for {name}"
    return obstacle(data, earliest)


def general_bounds(data: GeneralData, earliest: EarliestGeneralTimes) -> dict[str, Number]:
    bounds = {name: exact(bound) for name, bound in lower_bounds(data, earliest).items()}
    if "makespan" in data.weights and data.pool_sizes:
        terms = data.terms(earliest.finishes, setups=0)
        busiest = data.objective(terms | {"makespan": max(terms["makespan"], _busiest_pool(data))})
        bounds["resources"] = max(bounds["resources"], busiest)
    least_cost = data.price("cost") * sum(min(extra.cost for extra in own) for own in data.extras.values())
    return {name: plain(bound + least_cost) for name, bound in bounds.items()}


def _busiest_pool(data: GeneralData) -> int:
    work = [0] * len(data.pool_sizes)
    for node in (node for node in data.steps if node not in data.fixed_ends):
        ways = list(zip(data.options[node], data.extras[node], strict=True))
        for pool in {*dict(ways[0][1].pools), ways[0][1].setter} - {None}:
            work[pool or 0] += min(
                time * dict(extra.pools).get(pool or 0, 0) + (extra.attended if extra.setter == pool else 0)
                for (time, _), extra in ways
            )
    return max(-(-own // size) for own, size in zip(work, data.pool_sizes, strict=True))
