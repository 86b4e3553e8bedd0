"""A flow shop in whole ticks, with everything numbered."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, groupby

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jaxopt_cells.core.schema import Solution, parse
from jaxopt_cells.core.ticks import Ticks
from jaxopt_cells.models.flow_shop.check import Sequence
from jaxopt_cells.models.flow_shop.problem import FlowShop, cells_in
from jaxopt_cells.search.findings import Candidate

Route = list[tuple[int, int]]
"""Machines and times, in flow order."""
Orders = list[list[int]]
"""For each cell, all the families in its order of service."""
GENERAL = -1


def orders_may_differ(problem: FlowShop) -> bool:
    return problem.family_order == "by_cell" and len(cells_in(problem)) > 1 and len(problem.families) > 1


@dataclass(frozen=True)
class FlowData:
    """Parts are numbered family by family, and plans part by part. A sequence is a list of plans.

    Families count from 1, since 0 stands for none. Where each cell has its own order of families,
    those `Orders` go with the sequence. Otherwise all machines count as one cell.
    """

    names: list[str]
    ticks: Ticks
    machines: int
    routes: list[Route]  # by plan
    part_of: list[int]  # by plan
    family_of: list[int]  # by plan
    first_plan: list[int]  # by part, and one more
    first_part: list[int]  # by family, and one more
    setups: dict[tuple[int, int, int], int]  # by machine or `GENERAL`, earlier family and later family
    cell_of: list[int]  # by machine
    cell_names: tuple[str | None, ...]
    family_names: tuple[str | None, ...]  # from family 1; these two serve only where `by_cell`

    @classmethod
    def of(cls, problem: FlowShop) -> "FlowData":
        changes = [setup for setup in problem.setups if setup.from_ != setup.to]
        changes = changes if any(setup.time for setup in changes) else []
        times = [time for part in problem.parts for plan in part.plans for time in plan.values()]
        ticks = Ticks(times + [setup.time for setup in changes])
        machine = {machine.name: i for i, machine in enumerate(problem.machines)}
        by_cell = orders_may_differ(problem)
        cell = {name: i * by_cell for i, name in enumerate(cells_in(problem))}
        # Families of one part with no setups between them are no constraint at all.
        free = not changes and len(problem.families) == len(problem.parts) and not by_cell
        family = {name: 1 if free else i for i, name in enumerate(problem.families, 1)}
        parts = sorted(problem.parts, key=lambda part: family[part.family])
        sizes = [0] * (max(family.values()) + 1)
        for part in parts:
            sizes[family[part.family]] += 1
        return cls(
            names=[part.name for part in parts],
            ticks=ticks,
            machines=len(machine),
            routes=[
                sorted((machine[name], ticks.count(time)) for name, time in plan.items() if time)
                for part in parts
                for plan in part.plans
            ],
            part_of=[i for i, part in enumerate(parts) for _ in part.plans],
            family_of=[family[part.family] for part in parts for _ in part.plans],
            first_plan=[0, *accumulate(len(part.plans) for part in parts)],
            first_part=[0, *accumulate(sizes)],
            setups={
                (machine.get(s.machine or "", GENERAL), family.get(s.from_, 0), family[s.to]): ticks.count(
                    s.time
                )
                for s in changes
            },
            cell_of=[cell[machine.cell] for machine in problem.machines],
            cell_names=cells_in(problem),
            family_names=problem.families,
        )

    @property
    def parts(self) -> int:
        return len(self.names)

    @property
    def families(self) -> range:
        return range(1, len(self.first_part) - 1)

    @cached_property
    def cells(self) -> int:
        """How many orders of the families there are to choose."""
        return max(self.cell_of) + 1

    @property
    def by_cell(self) -> bool:
        return self.cells > 1

    @cached_property
    def stages(self) -> list[tuple[int, int]]:
        """Each unbroken run of one cell's machines, as the cell and the number after its last machine."""
        runs = [(cell, len(list(machines))) for cell, machines in groupby(self.cell_of)]
        return list(zip((cell for cell, _ in runs), accumulate(count for _, count in runs), strict=True))

    def members(self, family: int) -> range:
        return range(self.first_part[family], self.first_part[family + 1])

    def plans(self, part: int) -> range:
        return range(self.first_plan[part], self.first_plan[part + 1])

    def setup(self, machine: int, earlier: int, later: int) -> int:
        own = self.setups.get((machine, earlier, later))
        return self.setups.get((GENERAL, earlier, later), 0) if own is None else own

    @cached_property
    def plain(self) -> bool:
        """Whether it is a permutation flow shop and nothing more."""
        simple = len(self.families) == 1 and not self.setups and len(self.routes) == self.parts
        return simple and all(len(route) == self.machines for route in self.routes)

    @cached_property
    def horizon(self) -> int:
        """No makespan is longer, since within a stage each step of a path reaches a new part or machine."""
        longest = [0] * self.parts, [0] * self.machines, [0] * len(self.first_part)
        for part, route in zip(self.part_of, self.routes, strict=True):
            for machine, time in route:
                longest[0][part], longest[1][machine] = (
                    max(longest[0][part], time),
                    max(longest[1][machine], time),
                )
        for (_, _, family), time in self.setups.items():
            longest[2][family] = max(longest[2][family], time)
        return len(self.stages) * (sum(longest[0]) + sum(longest[2])) + sum(longest[1])

    @property
    def roundings(self) -> int:
        """No path adds up more times than this."""
        return len(self.stages) * (self.parts + len(self.families)) + self.machines

    def coarsened(self, horizon: int) -> tuple["FlowData", int]:
        """A copy with makespans below `horizon` and times rounded up, and the ticks in one of its own."""
        if self.horizon < horizon:
            return self, 1
        unit = -(-self.horizon // (horizon - self.roundings - 1))
        routes = [[(machine, -(-time // unit)) for machine, time in route] for route in self.routes]
        return replace(self, routes=routes, setups={k: -(-t // unit) for k, t in self.setups.items()}), unit

    def makespan(self, sequence: list[int], orders: Orders | None = None) -> int:
        free, last, ready = [0] * self.machines, [0] * self.machines, dict.fromkeys(sequence, 0)
        for plan, route in self._routes_in_turn(sequence, orders):
            now, family = ready[plan], self.family_of[plan]
            for machine, time in route:
                if last[machine] != family:
                    free[machine] += self.setup(machine, last[machine], family)
                    last[machine] = family
                free[machine] = now = (now if now > free[machine] else free[machine]) + time
            ready[plan] = now
        return max(free)

    def _routes_in_turn(self, sequence: list[int], orders: Orders | None) -> Iterable[tuple[int, Route]]:
        """Whole routes, or where the cells have their own orders, single operations by machine."""
        if orders is None:
            return ((plan, self.routes[plan]) for plan in sequence)
        turn = [{family: place for place, family in enumerate(order)} for order in orders]
        steps = [(plan, [step]) for plan in sequence for step in self.routes[plan]]
        return sorted(steps, key=lambda s: (s[1][0][0], turn[self.cell_of[s[1][0][0]]][self.family_of[s[0]]]))

    def solution(self, sequence: list[int], orders: Orders | None = None) -> Solution:
        parts = ((self.part_of[plan], plan) for plan in sequence)
        rows = [{"part": self.names[i], "plan": plan - self.first_plan[i] + 1} for i, plan in parts]
        if not self.by_cell:
            return {"sequence": rows}
        visits = {(self.cell_of[m], self.family_of[plan]) for plan in sequence for m, _ in self.routes[plan]}
        named = [
            {"cell": name, "families": [self.family_names[f - 1] for f in order if (cell, f) in visits]}
            for cell, (name, order) in enumerate(
                zip(self.cell_names, orders or self.alike(sequence), strict=True)
            )
        ]
        return {"sequence": rows, "family_orders": named}

    def candidate(self, sequence: list[int], orders: Orders | None = None) -> Candidate:
        orders = orders if self.by_cell else None
        makespan = self.ticks.time(self.makespan(sequence, orders))
        return Candidate(makespan, lambda: self.solution(sequence, orders))

    def candidate_of(self, families: ArrayLike, plans: Iterable[int]) -> Candidate:
        """From a kernel's two rows: all cells' orders, one after another, and the `plans` of `joined`."""
        orders = np.reshape(families, (self.cells, -1)).tolist()
        return self.candidate(self.joined(orders[0], list(map(int, plans))), orders)

    def alike(self, sequence: list[int]) -> Orders:
        """Every cell follows the sequence."""
        return [self.split(sequence)[0]] * self.cells

    def orders_in(self, solution: Solution) -> Orders:
        """Of a valid solution. Families that a cell does not list come last there."""
        orders = self.alike(self.sequence_in(solution))
        number = {name: family for family, name in enumerate(self.family_names, 1)}
        for given in parse(Sequence, solution).family_orders if self.by_cell else ():
            cell = self.cell_names.index(given.cell)
            orders[cell] = list(dict.fromkeys([*(number[name] for name in given.families), *orders[cell]]))
        return orders

    def sequence_in(self, solution: Solution) -> list[int]:
        """Of a valid solution."""
        first = dict(zip(self.names, self.first_plan, strict=False))
        return [first[choice.part] + choice.plan - 1 for choice in parse(Sequence, solution).sequence]

    def rows_in(self, solution: Solution) -> tuple[NDArray, NDArray]:
        """The arguments of `candidate_of`, for a valid solution."""
        return np.ravel(self.orders_in(solution)), np.array(self.split(self.sequence_in(solution))[1])

    def joined(self, families: Iterable[int], plans: list[int]) -> list[int]:
        """The sequence that serves `families` in turn. `plans` has those of family 1 first, and so on."""
        return [plans[slot] for family in families for slot in self.members(family)]

    def split(self, sequence: list[int]) -> tuple[list[int], list[int]]:
        """The inverse of `joined`."""
        families = dict.fromkeys(self.family_of[plan] for plan in sequence)
        return list(families), sorted(sequence, key=self.family_of.__getitem__)
