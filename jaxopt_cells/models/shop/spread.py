"""How the duration of an option varies: at random, or as a fuzzy number."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.schema import Number
from jaxopt_cells.fuzzy.numbers import FuzzyNumber
from jaxopt_cells.models.shop.compiled import Resources
from jaxopt_cells.models.shop.fields import Fields, Job
from jaxopt_cells.models.uncertain.amounts import PLAIN, Ends, at_ends

_MOST_FAILURES = 1e15  # NumPy's Poisson numbers are 64-bit integers


class Spread(NamedTuple):
    """Times are in the problem's units."""

    mean: float
    """Without repairs."""
    sigma: float
    """Of the logarithm."""
    failure_rate: float
    mttr: float
    fuzzy: tuple[tuple[Any, Number], ...]
    """If it is fuzzy: the time and the time for each piece, each with its factor."""

    @property
    def repairs(self) -> float:
        """Their mean total."""
        return self.mean * self.failure_rate * self.mttr

    @property
    def deviation(self) -> float:
        """Of a random duration with its repairs."""
        of_work = (self.mean + self.repairs) ** 2 * math.expm1(self.sigma**2)
        return math.sqrt(of_work + 2 * self.repairs * self.mttr)

    def at(self, ends: Ends) -> NDArray:
        crisp = np.full(len(ends.levels), 0.0 if self.fuzzy else self.mean)
        return sum((factor * at_ends(amount, ends) for amount, factor in self.fuzzy), crisp)


CERTAIN_ZERO = Spread(0.0, 0.0, 0.0, 0.0, ())


def spread_of(problem: Fields, job: Job, way: Any, resources: Resources) -> Spread:
    cv = (problem.cv if way.cv is None else way.cv) or 0
    machine, slowness = resources.machines[way.machine], 1 / resources.speed(way)
    parts = ((way.time, float(slowness)), (way.time_each, float(job.quantity * slowness)))
    return Spread(
        float(resources.duration(way, job.quantity)),
        math.sqrt(math.log1p(cv**2)),
        machine.failure_rate,
        machine.mttr,
        tuple(part for part in parts if part[1]) if is_fuzzy(way) else (),
    )


def drawn(spread: Any, normal: NDArray, random: np.random.Generator) -> NDArray:
    """Durations with repairs, one for each standard normal number. The spread's fields may be columns."""
    work = spread.mean * np.exp(spread.sigma * (normal - spread.sigma / 2)).astype(float)
    if not np.count_nonzero(spread.failure_rate):
        return work
    failures = random.poisson(np.minimum(work * spread.failure_rate, _MOST_FAILURES))
    return work + spread.mttr * random.standard_gamma(failures)


def all_ways(problem: Fields) -> Iterator[Any]:
    return (way for job in problem.jobs for operation in job.operations for way in operation.ways)


def is_fuzzy(way: Any) -> bool:
    return isinstance(way.time, FuzzyNumber) or isinstance(way.time_each, FuzzyNumber)


def fuzzy_numbers(problem: Fields) -> set[FuzzyNumber]:
    ways = (
        way for way in all_ways(problem) if not (type(way.time) in PLAIN and type(way.time_each) in PLAIN)
    )
    return {time for way in ways for time in (way.time, way.time_each) if isinstance(time, FuzzyNumber)}


def states_randomness(problem: Fields) -> bool:
    """A `cv` of 0 counts, so that a sweep may begin with it."""
    has_failures = any(machine.mtbf for machine in problem.machines)
    return problem.cv is not None or has_failures or any(way.cv is not None for way in all_ways(problem))
