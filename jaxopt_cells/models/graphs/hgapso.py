"""`hgapso` on the host: its settings, its schedules and the repair of its best member."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from pydantic import Field

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.schema import Amount, Record, Whole
from jaxopt_cells.models.graphs.graph import Graph
from jaxopt_cells.models.graphs.greedy import greedy
from jaxopt_cells.search.generations import Generations
from jaxopt_cells.search.protocol import Candidate
from jaxopt_cells.search.schedules import geometric, linear

SUMMARY = "the published hybrid of a genetic algorithm and a particle swarm"

_USUAL_KEYS = 2**24
_MOST_KEYS = 2**28
_LEAST_PENALTY = 0.1  # a violation must show in a float32 cost, by which the kernel tells valid members


class HgapsoSettings(Record):
    population: Whole = Field(100, ge=2, le=10**6, description="members")
    generations: Whole = Field(300, ge=1, le=10**9, description="the length of a run")
    runs: Whole | None = Field(
        None, ge=1, description="with no limit given: 10 up to 50 vertices, and else 1"
    )
    colours: Whole | None = Field(None, ge=1, le=10**6, description="colours allowed: as a greedy pass needs")
    encoding: Literal["slots", "vertices"] | None = Field(
        None, description="a key for each of colours x vertices slots, or for each vertex: slots if they fit"
    )
    penalty: Amount = Field(2, description="the cost of one violation, in colours")
    crossed: Whole | None = Field(
        None, ge=1, le=64, description="operations in each crossover: a number drawn from 1 to all"
    )
    repair: bool = Field(
        True, description="false takes only members that are valid as they stand, as published"
    )
    mutation: Amount = Field(1, le=1, description="the odds of each of a child's two swaps")
    pull: Amount = Field(2, le=100, description="toward a particle's own best, and toward the swarm's")
    inertia: Amount = Field(0.9, le=2, description="at the start of a run")
    final_inertia: Amount = Field(0.4, le=2, description="at its end")
    temperature: Amount = Field(
        3, le=10**6, description="at the start, in standard deviations of the first costs; falls to 1/100"
    )


class Hgapso(Generations):
    """A model sets `graph` and `parts`, calls `start`, and says what a valid colouring is worth."""

    graph: Graph
    parts: list[int]

    @abstractmethod
    def candidate(self, colours: list[int]) -> Candidate:
        """A valid solution from any colours."""

    @abstractmethod
    def unrepaired(self, colours: list[int]) -> Candidate:
        """The solution that valid colours stand for, without lowering any."""

    def fitness(self) -> tuple[Callable[..., Any], Any]:
        """The kernel that scores colours, and its tables."""
        from jaxopt_cells.models.graphs.rules import rules_of
        from jaxopt_kernels.graphs.fitness import penalised

        return penalised, rules_of(self.graph, self.settings.penalty)

    @property
    def keeps_valid(self) -> bool:
        """Whether the answer is the best member that breaks no rule, instead of a repaired one."""
        return not self.settings.repair

    def start(self, fewest_colours: int = 1) -> None:
        """Colour greedily in the order given, for the number of colours and for an answer to fall back on."""
        settings, plain = self.settings, greedy(self.graph, range(self.graph.size))
        if not settings.repair and settings.penalty < _LEAST_PENALTY:
            raise InputError(f"penalty: must be at least {_LEAST_PENALTY} without the repair")
        self.best = self.candidate(plain) if settings.repair else None
        self.generations = settings.generations
        self._repaired = b""
        colours = settings.colours or max(max(plain, default=0) + 1, fewest_colours)
        keys = {"vertices": settings.population * self.graph.size}
        keys["slots"] = keys["vertices"] * colours
        encoding = settings.encoding or ("slots" if keys["slots"] <= _USUAL_KEYS else "vertices")
        if max(keys[encoding], settings.population * colours * len(self.graph.groups)) > _MOST_KEYS:
            raise InputError(
                f"population: {settings.population:,} members with {colours:,} colours and the encoding "
                f'"{encoding}" do not fit in memory for a problem of this size'
            )
        if encoding == "vertices" and settings.encoding is None:
            self.notes = (f"hgapso used one key a vertex, since its slots would need {keys['slots']:,} keys",)
        self.runs = settings.runs or (10 if self.graph.size <= 50 else 1)
        self.settings = settings.model_copy(
            update={"colours": colours, "encoding": encoding, "runs": self.runs}
        )

    def prepare(self) -> None:
        from jaxopt_kernels.graphs import hgapso

        chosen, (fitness, tables) = self.settings, self.fitness()
        cooling = geometric(chosen.temperature, chosen.temperature / 100)
        self.schedules = linear(chosen.inertia, chosen.final_inertia), cooling
        slots = chosen.encoding == "slots"
        shape = hgapso.Shape(
            fitness, chosen.population, chosen.colours, slots, chosen.crossed, self.keeps_valid
        )
        rates = np.float32(chosen.mutation), np.float32(chosen.pull)
        problem = hgapso.Problem._make([tables, np.array(self.parts, np.int32), *rates])
        self.launch(hgapso.begin, hgapso.step, shape, problem)

    def harvest(self, state: Any) -> None:
        if self.keeps_valid:
            if (valid := np.asarray(state.valid)).max() < self.settings.colours:
                self.offer(self.unrepaired(valid.tolist()))
            return
        best, leader = np.asarray(state.best), np.asarray(state.leader)
        if best.tobytes() != self._repaired:
            self._repaired = best.tobytes()
            self.offer(self.candidate(best.tolist()))
        if (leader != best).any():
            self.offer(self.candidate(leader.tolist()))
