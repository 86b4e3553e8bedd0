"""A valid sequence in the order of one that is partial, or no longer fits. New parts end their family."""

from typing import Any

from jaxopt_cells.core.faults import refuse_another_problem
from jaxopt_cells.core.schema import parse
from jaxopt_cells.models.flow_shop.check import Sequence
from jaxopt_cells.models.flow_shop.problem import FlowShop, Part, cells_in
from jaxopt_cells.models.record import Restart


def repair(problem: FlowShop, solution: Any) -> Restart:
    earlier, parts = parse(Sequence, solution), {part.name: part for part in problem.parts}
    refuse_another_problem("part", [choice.part for choice in earlier.sequence], parts)
    plans = {choice.part: choice.plan for choice in reversed(earlier.sequence)}
    families: dict[str | None, list[dict[str, Any]]] = {}
    for name in dict.fromkeys([*(choice.part for choice in earlier.sequence), *parts]):
        if part := parts.get(name):
            families.setdefault(part.family, []).append(
                {"part": name, "plan": _plan(part, plans.get(name, 0))}
            )
    repaired: dict[str, Any] = {"sequence": [choice for own in families.values() for choice in own]}
    if problem.family_order == "by_cell" and len(families) > 1:
        orders = {
            order.cell: order.families for order in earlier.family_orders if order.cell in cells_in(problem)
        }
        repaired["family_orders"] = [
            {
                "cell": cell,
                "families": [name for name in dict.fromkeys([*own, *families]) if name in families],
            }
            for cell, own in orders.items()
        ]
    return Restart(problem, repaired)


def _plan(part: Part, wanted: int) -> int:
    """Or else the shortest."""
    works = [sum(plan.values()) for plan in part.plans]
    return wanted if 1 <= wanted <= len(works) else works.index(min(works)) + 1
