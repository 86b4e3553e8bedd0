"""Walks of annealing that start from, and compete for a place in, a population."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.search.elite import Elite
from jaxopt_cells.search.protocol import Task
from jaxopt_cells.search.schedules import linear
from jaxopt_cells.search.walking import Walking

_TRIAL_SECONDS = 0.1


class Annealing(Walking):
    """An iteration is one proposal in every walk, and a round is one generation.

    The kernel begins with `(tables, plan, thermostat, seed)`. A walk's heat is the share of its
    proposals that go uphill at first. No one heat suits every problem, so it is inherited: members
    of the elite have the rows "plans" and "heat".
    """

    heats: tuple[float, float]
    """The range of the first heats."""
    temperature: float
    """A first guess, from which the thermostat steers."""
    rounds = 120
    """How many walks in a row the budget should allow."""
    shortest = 30_000
    """Steps of a walk, below which starting it would cost more than it gains."""

    def __init__(self, task: Task) -> None:
        self.settings, self._budget = task.settings, task.budget
        self.random = np.random.default_rng(task.seed)
        self._round_began: float | None = None

    @property
    @abstractmethod
    def elite(self) -> Elite: ...

    @abstractmethod
    def strangers(self, count: int) -> NDArray:
        """Random plans."""

    @abstractmethod
    def children(self, mothers: NDArray, fathers: NDArray) -> NDArray: ...

    @abstractmethod
    def harvest(self, walks: NDArray, heat: NDArray, radius: float) -> None:
        """Admit the best plans of these walks, and `offer` the best.

        This waits for the end of a round, so that the clock has no say in ties.
        """

    def size_up(self, most_walks: int, seconds_a_step: float, lengths: tuple[int, int]) -> None:
        """Fill in the settings. A rough speed will do."""
        from jaxopt_cells.search.walks import plan_walks

        count, vmap = plan_walks(self.settings.walks, self.settings.vmap, most_walks)
        pace = 1 / seconds_a_step / (count if vmap else 1)
        steps = self._budget.iterations or pace * (self._budget.seconds or 0)
        length = self.settings.walk_length or int(max(np.clip(steps / self.rounds, *lengths), self.shortest))
        members = self.settings.population or min(max(round(0.5 * math.sqrt(count * steps / length)), 2), 40)
        filled = {"walks": count, "vmap": vmap, "population": members, "walk_length": min(length, 10**9)}
        self.settings = self.settings.model_copy(update=filled)
        # The first round is short, to measure the true speed.
        self.round_length = int(min(length, self._budget.iterations or max(pace * _TRIAL_SECONDS, 1)))

    def begin(
        self, begin: Callable[..., Any], advance: Callable[..., Any], tables: Any, first: NDArray
    ) -> None:
        plans, heat = self._next_plans()
        plans[0] = first
        self.launch(begin, advance, tables, self._starts(plans, heat))
        self.schedules = (linear(0.4, 0.0),)

    def advance(self, iterations: int) -> None:
        if self._round_began is None:
            self._round_began = self._budget.elapsed()
        self.walk(iterations)

    def select(self, *levels: float) -> None:
        self._harvest(*levels)
        self.round_length = self._next_length()
        plans, heat = self._next_plans()
        if self.round_length < self.settings.walk_length and len(self.elite):
            plans[:] = self.elite.members["plans"][0]  # too short for a new start to catch up
        self.walks.restart(self._starts(plans, heat))

    def start_again(self, plans: NDArray) -> None:
        """Replace the plans of walks that have not begun."""
        self.walks.restart(self._starts(plans, self._heat))

    def close(self) -> None:
        if self.evaluations and self.walks is not None:
            self._harvest(0)
        super().close()

    def _harvest(self, radius: float) -> None:
        best = np.argsort(self.walks.read("best"), kind="stable")[: self.elite.size]
        self.harvest(best, self._heat[best], radius)

    def _next_plans(self) -> tuple[NDArray, NDArray]:
        count, (low, high) = self.settings.walks, self.heats
        # Where members are many, a few newcomers keep them from all sharing one mistake.
        if not self.elite.full or self.random.random() < self.elite.size / 100:
            return self.strangers(count), low * (high / low) ** self.random.random(count)
        members, (mothers, fathers) = self.elite.members, self.elite.couples(count, self.random)
        heat = members["heat"][np.minimum(mothers, fathers)] * self.random.lognormal(0, 0.5, count)
        return self.children(members["plans"][mothers], members["plans"][fathers]), np.clip(
            heat, low / 1.6, 2 * high
        )

    def _starts(self, plans: NDArray, heat: NDArray) -> list[NDArray]:
        from jaxopt_kernels.operators.annealing import BLOCK

        assert self.round_length is not None
        self._heat, rate = heat, BLOCK * np.minimum(heat, 0.5)
        thermostat = np.full(len(plans), self.temperature), rate, rate * BLOCK / (0.97 * self.round_length)
        seeds = self.random.integers(2**32, size=len(plans), dtype=np.uint32)
        return [plans.astype(np.uint32), np.stack(thermostat, 1).astype(np.float32), seeds]

    def _next_length(self) -> int:
        """A walk is of use only once it has cooled, so the last one is made to fit."""
        budget, length = self._budget, self.settings.walk_length
        assert self.round_length is not None
        if budget.iterations is not None:
            return max(min(length, budget.iterations - budget.iterations_done), 1)
        pace = self.round_length / max(budget.elapsed() - (self._round_began or 0), 1e-6)
        self._round_began = None
        return int(min(length, max(0.9 * pace * budget.seconds_left(), 1000)))
