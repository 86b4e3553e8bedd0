"""Awkward random workshops, and an optimum by brute force that shares no code with the package."""

import itertools
import random
from fractions import Fraction

import jaxopt_cells as jc


def awkward_workshop(seed, efficacy, machines=4, parts=4):
    """With idle machines, parts that visit nothing, and loads that land exactly on a rate."""
    draw, names = random.Random(seed), [f"M{i}" for i in range(machines)]
    cells = draw.choice([2, 3])
    failures = [{}, {"mtbf": 3, "mttr": 1}, {"mtbf": 5, "mttr": 0}]
    return jc.CellFormation(
        objective="efficacy" if efficacy else "utilisation",
        cells=cells,
        max_machines_per_cell=draw.choice([None, -(-machines // cells), machines - 1]),
        machines=[
            {"name": name, "service_rate": draw.choice([3, 4, 6, 8]) * (parts // 4) / 10}
            | draw.choice(failures)
            for name in names
        ],
        parts=[
            {
                "name": f"P{i}",
                "arrival_rate": draw.choice([0.1, 0.2, 0.3]),
                "machines": draw.sample(names, draw.randint(0, 4)),
            }
            for i in range(parts)
        ],
    )


def value(problem, design):
    """The objective of a design from 0, or None."""
    machines, parts = list(design[: len(problem.machines)]), list(design[len(problem.machines) :])
    if max(map(machines.count, machines)) > (problem.max_machines_per_cell or len(machines)):
        return None
    served = [
        [
            part
            for part, cell in zip(problem.parts, parts, strict=True)
            if cell == own and machine.name in part.machines
        ]
        for machine, own in zip(problem.machines, machines, strict=True)
    ]
    if problem.objective == "efficacy":
        inside, area = sum(map(len, served)), sum(map(parts.count, machines))
        visits = sum(len(part.machines) for part in problem.parts)
        return inside / (visits + area - inside) if set(machines) == set(parts) else None
    shares = [
        sum(Fraction(str(part.arrival_rate)) for part in own)
        / Fraction(str(machine.service_rate))
        * (1 + Fraction(machine.mttr or 0, machine.mtbf or 1))
        for machine, own in zip(problem.machines, served, strict=True)
    ]
    return float(sum(shares) / len(shares)) if max(shares) < 1 else None


def brute_force(problem):
    designs = itertools.product(range(problem.cells), repeat=len(problem.machines) + len(problem.parts) - 1)
    return max((found for rest in designs if (found := value(problem, (0, *rest))) is not None), default=None)
