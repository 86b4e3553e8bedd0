"""The tuned numbers of `auto` for shops with vehicles. They were chosen by trial, on the benchmarks.

Speeds were measured on one core. `search/annealing.py` says what a heat and a round are.
"""

import math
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
    """A random plan takes the machine that is cheapest once each cost has this much lognormal noise."""
    shift_weight: float = 4
    """In a distance, the mean shift of the operations counts as this many changes of machine."""
    options_of_a_quick_proof: int = 130
    """See `search/proving.py`."""
    most_options_in_memory: int = 30_000_000
    most_operations_on_a_gpu: int = 4000
    """Its walks are too slow to get anywhere in a larger shop."""

    def seconds_a_step(self, operations: int, options: int) -> float:
        return 1e-6 + 5e-9 * operations + 5e-9 * options


@dataclass(frozen=True)
class Pricing:
    """For a flexible shop with a wide choice of machines, which then get prices."""

    fewest_options: int = 5
    """For an operation, on average."""
    least_delay: float = 0.2
    """The mean share by which an option is slower than the quickest."""
    tolerances: tuple[float, ...] = (0.3, 0.3, 0.3, 0.6, math.inf)
    """Each walk draws one, and takes no option that is dearer than the cheapest by a greater share."""
    thrifts: tuple[int, ...] = (16, 16, 8)
    """It also draws how many sixteenths of the work that a change of machine adds count against that."""
    rounds: int = 300
    most_work: int = 2 * 10**6
    """Options visited in all rounds."""
    softness: float = 0.05
    """An option that is dearer by this share gets 1/e of the work of the cheapest."""
    step: float = 0.1
    lowest: float = 0.2
    """The price of a machine with time to spare, as a share of the highest."""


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
    most_operations_on_a_gpu: int = 2000

    def seconds_a_step(self, turns: int) -> float:
        return 3e-7 + 2.5e-8 * turns


@dataclass(frozen=True)
class Sweeping:
    """For a large shop with vehicles and costs. One slow cooling gains more there than many quick ones."""

    heats: tuple[float, float] = (0.02, 0.04)
    steps_a_turn: int = 4000
    """The length of a walk. With a smaller budget the heats fall in proportion."""
    share_for_beams: float = 0.35
    beams: int = 2
    """These two replace those of `Dispatching`."""

    def seconds_a_step(self, turns: int) -> float:
        return 1.5e-6 + 6e-9 * turns


@dataclass(frozen=True)
class Dispatching:
    """The beams that come before the annealing of a large shop."""

    share: float = 0.5
    """Of the budget."""
    beams: int = 8
    """The width is the greatest that leaves time for this many."""
    widths: tuple[int, ...] = (4, 8, 16, 32, 64, 128, 256, 512, 1024)
    most_by_iterations: int = 8
    """Beams side by side in a run that counts iterations, whose result must not depend on the cores."""
    round_length: int = 2000
    assumptions: tuple[float, ...] = (0.72, 0.03, 1.3, 0.3, 0.6)
    """The foresight, detour, wear factor, leisure and chaining of `beams.outlook_of`."""
    spreads: tuple[float, ...] = (0.08, 0.5, 0.06, 0.5, 0.15)
    """The lognormal noise with which each beam departs from those."""
    usual_age: float = 0.4
    """Of a vehicle, as a share of its maintenance interval."""


FLEXIBLE, PRICING = Flexible(), Pricing()
FLEET, SWEEPING, DISPATCHING = Fleet(), Sweeping(), Dispatching()
