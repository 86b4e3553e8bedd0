"""Annealing on swaps within a population. A plan is the occupant of each location in each period."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.layout.arrays import floor_of, grouped_floor_of
from jaxopt_cells.models.layout.auto.population import Population
from jaxopt_cells.models.layout.auto.spectral import spectral_plan
from jaxopt_cells.models.layout.auto.tuning import TUNING
from jaxopt_cells.models.layout.numbered import Plant
from jaxopt_cells.models.layout.opening import objective_to_beat
from jaxopt_cells.search.annealing import Annealing, Breeder, Pace, Start, annealing_config
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import Task
from jaxopt_cells.search.walks import Walker, Walks
from jaxopt_kernels.layout import anneal, grouped


def launch_annealing(task: Task, found: Findings, plant: Plant, first: NDArray) -> Annealing:
    config = annealing_config(task, _pace(plant))
    plans = _Plans(plant, config.settings.population, task.seed, found)
    kernel, floor = (grouped, plans.floor.plain) if plant.groups else (anneal, plans.floor)
    flows, distances, own, moves = (0.0 if table is None else float(table.std()) for table in floor)
    usual_change = flows * distances * math.sqrt(len(plant.open)) + own + moves
    start = Start(first, _heats(plant, floor[0]), TUNING.first_temperature * usual_change or 1.0)
    if plant.groups and not plant.strays(first):  # a hot walk from it would lose its arrangement of groups
        plans.admit(first[None], np.array(start.heats[:1]), radius=0)
    if not plant.groups and (drawn := spectral_plan(plant.crisp(plans.confidence))) is not None:
        plans.admit(drawn[None], np.array(start.heats[:1]), radius=0)
    return Annealing(task, found, config, Walker(kernel.begin, kernel.advance, plans.floor), plans, start)


def _unevenness(table: NDArray) -> float:
    return float(table.std(dtype=float) / (table.mean(dtype=float) or 1))


def _pace(plant: Plant) -> Pace:
    periods, locations = plant.periods, len(plant.open)
    sweep = locations**2
    shortest = TUNING.fewest_sweeps * sweep * max(periods // 3, 1)
    longest = max(TUNING.most_sweeps_a_location * locations, TUNING.fewest_sweeps) * sweep * periods
    most_walks = TUNING.most_entries // (periods * sweep)
    slowdown = TUNING.slowdown_by_groups if plant.groups else 1
    pace = Pace(slowdown * TUNING.seconds_a_step(locations, periods), most_walks, (shortest, longest))
    is_even = periods == 1 and max(map(_unevenness, (plant.from_to(0.5), plant.distances))) < TUNING.even
    if not is_even:
        return pace
    slow_cooling = shortest, min(TUNING.most_sweeps_if_even * sweep, 10**9)
    return replace(pace, rounds=TUNING.rounds_if_even, lengths=slow_cooling)


def _heats(plant: Plant, flows: NDArray) -> tuple[float, float]:
    """Even flows are best annealed cold. Where a few dominate, those move only when it is hot."""
    facilities, locations = len(plant.movable), len(plant.open)
    unevenness = _unevenness(flows[:, :facilities, :, :facilities])
    occupied = 1 - (1 - facilities / locations) ** 2  # the share of pairs whose swap changes anything
    hottest = min(float(np.clip(2 * unevenness**3, *TUNING.hottest_range)) / locations, TUNING.hottest)
    return occupied * TUNING.coldest / locations, occupied * hottest


class _Aim:
    """The demands that matter for beating an objective, with the kernel's tables and a population for them.

    They change only under a budget, where each gain in credibility makes higher demands matter.
    """

    def __init__(self, plant: Plant, objective: float, members: int, random: np.random.Generator) -> None:
        self.confidence = plant.confidence_to_beat(objective)
        crisp = plant.crisp(self.confidence)
        self.floor: Any = floor_of(crisp, changing=self.confidence is not None)
        if plant.groups:
            tolerance = TUNING.strays_a_facility * len(plant.movable) * plant.periods
            self.floor = grouped_floor_of(plant, self.floor, tolerance)
        self.population = Population(crisp, len(plant.movable), members, random)
        self.lowest_offered = math.inf


class _Plans(Breeder):
    def __init__(self, plant: Plant, members: int, seed: int, found: Findings) -> None:
        random = np.random.default_rng(seed)
        self._plant, self._found, self._aim = (
            plant,
            found,
            _Aim(plant, objective_to_beat(found), members, random),
        )
        super().__init__(self._aim.population.elite, random)

    @property
    def floor(self) -> Any:
        return self._aim.floor

    @property
    def confidence(self) -> float | None:
        return self._aim.confidence

    def random_plans(self, count: int) -> NDArray:
        if (groups := self._plant.groups) is None:
            return self._aim.population.random_plans(count)
        return np.array([self._plant.plan_with(groups.gathered(self.random, 0)) for _ in range(count)])

    def children(self, mothers: NDArray, fathers: NDArray) -> NDArray:
        return self._aim.population.children(mothers, fathers)

    def plan_of(self, solution: Solution) -> NDArray:
        return self._plant.plan(solution)

    def admit(self, plans: NDArray, heat: NDArray, radius: float) -> None:
        aim, elite = self._aim, self.elite
        aim.population.admit(plans, heat, radius)
        if elite.costs[0] < aim.lowest_offered:
            aim.lowest_offered = elite.costs[0]
            self._found.offer(self._plant.candidate(elite.members["plans"][0]))

    def collect(self, walks: Walks, chosen: NDArray, heat: NDArray, radius: float) -> None:
        plant = self._plant
        periods, locations = plant.periods, len(plant.open)
        plans = walks.read("best_occupant")[chosen, locations : locations * (periods + 1)]
        plans = plans.astype(int).reshape(-1, periods, locations)
        are_valid = np.array([not plant.strays(plan) for plan in plans])
        if not are_valid.any():
            return
        self.admit(plans[are_valid], heat[are_valid], radius)
        aim, elite = self._aim, self.elite
        if aim.confidence != plant.confidence_to_beat(self._found.objective):
            self._aim = _Aim(plant, self._found.objective, elite.size, self.random)
            self.elite = self._aim.population.elite
            self._aim.population.admit(elite.members["plans"], elite.members["heat"], radius)
            walks.replace_problem(self.floor)
