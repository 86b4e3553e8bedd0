"""The checker: the rules and the exact value of a layout plan, sharing nothing with the kernels."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from operator import mul

import numpy as np

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.faults import Faults, refuse_another_problem
from jaxopt_cells.core.schema import Number, parse
from jaxopt_cells.fuzzy.numbers import FuzzyNumber, Shapes
from jaxopt_cells.models.layout.problem import Layout, groups_of
from jaxopt_cells.models.layout.solution import Placement
from jaxopt_cells.models.uncertain.amounts import expected_value
from jaxopt_cells.models.uncertain.criterion import credibility_within


def check(problem: Layout, solution: object) -> Number:
    """Return the criterion's value, or raise `InvalidSolution` with every broken rule."""
    return _value(problem, *cost_terms(problem, solution))


def cost_terms(problem: Layout, solution: object) -> tuple[Number, list[FuzzyNumber], list[Number]]:
    """The crisp cost of a valid plan, its fuzzy demands, and the cost of a unit of each."""
    periods, faults = parse(Placement, solution).periods, Faults()
    if len(periods) != problem.periods:
        faults.add(f"the plan has {len(periods)} periods, but the problem has {problem.periods}")
    for number, places in enumerate(periods, 1):
        _check_period(problem, places, number, faults)
    faults.raise_any()
    for number, places in enumerate(periods, 1):
        _check_groups(problem, places, number, faults)
    faults.raise_any()

    crisp = [
        facility.move_cost
        for facility in problem.facilities
        for before, after in pairwise([facility.start_at, *(places[facility.name] for places in periods)])
        if before not in (None, after)
    ]
    for flows, places in zip(problem.flows, periods, strict=False):
        spots = [places[facility.name] for facility in problem.facilities]
        crisp += [
            _total(map(mul, row, _distances(problem, a, spots))) for row, a in zip(flows, spots, strict=True)
        ]
    demands, weights = [], []
    for product in problem.products:
        for demand, places in zip(product.demand, periods, strict=True):
            legs = pairwise(places[name] for name in product.route)
            weight = product.unit_cost * _total(_distances(problem, a, [b])[0] for a, b in legs)
            if isinstance(demand, FuzzyNumber):
                demands.append(demand)
                weights.append(weight)
            else:
                crisp.append(demand * weight)
    return _total(crisp), demands, weights


def _check_period(problem: Layout, places: dict[str, int], number: int, faults: Faults) -> None:
    def fault(text: str, *facilities: str) -> None:
        faults.add(f"period {number}: {text}", *((number, name) for name in facilities))

    known = {facility.name for facility in problem.facilities}
    refuse_another_problem("facility", places, known)
    holders: dict[int, str] = {}
    for name, location in places.items():
        if name not in known:
            fault(f"unknown facility {shown(name)}", name)
        elif not 1 <= location <= problem.locations:
            fault(f"{shown(name)} is at {location}, but the locations are 1 to {problem.locations}", name)
        elif (holder := holders.setdefault(location, name)) != name:
            fault(f"{shown(holder)} and {shown(name)} share location {location}", name, holder)
    for facility in problem.facilities:
        if (name := facility.name) not in places:
            fault(f"{shown(name)} has no location")
        elif facility.fixed_at not in (None, places[name]):
            fault(f"{shown(name)} is at {places[name]}, but is fixed at {facility.fixed_at}", name)


def _check_groups(problem: Layout, places: dict[str, int], number: int, faults: Faults) -> None:
    for group, members in groups_of(problem).items():
        assert problem.grid is not None
        names = [problem.facilities[member].name for member in members]
        apart = {divmod(places[name] - 1, problem.grid.columns): name for name in names}
        del apart[first := next(iter(apart))]
        reached = [first]
        for row, column in reached:
            sides = (row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1)
            reached += [side for side in sides if apart.pop(side, None)]
        if stray := next(iter(apart.values()), None):
            faults.add(
                f"period {number}: the group {shown(group)} is not in one piece: {shown(stray)} at "
                f"{places[stray]} is not connected to {shown(names[0])} at {places[names[0]]}",
                (number, stray),
            )


def _distances(problem: Layout, origin: int, targets: Sequence[int]) -> list[Number]:
    if (grid := problem.grid) is None:
        assert problem.distances is not None
        return [problem.distances[origin - 1][target - 1] for target in targets]
    row, column = divmod(origin - 1, grid.columns)
    cells = (divmod(target - 1, grid.columns) for target in targets)
    return [abs(row - r) * grid.cell_height + abs(column - c) * grid.cell_width for r, c in cells]


def _total(terms: Iterable[Number]) -> Number:
    """Exact for whole numbers, and rounded once otherwise."""
    terms = list(terms)
    total = sum(terms)
    return total if isinstance(total, int) else math.fsum(terms)


def _value(problem: Layout, crisp: Number, demands: list[FuzzyNumber], weights: list[Number]) -> Number:
    criterion, shapes, slopes = problem.criterion, Shapes.of(demands), np.array(weights, float)

    def chance_value(confidence: float) -> Number:
        return _total([crisp, *(slopes * np.maximum(shapes.critical(confidence), 0)).tolist()])

    if criterion.confidence is not None:
        return chance_value(criterion.confidence)
    if criterion.budget is None:
        return _total([crisp, *map(mul, weights, map(expected_value, demands))])
    return credibility_within(criterion.budget, np.vectorize(chance_value, [object]))
