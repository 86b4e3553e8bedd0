"""How `auto` and `exact` begin on a flow shop."""

from typing import NamedTuple

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.flow_shop.bounds import lower_bounds
from jaxopt_cells.models.flow_shop.construct import first_orders, first_sequence
from jaxopt_cells.models.flow_shop.numbered import FlowData, Orders
from jaxopt_cells.search.findings import Findings


class First(NamedTuple):
    sequence: list[int]
    orders: Orders
    lowest: int
    """The bound, in ticks."""


def report_first_sequence(shop: FlowData, found: Findings, start: Solution | None) -> First:
    """Report it and the bound."""
    first = First(first_sequence(shop, start), first_orders(shop, start), max(lower_bounds(shop).values()))
    found.offer(shop.candidate(first.sequence, first.orders))
    found.prove_bound(shop.ticks.time(first.lowest))
    return first
