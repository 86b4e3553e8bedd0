"""A flow shop in whole ticks, with everything numbered."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate

from jaxopt_cells.flow_shop.check import Sequence
from jaxopt_cells.flow_shop.problem import FlowShop
from jaxopt_cells.schema import Solution, parse
from jaxopt_cells.search.protocol import Candidate
from jaxopt_cells.ticks import Ticks

Route = list[tuple[int, int]]
"""Machines and times, in flow order."""
GENERAL = -1


@dataclass(frozen=True)
class Shop:
    """Parts are numbered family by family, and plans part by part. A sequence is a list of plans.

    Families count from 1, since 0 stands for none.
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

    @classmethod
    def of(cls, problem: FlowShop) -> "Shop":
        changes = [setup for setup in problem.setups if setup.from_ != setup.to]
        changes = changes if any(setup.time for setup in changes) else []
        times = [time for part in problem.parts for plan in part.plans for time in plan.values()]
        ticks = Ticks(times + [setup.time for setup in changes])
        machine = {machine.name: i for i, machine in enumerate(problem.machines)}
        # Families of one part with no setups between them are no constraint at all.
        free = not changes and len(problem.families) == len(problem.parts)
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
        )

    @property
    def parts(self) -> int:
        return len(self.names)

    @property
    def families(self) -> range:
        return range(1, len(self.first_part) - 1)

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
        """No makespan is longer, since each step of a path reaches a new part or a new machine."""
        longest = [0] * self.parts, [0] * self.machines, [0] * len(self.first_part)
        for part, route in zip(self.part_of, self.routes, strict=True):
            for machine, time in route:
                longest[0][part], longest[1][machine] = (
                    max(longest[0][part], time),
                    max(longest[1][machine], time),
                )
        for (_, _, family), time in self.setups.items():
            longest[2][family] = max(longest[2][family], time)
        return sum(map(sum, longest))

    @property
    def roundings(self) -> int:
        """No path adds up more times than this."""
        return self.parts + self.machines + len(self.families)

    def coarsened(self, horizon: int) -> tuple["Shop", int]:
        """A copy with makespans below `horizon` and times rounded up, and the ticks in one of its own."""
        if self.horizon < horizon:
            return self, 1
        unit = -(-self.horizon // (horizon - self.roundings - 1))
        routes = [[(machine, -(-time // unit)) for machine, time in route] for route in self.routes]
        return replace(self, routes=routes, setups={k: -(-t // unit) for k, t in self.setups.items()}), unit

    def starts(self, sequence: Iterable[int]) -> tuple[dict[int, list[int]], int]:
        """For each plan the starts of its operations, and the makespan."""
        free, last, starts = [0] * self.machines, [0] * self.machines, {}
        for plan in sequence:
            ready, family, own = 0, self.family_of[plan], []
            for machine, time in self.routes[plan]:
                if last[machine] != family:
                    free[machine] += self.setup(machine, last[machine], family)
                    last[machine] = family
                own.append(ready if ready > free[machine] else free[machine])
                free[machine] = ready = own[-1] + time
            starts[plan] = own
        return starts, max(free)

    def makespan(self, sequence: Iterable[int]) -> int:
        return self.starts(sequence)[1]

    def solution(self, sequence: Iterable[int]) -> Solution:
        parts = ((self.part_of[plan], plan) for plan in sequence)
        return {
            "sequence": [{"part": self.names[i], "plan": plan - self.first_plan[i] + 1} for i, plan in parts]
        }

    def candidate(self, sequence: list[int]) -> Candidate:
        return Candidate(self.ticks.time(self.makespan(sequence)), lambda: self.solution(sequence))

    def sequence_in(self, solution: Solution) -> list[int]:
        """Of a valid solution."""
        first = dict(zip(self.names, self.first_plan, strict=False))
        return [first[choice.part] + choice.plan - 1 for choice in parse(Sequence, solution).sequence]

    def joined(self, families: Iterable[int], plans: list[int]) -> list[int]:
        """The sequence that serves `families` in turn. `plans` has those of family 1 first, and so on."""
        return [plans[slot] for family in families for slot in self.members(family)]

    def split(self, sequence: list[int]) -> tuple[list[int], list[int]]:
        """The inverse of `joined`."""
        families = dict.fromkeys(self.family_of[plan] for plan in sequence)
        return list(families), sorted(sequence, key=self.family_of.__getitem__)
