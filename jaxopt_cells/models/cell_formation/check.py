"""The checker: the rules of a design in exact fractions, sharing nothing with the search."""

import math
from collections import Counter
from fractions import Fraction

from jaxopt_cells.core.errors import InvalidSolution, shown
from jaxopt_cells.core.schema import parse
from jaxopt_cells.core.ticks import fraction
from jaxopt_cells.models.cell_formation.problem import CellFormation, effective_rate
from jaxopt_cells.models.cell_formation.solution import Design


def check(problem: CellFormation, solution: object) -> float:
    """Return the objective, or raise `InvalidSolution` for the first broken rule."""
    design = parse(Design, solution)
    _check_names("machine", [machine.name for machine in problem.machines], design.machines, problem.cells)
    _check_names("part", [part.name for part in problem.parts], design.parts, problem.cells)
    machines_in, parts_in = Counter(design.machines.values()), Counter(design.parts.values())
    for cell, count in machines_in.items():
        if count > (problem.max_machines_per_cell or count):
            raise InvalidSolution(
                f"cell {cell} has {count} machines, but the limit is {problem.max_machines_per_cell}"
            )
    inside = [
        (name, part)
        for part in problem.parts
        for name in part.machines
        if design.machines[name] == design.parts[part.name]
    ]

    if problem.objective == "efficacy":
        for cell in sorted(machines_in.keys() ^ parts_in.keys()):
            raise InvalidSolution(
                f"cell {cell} has {'machines but no part' if machines_in[cell] else 'parts but no machine'}"
            )
        voids = sum(count * parts_in[cell] for cell, count in machines_in.items()) - len(inside)
        return len(inside) / (sum(len(part.machines) for part in problem.parts) + voids)

    rates = {rate: fraction(rate or 0) for rate in {part.arrival_rate for part in problem.parts}}
    loads = {machine.name: Fraction() for machine in problem.machines}
    for name, part in inside:
        loads[name] += rates[part.arrival_rate]
    for machine in problem.machines:
        if loads[machine.name] >= effective_rate(machine):
            raise InvalidSolution(
                f"machine {shown(machine.name)} is unstable: its in-cell load {float(loads[machine.name])} "
                f"is not below its effective rate {float(effective_rate(machine))}"
            )
    return math.fsum(loads[machine.name] / effective_rate(machine) for machine in problem.machines) / len(
        loads
    )


def _check_names(kind: str, names: list[str], cells: dict[str, int], most: int | None) -> None:
    known = set(names)
    for name, cell in cells.items():
        if name not in known:
            raise InvalidSolution(f"unknown {kind} {shown(name)}")
        if not 1 <= cell <= (most or cell):
            allowed = f"the cells are 1 to {most}" if most else "cells count from 1"
            raise InvalidSolution(f"{kind} {shown(name)} is in cell {cell}, but {allowed}")
    for name in names:
        if name not in cells:
            raise InvalidSolution(f"{kind} {shown(name)} has no cell")
