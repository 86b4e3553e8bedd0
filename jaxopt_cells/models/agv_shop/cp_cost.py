"""The objective "cost-time" as a CP-SAT model. A vehicle's legs form a circuit, and paths are choices."""

import heapq
import math
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import permutations
from typing import Any

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.schema import Number, Solution
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.models.agv_shop.check import check
from jaxopt_cells.models.agv_shop.cp_makespan import Formulation, horizon
from jaxopt_cells.models.agv_shop.numbered import FleetData
from jaxopt_cells.models.agv_shop.transport import Transport, Way
from jaxopt_cells.search.findings import Candidate, Findings

Route = tuple[tuple[int, int, Way], ...]
"""Its hops, each from one station to another by a path."""
_MOST_ROUTES, _LARGEST_VALUE = 200_000, 2**53


def efficient_routes(transport: Transport, origin: int) -> dict[int, list[Route]]:
    """By destination, the routes that no other beats in both time and cost."""
    found: dict[int, list[Route]] = defaultdict(list)
    cheapest: dict[int, Any] = {}
    heap: list[tuple[Any, Any, int, Route]] = [(0, 0, origin, ())]
    while heap:
        time, cost, a, route = heapq.heappop(heap)
        if cost >= cheapest.get(a, math.inf):
            continue
        cheapest[a] = cost
        found[a].append(route)
        for b in range(len(transport.names)):
            for way in transport.ways.get((a, b), ()):
                heapq.heappush(heap, (time + way.time, cost + way.cost, b, (*route, (a, b, way))))
        _refuse_many(len(heap))
    return found


def _refuse_many(routes: int) -> None:
    if routes > _MOST_ROUTES:
        raise InputError(
            f'exact: there would be more than {_MOST_ROUTES:,} empty runs to choose from; use "auto"'
        )


class CostFormulation(Formulation):
    def __init__(self, shop: FleetData) -> None:
        self._loaded: dict[int, list[tuple[Any, Route]]] = defaultdict(list)
        self._empty: dict[int, list[tuple[Any, Route]]] = defaultdict(list)
        self._successors: dict[tuple[int, int], list[tuple[Any, int]]] = defaultdict(list)
        """By vehicle and operation, where -1 is the depot."""
        super().__init__(shop, 0, horizon(shop))
        self._set_objective()

    def _ways(self, a: int, b: int, here: Any, there: Any) -> list[tuple[Way, list[Any]]]:
        ways = [(way, self.model.new_bool_var("")) for way in self._shop.transport.ways[a, b]]
        for way, flag in ways:
            self.model.add_bool_and(here, there).only_enforce_if(flag)
            self._loaded[len(self._steps)].append((flag, ((a, b, way),)))
        return [(way, [flag]) for way, flag in ways]

    def _add_empty_runs(self) -> None:
        shop, model, depot = self._shop, self.model, self._shop.transport.depot
        places = [model.new_int_var(0, len(shop.transport.names) - 1, "") for _ in self._steps]
        free = [model.new_int_var(0, self._highest, "") for _ in self._steps]
        routes, count = {a: efficient_routes(shop.transport, a) for a in {depot, *shop.station}}, 0
        for i, step in enumerate(self._steps):
            runs = [(a, b, own) for a in routes for b in step.origins for own in routes[a][b]]
            for a, b, route in runs:
                _refuse_many(count := count + 1)
                self._empty[i].append((flag := model.new_bool_var(""), route))
                model.add(places[i] == a).only_enforce_if(flag)
                model.add_bool_and(step.origins[b]).only_enforce_if(flag)
                for vehicle, drives in step.vehicles.items():
                    time = sum(shop.duration(way.time, vehicle) for _, _, way in route)
                    model.add(step.departure >= free[i] + time).only_enforce_if(flag, drives)
            for taken in self._empty[i], self._loaded[i]:
                model.add(sum(flag for flag, _ in taken) == sum(step.vehicles.values()))
        for vehicle in range(len(shop.vehicles)):
            own = [i for i, step in enumerate(self._steps) if vehicle in step.vehicles]
            arcs = [(0, 0, is_idle := model.new_bool_var(""))]
            for i in own:
                arcs.append((i + 1, i + 1, ~self._steps[i].vehicles[vehicle]))
                model.add_implication(is_idle, ~self._steps[i].vehicles[vehicle])
            for i, j in permutations([-1, *own], 2):
                if 0 <= j < i and shop.job_of[i] == shop.job_of[j]:
                    continue
                arcs.append((i + 1, j + 1, flag := model.new_bool_var("")))
                self._successors[vehicle, i].append((flag, j))
                if j >= 0:
                    place = (
                        sum(a * there for a, there in self._steps[i].stations.items()) if i >= 0 else depot
                    )
                    model.add(places[j] == place).only_enforce_if(flag)
                    model.add(free[j] == (self._steps[i].arrival if i >= 0 else 0)).only_enforce_if(flag)
            model.add_circuit(arcs)

    def _set_objective(self) -> None:
        """Its terms are (price, variable, the variable's greatest value)."""
        shop, alpha, tick = self._shop, Fraction(exact(self._shop.problem.alpha)), self._shop.ticks.length
        terms: list[tuple[Fraction, Any, int]] = []
        for number, (job, finish) in enumerate(zip(shop.jobs, self._finishes, strict=True)):
            terms.append(((1 - alpha) * tick / len(shop.jobs), finish, self._highest))
            ready: Any = shop.release[number]
            for i in shop.steps(number):
                step, waiting = self._steps[i], self.model.new_int_var(0, self._highest, "")
                self.model.add(waiting == step.start - ready - (step.arrival - step.departure))
                terms.append((alpha * exact(job.waiting_cost) * tick, waiting, self._highest))
                terms += [
                    (alpha * exact(shop.vehicles[v].trip_cost), flag, 1) for v, flag in step.vehicles.items()
                ]
                for flag, route in (*self._loaded[i], *self._empty[i]):
                    terms.append((alpha * sum(way.cost for _, _, way in route), flag, 1))
                times = (time for _, time in shop.options[i])
                ready = step.start + sum(flag * time for flag, time in zip(step.options, times, strict=True))
        self._scale = math.lcm(*(price.denominator for price, _, _ in terms))
        if self._scale * sum(price * most for price, _, most in terms) > _LARGEST_VALUE:
            raise InputError('exact: the costs and times have too many digits; round them, or use "auto"')
        self.model.minimize(sum(int(price * self._scale) * variable for price, variable, _ in terms))

    def _solution(self, values: Sequence[int]) -> Solution:
        shop, time, stations = self._shop, self._shop.ticks.time, self._shop.transport.names

        def chosen(choices: Any) -> Any:
            return next((choice for flag, choice in choices if values[flag.index]), -1)

        names = [
            {"job": shop.jobs[job].name, "step": i - shop.first[job] + 1} for i, job in enumerate(shop.job_of)
        ]
        operations, legs = [], []
        for name, step, options in zip(names, self._steps, shop.options, strict=True):
            (machine, ticks), start = (
                chosen(zip(step.options, options, strict=True)),
                values[step.start.index],
            )
            operations.append(
                name | {"machine": shop.machines[machine], "start": time(start), "end": time(start + ticks)}
            )
        for number, vehicle in enumerate(shop.vehicles):
            i, now = -1, 0
            while (i := chosen(self._successors[number, i])) >= 0:
                hops = [({"job": None, "step": None}, hop) for hop in chosen(self._empty[i])]
                for load, (a, b, way) in [*hops, (names[i], *chosen(self._loaded[i]))]:
                    start = now if load["job"] is None else values[self._steps[i].departure.index]
                    now = start + shop.duration(way.time, number)
                    path = {"from": stations[a], "to": stations[b], "path": way.number}
                    legs.append(
                        {"vehicle": vehicle.name, **load, **path, "start": time(start), "end": time(now)}
                    )
        return {"operations": operations, "legs": legs}

    def report(self, values: Sequence[int], found: Findings) -> None:
        solution = self._solution(values)
        found.offer(Candidate(check(self._shop.problem, solution), lambda: solution))

    def true_bound(self, bound: int) -> Number:
        return plain(Fraction(bound, self._scale))

    def again(self, found: Findings) -> bool:
        found.prove_optimal()  # times as they are written may round the objective away from the bound
        return False
