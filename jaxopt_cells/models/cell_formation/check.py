"""The checker: the rules of a design in exact fractions, sharing nothing with the search."""

import math
from collections import Counter
from fractions import Fraction

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.faults import Faults, refuse_another_problem
from jaxopt_cells.core.schema import parse
from jaxopt_cells.core.ticks import fraction
from jaxopt_cells.models.cell_formation.problem import CellFormation, effective_rate
from jaxopt_cells.models.cell_formation.solution import Design


def check(problem: CellFormation, solution: object) -> float:
    """Return the objective, or raise `InvalidSolution` with every broken rule."""
    design, faults = parse(Design, solution), Faults()
    for kind, listed, cells in (
        ("machine", problem.machines, design.machines),
        ("part", problem.parts, design.parts),
    ):
        _check_names(kind, [one.name for one in listed], cells, problem.cells, faults)
    machines_in, parts_in = Counter(design.machines.values()), Counter(design.parts.values())
    for cell, count in machines_in.items():
        if count > (most := problem.max_machines_per_cell or count):
            faults.add(f"cell {cell} has {count} machines, but the limit is {most}", *_members(design, cell))
    inside = [
        (name, part)
        for part in problem.parts
        for name in part.machines
        if name in design.machines and design.machines[name] == design.parts.get(part.name)
    ]

    if problem.objective == "efficacy":
        for cell in sorted(machines_in.keys() ^ parts_in.keys()):
            lack = "machines but no part" if machines_in[cell] else "parts but no machine"
            faults.add(f"cell {cell} has {lack}", *_members(design, cell))
        faults.raise_any()
        voids = sum(count * parts_in[cell] for cell, count in machines_in.items()) - len(inside)
        return len(inside) / (sum(len(part.machines) for part in problem.parts) + voids)

    rates = {rate: fraction(rate or 0) for rate in {part.arrival_rate for part in problem.parts}}
    loads = {machine.name: Fraction() for machine in problem.machines}
    for name, part in inside:
        loads[name] += rates[part.arrival_rate]
    for machine in problem.machines:
        if loads[machine.name] >= effective_rate(machine):
            faults.add(
                f"machine {shown(machine.name)} is unstable: its in-cell load {float(loads[machine.name])} "
                f"is not below its effective rate {float(effective_rate(machine))}",
                ("machine", machine.name),
            )
    faults.raise_any()
    return math.fsum(loads[machine.name] / effective_rate(machine) for machine in problem.machines) / len(
        loads
    )


def _members(design: Design, cell: int) -> list[tuple[str, str]]:
    """Its machines or, if it has none, its parts."""
    machines = [("machine", name) for name, own in design.machines.items() if own == cell]
    return machines or [("part", name) for name, own in design.parts.items() if own == cell]


def _check_names(
    kind: str, names: list[str], cells: dict[str, int], most: int | None, faults: Faults
) -> None:
    known = set(names)
    refuse_another_problem(kind, cells, known)
    for name, cell in cells.items():
        if name not in known:
            faults.add(f"unknown {kind} {shown(name)}", (kind, name))
        elif not 1 <= cell <= (most or cell):
            allowed = f"the cells are 1 to {most}" if most else "cells count from 1"
            faults.add(f"{kind} {shown(name)} is in cell {cell}, but {allowed}", (kind, name))
    for name in names:
        if name not in cells:
            faults.add(f"{kind} {shown(name)} has no cell")
