"""`hgapso` on the host: its settings, its schedules and the repair of its best member."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np
from pydantic import Field

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.schema import Amount, Record, Whole
from jaxopt_cells.models.graphs.graph import Graph
from jaxopt_cells.models.graphs.greedy import greedy
from jaxopt_cells.search.findings import Candidate, Findings
from jaxopt_cells.search.generations import ROUND_LENGTH, Evolution, Generations
from jaxopt_cells.search.protocol import LoopConfig, Opening, Task
from jaxopt_cells.search.schedules import geometric, linear

SUMMARY = "the published hybrid of a genetic algorithm and a particle swarm"

_USUAL_KEYS = 2**24
_MOST_KEYS = 2**28
_SMALL_GRAPH, _RUNS_ON_A_SMALL_GRAPH = 50, 10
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
    mutation: Amount = Field(1, le=1, description="the probability of each of a child's two swaps")
    pull: Amount = Field(2, le=100, description="toward a particle's own best, and toward the swarm's")
    inertia: Amount = Field(0.9, le=2, description="at the start of a run")
    final_inertia: Amount = Field(0.4, le=2, description="at its end")
    temperature: Amount = Field(
        3, le=10**6, description="at the start, in standard deviations of the first costs; falls to 1/100"
    )


class Subject(ABC):
    """What `hgapso` colours: a model's problem as a graph, and what its colourings are worth."""

    def __init__(self, graph: Graph, parts: Sequence[int], fewest_colours: int = 1) -> None:
        """Mutation swaps within each of the `parts`, of which each vertex has one."""
        self.graph, self.parts, self.fewest_colours = graph, parts, fewest_colours

    @abstractmethod
    def repaired(self, colours: list[int]) -> Candidate:
        """A valid solution from any colours."""

    @abstractmethod
    def unrepaired(self, colours: list[int]) -> Candidate:
        """The solution that valid colours stand for, without lowering any."""

    @property
    def can_break_rules(self) -> bool:
        return True

    def fitness(self, penalty: float) -> tuple[Callable[..., Any], Any]:
        """The kernel that scores colours, and its tables."""
        from jaxopt_cells.models.graphs.rules import rules_of
        from jaxopt_kernels.graphs.fitness import penalised_by_amount

        return penalised_by_amount, rules_of(self.graph, penalty)


def open_on(subject: Subject, task: Task, found: Findings) -> Opening:
    """Colour greedily in the order given, for the number of colours and for an answer to fall back on."""
    given, graph = task.settings, subject.graph
    if not given.repair and given.penalty < _LEAST_PENALTY:
        raise InputError(f"penalty: must be at least {_LEAST_PENALTY} without the repair")
    plain = greedy(graph, range(graph.size))
    if given.repair:
        found.offer(subject.repaired(plain))
    colours = given.colours or max(max(plain, default=0) + 1, subject.fewest_colours)
    runs = given.runs or (_RUNS_ON_A_SMALL_GRAPH if graph.size <= _SMALL_GRAPH else 1)
    filled = {"colours": colours, "encoding": _encoding(given, graph, colours, found), "runs": runs}
    settings = given.model_copy(update=filled)
    return Opening(settings, lambda: _Hgapso(subject, settings, task.seed, found), runs)


def _encoding(given: HgapsoSettings, graph: Graph, colours: int, found: Findings) -> str:
    keys = {"vertices": given.population * graph.size, "slots": given.population * graph.size * colours}
    encoding = given.encoding or ("slots" if keys["slots"] <= _USUAL_KEYS else "vertices")
    if max(keys[encoding], given.population * colours * len(graph.groups)) > _MOST_KEYS:
        raise InputError(
            f"population: {given.population:,} members with {colours:,} colours and the encoding "
            f'"{encoding}" do not fit in memory for a problem of this size'
        )
    if encoding == "vertices" and given.encoding is None:
        found.note(f"hgapso used one key a vertex, since its slots would need {keys['slots']:,} keys")
    return encoding


class _Hgapso(Generations):
    def __init__(self, subject: Subject, settings: Any, seed: int, found: Findings) -> None:
        from jaxopt_kernels.graphs import hgapso

        self._subject, self._last_repaired = subject, b""
        self._takes_only_valid = subject.can_break_rules and not settings.repair
        inertia = linear(settings.inertia, settings.final_inertia)
        cooling = geometric(settings.temperature, settings.temperature / 100)
        fitness, tables = subject.fitness(settings.penalty)
        members, slots = settings.population, settings.encoding == "slots"
        shape = hgapso.Shape(
            fitness, members, settings.colours, slots, settings.crossed, self._takes_only_valid
        )
        rates = np.float32(settings.mutation), np.float32(settings.pull)
        problem = hgapso.Problem._make([tables, np.array(subject.parts, np.int32), *rates])
        evolution = Evolution(hgapso.begin, hgapso.step, shape, problem, members, settings.generations)
        super().__init__(LoopConfig(settings, ROUND_LENGTH, (inertia, cooling)), found, evolution, seed)

    def collect(self, state: Any) -> None:
        if self._takes_only_valid:
            if (valid := np.asarray(state.valid)).max() < self.config.settings.colours:
                self._found.offer(self._subject.unrepaired(valid.tolist()))
            return
        best, leader = np.asarray(state.best), np.asarray(state.leader)
        if best.tobytes() != self._last_repaired:
            self._last_repaired = best.tobytes()
            self._found.offer(self._subject.repaired(best.tolist()))
        if (leader != best).any():
            self._found.offer(self._subject.repaired(leader.tolist()))
