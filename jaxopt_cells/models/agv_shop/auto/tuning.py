"""The tuned numbers of `auto` for shops with vehicles. They were chosen by trial, on the benchmarks.

Speeds were measured on one core. `search/annealing.py` says what a heat and a round are.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Flexible:
    """For the makespan without vehicles: tabu search."""

    steps_an_operation: tuple[int, int] = (12, 36)
    """The range of a walk's length."""
    shortest_walk: int = 500
    rounds: int = 50
    """How many walks in a row the budget should allow, within that range."""
    members: float = 0.7
    """Times the square root of the number of walks that the budget allows."""
    most_members: int = 60
    first_radius: float = 0.4
    """How far apart members stay at first, as a share of the mean distance. It falls to 0."""
    tenures: range = range(4, 12)
    time_spread: float = 0.3
    """A random plan takes the machine that is quickest once each time has this much lognormal noise."""
    shift_weight: float = 4
    """In a distance, the mean shift of the operations counts as this many changes of machine."""
    most_options_in_memory: int = 30_000_000

    def seconds_a_step(self, operations: int, options: int) -> float:
        return 2e-6 + 1e-8 * operations + 1e-8 * options


@dataclass(frozen=True)
class Regime:
    heats: tuple[float, float]
    steps_a_pair: int
    """The least length of a walk, for each pair of turns. The greatest is four times that."""
    cooler_with_size: float
    """The first temperature falls with this power of the number of turns."""


@dataclass(frozen=True)
class Fleet:
    """With vehicles or costs: annealing."""

    tiny_operations: int = 12
    """Up to this size each leg can afford a turn of its own."""
    small_operations: int = 80
    """Up to this size annealing can catch up from a random plan. Above it, it polishes a beam's."""
    small: Regime = Regime((0.02, 0.15), 60, 1)
    large: Regime = Regime((0.002, 0.012), 5, 1.5)
    longest_walks: tuple[int, int] = (30_000, 10**6)
    """Limits on the least and on the greatest length."""
    shortest_walk: int = 5000
    first_temperature: float = 0.03
    """As a share of the first objective."""
    most_entries: int = 10**8

    def seconds_a_step(self, turns: int) -> float:
        return 5e-7 + 5e-8 * turns


@dataclass(frozen=True)
class Dispatching:
    """The beams that come before the annealing of a large shop."""

    share: float = 0.5
    """Of the budget."""
    beams: int = 8
    """The width is the greatest that leaves time for this many."""
    widths: tuple[int, ...] = (4, 8, 16, 32, 64, 128, 256, 512, 1024)
    round_length: int = 2000
    first_assumptions: tuple[float, float, float] = (0.7, 0.09, 1.25)
    """The foresight, detour and caution of `beams.outlook_of`."""
    spreads: tuple[float, float, float] = (0.25, 0.5, 0.15)
    """The lognormal noise with which each later beam departs from the best assumptions so far."""
    usual_age: float = 0.4
    """Of a vehicle, as a share of its maintenance interval."""


FLEXIBLE, FLEET, DISPATCHING = Flexible(), Fleet(), Dispatching()
