"""Sequences that need no kernel: a first one, all of them, and random ones."""

import math
from collections.abc import Iterator
from itertools import chain, permutations, product

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.flow_shop.numbered import FlowData, Orders
from jaxopt_cells.search.findings import Candidate


def first_sequence(shop: FlowData, start: Solution | None) -> list[int]:
    """The start if there is one. Otherwise shortest plans, in the order of Palmer's slope at both levels."""
    if start is not None:
        return shop.sequence_in(start)

    def slope(plan: int) -> int:
        return sum((shop.machines - 1 - 2 * machine) * time for machine, time in shop.routes[plan])

    def work(plan: int) -> int:
        return sum(time for _, time in shop.routes[plan])

    groups = [
        sorted((min(shop.plans(i), key=work) for i in shop.members(f)), key=slope) for f in shop.families
    ]
    return list(chain.from_iterable(sorted(groups, key=lambda plans: sum(map(slope, plans)) / len(plans))))


def first_orders(shop: FlowData, start: Solution | None) -> Orders:
    """Those that go with `first_sequence`."""
    return shop.alike(first_sequence(shop, None)) if start is None else shop.orders_in(start)


def few_sequences(shop: FlowData, most: int) -> bool:
    """Whether there are at most this many ways to decide everything."""
    ordered = [*[shop.families] * shop.cells, *map(shop.members, shop.families)]
    log_orders = sum(math.lgamma(len(group) + 1) for group in ordered)
    log_plans = sum(math.log(len(shop.plans(part))) for part in range(shop.parts))
    return log_orders + log_plans <= math.log(max(most, 1))


def all_candidates(shop: FlowData) -> Iterator[Candidate]:
    for sequence in all_sequences(shop):
        # The first cell follows the sequence.
        for others in product(*(permutations(shop.families) for _ in range(shop.cells - 1))):
            yield shop.candidate(sequence, [shop.split(sequence)[0], *map(list, others)])


def all_sequences(shop: FlowData) -> Iterator[list[int]]:
    groups = [
        [plans for parts in permutations(shop.members(family)) for plans in product(*map(shop.plans, parts))]
        for family in shop.families
    ]
    for order in permutations(groups):
        yield from (list(chain.from_iterable(choice)) for choice in product(*order))


def random_decisions(shop: FlowData, count: int, random: np.random.Generator) -> tuple[NDArray, NDArray]:
    """Rows of the two arguments of `FlowData.joined`."""
    first = np.array(shop.first_plan[:-1])
    plans = first + random.integers(np.diff(shop.first_plan), size=(count, shop.parts))
    order = np.argsort(np.array(shop.family_of)[first] + random.random(plans.shape), axis=1)
    return random.permuted(np.tile(shop.families, (count, 1)), axis=1), np.take_along_axis(plans, order, 1)
