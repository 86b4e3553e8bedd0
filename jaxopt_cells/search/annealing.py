"""Walks of annealing that start from, and compete for a place in, a population.

A walk's heat is the share of its proposals that go uphill at first. No one heat suits every problem,
so it is inherited: members of the elite have the rows "plans" and "heat".
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.search.elite import Elite
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import LoopConfig, Task
from jaxopt_cells.search.schedules import linear
from jaxopt_cells.search.walks import Walker, Walking, Walks, plan_walks, seeds
from jaxopt_kernels.loops.thermostat import BLOCK


@dataclass(frozen=True)
class Tuning:
    """The numbers that the annealing of every model shares."""

    trial_seconds: float = 0.1
    """The first round is this short, to measure the true speed."""
    members: float = 0.5
    """Times the square root of the number of walks that the budget allows."""
    most_members: int = 40
    first_radius: float = 0.4
    """How far apart members stay at first, as a share of the mean distance. It falls to 0."""
    newcomer_rate: float = 0.01
    """For each member, the probability of a round of random plans. Many members would share one mistake."""
    heat_spread: float = 0.5
    """The deviation of the logarithm of a child's heat from that of its better parent."""
    colder: float = 1.6
    hotter: float = 2
    """The factors by which inherited heats may leave the range of the first ones."""
    hottest: float = 0.5
    cooling_share: float = 0.97
    """Of a walk. The rest goes downhill only."""
    last_walk_share: float = 0.9
    """Of the time left, since a walk is of use only once it has cooled."""
    shortest_last_walk: int = 1000


TUNING = Tuning()


@dataclass(frozen=True)
class Pace:
    """What a model knows about its walks before any has run."""

    seconds_a_step: float
    """Roughly."""
    most_walks: int
    """That fit in memory."""
    lengths: tuple[int, int]
    """The range of steps that a walk needs for this problem."""
    rounds: int = 120
    """How many walks in a row the budget should allow."""
    shortest: int = 30_000
    """Steps of a walk, below which starting it would cost more than it gains."""
    fewest_members: int = 0


@dataclass(frozen=True)
class Start:
    plan: NDArray
    """The constructed one, from which the first walk begins."""
    heats: tuple[float, float]
    """The range of the first heats."""
    temperature: float
    """A first guess, from which the thermostat steers."""


class Breeder(ABC):
    """A model's side of the annealing: its population, and the plans from which walks begin."""

    def __init__(self, elite: Elite, random: np.random.Generator) -> None:
        self.elite, self.random = elite, random

    @abstractmethod
    def random_plans(self, count: int) -> NDArray:
        """Random plans."""

    @abstractmethod
    def children(self, mothers: NDArray, fathers: NDArray) -> NDArray: ...

    def plan_of(self, solution: Solution) -> NDArray:
        """For a model with a search on a GPU, whose solutions the walks take up."""
        raise NotImplementedError

    @abstractmethod
    def collect(self, walks: Walks, chosen: NDArray, heat: NDArray, radius: float) -> None:
        """Admit the best plans of the `chosen` walks, which come best first, and offer the best.

        This waits for the end of a round, so that the clock has no say in ties.
        """


def annealing_config(task: Task, pace: Pace) -> LoopConfig:
    """Fill in the settings: walks as long as the problem needs, and as many members as can converge."""
    given, budget = task.settings, task.budget
    count, vmap = plan_walks(given, pace.most_walks)
    seconds_a_step = pace.seconds_a_step * (count if vmap else 1)
    steps = budget.steps(seconds_a_step)
    length = given.walk_length or int(max(np.clip(steps / pace.rounds, *pace.lengths), pace.shortest))
    converging = round(TUNING.members * math.sqrt(count * steps / length))
    members = given.population or min(max(converging, pace.fewest_members, 2), TUNING.most_members)
    filled = {"walks": count, "vmap": vmap, "population": members, "walk_length": min(length, 10**9)}
    trial = budget.iterations or max(TUNING.trial_seconds / seconds_a_step, 1)
    radius = linear(TUNING.first_radius, 0.0)
    return LoopConfig(given.model_copy(update=filled), int(min(length, trial)), (radius,))


def spread_starts(
    plans: NDArray, start: Start, length: int, usual: int, random: np.random.Generator
) -> list[NDArray]:
    """For many walks that keep their heats. These reach further down if walks are shorter than `usual`."""
    low, high = start.heats[0] * min(length / usual, 1) / TUNING.colder, start.heats[1]
    heat = low * (high / low) ** random.random(len(plans))
    return [plans.astype(np.uint32), cooling_rows(start.temperature, heat, length), seeds(len(plans), random)]


def cooling_rows(temperature: float, heat: NDArray, length: int) -> NDArray:
    """What the thermostats of walks with these heats and this length begin with, shaped (walks, 3)."""
    uphill_a_block = BLOCK * np.minimum(heat, TUNING.hottest)
    fall_a_block = uphill_a_block * BLOCK / (TUNING.cooling_share * length)
    return np.stack([np.full(len(heat), temperature), uphill_a_block, fall_a_block], 1).astype(np.float32)


class Annealing(Walking):
    """An iteration is one proposal in every walk, and a round is one generation.

    The kernel begins with `(tables, plan, thermostat, seed)`.
    """

    def __init__(
        self, task: Task, found: Findings, config: LoopConfig, walker: Walker, breeder: Breeder, start: Start
    ) -> None:
        assert config.round_length is not None
        self._budget, self._breeder, self._start = task.budget, breeder, start
        self._count, self._round_length = config.settings.walks, config.round_length
        self._round_began: float | None = None
        self._migrant: NDArray | None = None
        plans, self._heat = self._random_plans()
        plans[0] = start.plan
        super().__init__(config, found, walker, self._starts(plans))

    def advance(self, iterations: int) -> int:
        if self._round_began is None:
            self._round_began = self._budget.elapsed()
        return super().advance(iterations)

    def select(self, *levels: float) -> int:
        self._collect(radius=levels[0])
        self._round_length, self._round_began = self._next_length(), None
        elite, random = self._breeder.elite, self._breeder.random
        needs_random_plans = not elite.full or random.random() < elite.size * TUNING.newcomer_rate
        plans, self._heat = self._random_plans() if needs_random_plans else self._children()
        too_short_to_catch_up = self._round_length < self.config.settings.walk_length
        if too_short_to_catch_up and len(elite):
            plans[:] = elite.members["plans"][0]
        if self._migrant is not None:
            plans[0], self._migrant = self._migrant, None
        self._walks.restart(self._starts(plans))
        return self._round_length

    def adopt(self, solution: Solution) -> None:
        self._migrant = self._breeder.plan_of(solution)

    def start_again(self) -> None:
        """Give walks that have not begun the breeder's present random plans."""
        self._walks.restart(self._starts(self._breeder.random_plans(self._count)))

    def conclude(self) -> None:
        self._collect(radius=0)

    def _collect(self, radius: float) -> None:
        chosen = np.argsort(self._walks.read("best"), kind="stable")[: self._breeder.elite.size]
        self._breeder.collect(self._walks, chosen, self._heat[chosen], radius)

    def _random_plans(self) -> tuple[NDArray, NDArray]:
        """Their plans and their heats."""
        (low, high), plans = self._start.heats, self._breeder.random_plans(self._count)
        return plans, low * (high / low) ** self._breeder.random.random(self._count)

    def _children(self) -> tuple[NDArray, NDArray]:
        """Their plans and their heats."""
        (low, high), elite, random = self._start.heats, self._breeder.elite, self._breeder.random
        mothers, fathers = elite.couples(self._count, random)
        heat = elite.members["heat"][np.minimum(mothers, fathers)]
        heat = heat * random.lognormal(0, TUNING.heat_spread, self._count)
        plans = self._breeder.children(elite.members["plans"][mothers], elite.members["plans"][fathers])
        return plans, np.clip(heat, low / TUNING.colder, high * TUNING.hotter)

    def _starts(self, plans: NDArray) -> list[NDArray]:
        thermostat = cooling_rows(self._start.temperature, self._heat, self._round_length)
        return [plans.astype(np.uint32), thermostat, seeds(self._count, self._breeder.random)]

    def _next_length(self) -> int:
        """The usual one, but the last walk is made to fit."""
        budget, usual = self._budget, self.config.settings.walk_length
        if (left := budget.iterations_left()) is not None:
            return max(min(usual, left), 1)
        rate = self._round_length / max(budget.elapsed() - (self._round_began or 0), 1e-6)
        fitting = TUNING.last_walk_share * rate * budget.seconds_left()
        return int(min(usual, max(fitting, TUNING.shortest_last_walk)))
