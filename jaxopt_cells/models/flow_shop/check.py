"""The checker: the rules of the flow shop in plain Python, sharing nothing with the search."""

from collections import Counter
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

from pydantic import BaseModel

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.faults import Faults, refuse_another_problem
from jaxopt_cells.core.schema import Name, Number, Whole, parse
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.models.flow_shop.problem import FlowShop, Part, cells_in


class Choice(BaseModel):
    part: Name
    plan: Whole = 1


class CellOrder(BaseModel):
    cell: Name | None
    families: list[Name]


class Sequence(BaseModel):
    """Any other key follows from these, and is ignored."""

    sequence: list[Choice]
    family_orders: list[CellOrder] = []


class Visit(NamedTuple):
    part: Part
    plan: int
    machine: str
    previous: str | None  # family
    free: int | Fraction
    setup: int | Fraction
    start: int | Fraction
    end: int | Fraction


def check(problem: FlowShop, solution: object) -> Number:
    """Return the makespan, or raise `InvalidSolution` with every broken rule."""
    return plain(max((visit.end for visit in visits(problem, solution)), default=0))


def setup_times(problem: FlowShop) -> Callable[[str | None, str | None, str], Number]:
    """By the family before, the family after and the machine."""
    setups = {(setup.from_, setup.to, setup.machine): setup.time for setup in problem.setups}

    def setup_time(before: str | None, family: str | None, machine: str) -> Number:
        if family is None or before == family:
            return 0
        return setups.get((before, family, machine), setups.get((before, family, None), 0))

    return setup_time


def visits(problem: FlowShop, solution: object) -> Iterator[Visit]:
    """Each operation at its earliest time, in exact numbers. None comes before one that it waits for."""
    setup_time = setup_times(problem)
    last: dict[str, Visit] = {}
    ready: dict[str, int | Fraction] = {}
    for part, plan, machine in _operations(problem, parse(Sequence, solution)):
        family, free = (last[machine].part.family, last[machine].end) if machine in last else (None, 0)
        setup = exact(setup_time(family, part.family, machine))
        start = max(ready.get(part.name, 0), free + setup)
        ready[part.name] = start + exact(part.plans[plan - 1][machine])
        last[machine] = Visit(part, plan, machine, family, free, setup, start, ready[part.name])
        yield last[machine]


def _operations(problem: FlowShop, decisions: Sequence) -> list[tuple[Part, int, str]]:
    """Part by part. Where cells have orders of their own, machine by machine."""
    place = {machine.name: i for i, machine in enumerate(problem.machines)}
    faults = Faults()
    operations = [
        (part, plan, machine)
        for part, plan in _valid_sequence(problem, decisions.sequence, faults)
        for machine in sorted(part.plans[plan - 1], key=place.__getitem__)
        if part.plans[plan - 1][machine]
    ]
    if not decisions.family_orders:
        faults.raise_any()
        return operations
    cell_of = {machine.name: machine.cell for machine in problem.machines}
    visitors: dict[str | None, dict[str | None, None]] = {cell: {} for cell in cells_in(problem)}
    for part, _, machine in operations:
        visitors[cell_of[machine]][part.family] = None
    orders = {cell: list(families) for cell, families in visitors.items()}
    orders |= _valid_orders(problem, decisions.family_orders, orders, faults)
    faults.raise_any()
    turn = {(cell, family): i for cell, families in orders.items() for i, family in enumerate(families)}
    return sorted(operations, key=lambda row: (place[row[2]], turn[cell_of[row[2]], row[0].family]))


def _valid_orders(
    problem: FlowShop, given: list[CellOrder], in_sequence: dict[str | None, list], faults: Faults
) -> dict[str | None, list]:
    """`in_sequence` has, for each cell, the families that visit it, in the order of the sequence."""
    orders: dict[str | None, list] = {}
    known = set(problem.families)
    for order in given:
        cell, listed = f"cell {shown(order.cell)}", Counter(order.families)
        if order.cell not in in_sequence:
            faults.add(f"unknown {cell}")
            continue
        if order.cell in orders:
            faults.add(f"{cell} has two orders of families")
        known_before = len(faults)
        for family, count in listed.items():
            if family not in known:
                faults.add(f"{cell}: unknown family {shown(family)}")
            if count > 1:
                faults.add(f"{cell}: family {shown(family)} is in its order twice")
        for visitor in in_sequence[order.cell]:
            if visitor not in listed:
                faults.add(f"{cell}: family {shown(visitor)} visits it, but is not in its order")
        visiting = set(in_sequence[order.cell])
        orders[order.cell] = [family for family in order.families if family in visiting]
        is_its_own = len(faults) == known_before and orders[order.cell] != in_sequence[order.cell]
        if problem.family_order == "shared" and is_its_own:
            faults.add(
                f'{cell} orders the families in its own way, but the problem\'s family_order is not "by_cell"'
            )
    return orders


def _valid_sequence(problem: FlowShop, sequence: list[Choice], faults: Faults) -> list[tuple[Part, int]]:
    """Without the choices that name no plan."""
    parts = {part.name: part for part in problem.parts}
    refuse_another_problem("part", [choice.part for choice in sequence], parts)
    chosen: dict[str, int] = {}
    families: dict[str | None, None] = {}  # the one in progress is last
    for choice in sequence:
        if (part := parts.get(choice.part)) is None:
            faults.add(f"unknown part {shown(choice.part)}", choice.part)
            continue
        if part.name in chosen:
            faults.add(f"part {shown(part.name)} is in the sequence twice", part.name)
            continue
        if not 1 <= choice.plan <= len(part.plans):
            plans = f"its plans are 1 to {len(part.plans)}"
            faults.add(f"part {shown(part.name)} has no plan {choice.plan}: {plans}", part.name)
        if part.family in families and part.family != (between := next(reversed(families))):
            intruder = f"{shown(between)} comes before its part {shown(part.name)}"
            faults.add(f"family {shown(part.family)} is broken: {intruder}", part.name)
            del families[part.family]
        chosen[part.name], families[part.family] = choice.plan, None
    for name in parts:
        if name not in chosen:
            faults.add(f"part {shown(name)} is missing")
    return [(parts[name], plan) for name, plan in chosen.items() if 1 <= plan <= len(parts[name].plans)]
