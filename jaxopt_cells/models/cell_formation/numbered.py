"""A cell formation problem as arrays. A design is a cell from 0 for each machine, and then for each part."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.core.ticks import fraction
from jaxopt_cells.models.cell_formation.problem import CellFormation, effective_rate
from jaxopt_cells.models.cell_formation.solution import Design
from jaxopt_cells.search.findings import Candidate


class Workshop:
    def __init__(self, problem: CellFormation) -> None:
        self.problem, self.efficacy = problem, problem.objective == "efficacy"
        self.machines, self.parts = len(problem.machines), len(problem.parts)
        self.limit = min(problem.max_machines_per_cell or self.machines, self.machines)
        self.fewest_cells = -(-self.machines // self.limit)
        # One cell without machines is as good as several.
        most = min(self.machines, self.parts) if self.efficacy else self.machines + 1
        self.cells = min(problem.cells or most, most)
        number = {machine.name: i for i, machine in enumerate(problem.machines)}
        self.routes = [np.array([number[name] for name in part.machines], int) for part in problem.parts]
        self.machine_of = np.concatenate(self.routes)
        self.part_of = np.repeat(np.arange(self.parts), [len(route) for route in self.routes])
        """With `machine_of`, each visit."""

        arrivals = [fraction(1 if self.efficacy else part.arrival_rate or 0) for part in problem.parts]
        services = [
            fraction(self.parts + 1) if self.efficacy else effective_rate(m) for m in problem.machines
        ]
        scale = math.lcm(*{rate.denominator for rate in arrivals})
        self._ticks = [int(rate * scale) for rate in arrivals]
        self._stable = [math.ceil(rate * scale) - 1 for rate in services]
        self.arrival, self.service = np.array(arrivals, float), np.array(services, float)
        self.share = (
            np.ones(len(self.part_of))
            if self.efficacy
            else self.arrival[self.part_of] / self.service[self.machine_of]
        )
        """By visit: of the machine's effective rate."""
        self._scale = scale
        self.rate, self.capacity, self.unit = self.whole_rates(2**56)

    def whole_rates(self, highest: int) -> tuple[NDArray, NDArray, float]:
        """The parts' rates, the machines' highest stable loads, and their unit, with no sum above `highest`.

        If the decimals are too fine for that, the rounding keeps every stable design here truly stable.
        """
        step = -(-sum(self._ticks) // (highest - self.parts))
        rates = [-(-ticks // step) for ticks in self._ticks]
        capacities = [min(ticks // step, highest) for ticks in self._stable]
        return np.array(rates), np.array(capacities), step / self._scale

    @cached_property
    def demand(self) -> NDArray:
        """By machine and part: `share`, or 0."""
        matrix = np.zeros((self.machines, self.parts), np.float32)
        matrix[self.machine_of, self.part_of] = self.share
        return matrix

    def inside(self, designs: NDArray) -> NDArray:
        return designs[..., self.machine_of] == designs[..., self.machines + self.part_of]

    def loads(self, design: NDArray) -> NDArray:
        load, inside = np.zeros(self.machines, np.int64), self.inside(design)
        np.add.at(load, self.machine_of[inside], self.rate[self.part_of[inside]])
        return load

    def sizes(self, design: NDArray) -> list[NDArray]:
        """The machines in each cell, and the parts."""
        return [np.bincount(side, minlength=self.cells) for side in np.split(design, [self.machines])]

    def ratio(self, design: NDArray) -> tuple[int, int]:
        """The two sides of the efficacy's fraction."""
        (machines, parts), inside = self.sizes(design), int(self.inside(design).sum())
        return inside, len(self.part_of) + int(machines @ parts) - inside

    def objective(self, design: NDArray) -> float | None:
        """None if the design is infeasible."""
        machines, parts = self.sizes(design)
        if machines.max() > self.limit:
            return None
        if self.efficacy:
            return None if ((machines == 0) != (parts == 0)).any() else int.__truediv__(*self.ratio(design))
        stable = (self.loads(design) <= self.capacity).all()
        return math.fsum(self.share[self.inside(design)]) / self.machines if stable else None

    def candidate(self, design: NDArray | None) -> Candidate | None:
        if design is None or (objective := self.objective(design)) is None:
            return None
        return Candidate(objective, lambda: self.solution(design))

    def solution(self, design: NDArray) -> Solution:
        cells, problem = iter((in_order(design) + 1).tolist()), self.problem
        sides = {"machines": problem.machines, "parts": problem.parts}
        return {side: {item.name: next(cells) for item in items} for side, items in sides.items()}  # type: ignore[attr-defined]

    def design(self, solution: Solution) -> NDArray:
        """The decisions in a valid solution."""
        given = Design.model_validate(solution)
        cells = [given.machines[machine.name] for machine in self.problem.machines]
        number = {cell: i for i, cell in enumerate(dict.fromkeys(cells))}
        cells += [given.parts[part.name] for part in self.problem.parts]
        return np.array([number.get(cell, len(number)) for cell in cells])


def in_order(design: NDArray) -> NDArray:
    """The same design, with its cells numbered as they first appear."""
    _, first, labels = np.unique(design, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[labels]
