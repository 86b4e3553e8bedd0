"""The tuned numbers of the layout's `auto`. They were chosen by trial, on the benchmarks.

A sweep is a step for each pair of locations. The unevenness of a table is its standard deviation over
its mean. `search/annealing.py` says what a heat is.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    small_effort: int = 5 * 10**7
    """Dynamic programming is used if it visits no more entries, since it then ends before JAX compiles."""
    fewest_sweeps: int = 60
    """In a walk, for every three periods."""
    most_sweeps_a_location: int = 20
    """In a walk, for each period."""
    even: float = 0.8
    """Below this unevenness good plans have little in common, so slow cooling gains more than breeding."""
    rounds_if_even: int = 4
    most_sweeps_if_even: int = 25_000
    coldest: float = 0.05
    """The lowest heat, times the number of locations."""
    hottest_range: tuple[float, float] = (0.5, 25)
    """That of the highest heat, times the number of locations. It rises with the cube of the unevenness."""
    hottest: float = 0.45
    first_temperature: float = 0.1
    """As a share of the usual change that a swap makes."""
    shake_probability: float = 0.25
    """That a child has its busiest facilities moved at random, since annealing cannot shift them."""
    shaken: int = 3
    sparse_links: int = 6
    """Flows are sparse if a facility has no more partners than this, on average."""
    most_drawn: int = 256
    """Locations, for a spectral start."""
    turns: int = 12
    """The angles from which it is matched to the floor, each also mirrored."""
    strays_a_facility: float = 0.5
    """In each period, the pieces of split groups that a walk puts up with, over its heat."""
    slowdown_by_groups: float = 3
    steady_share: float = 0.6
    """Of the budget, for a plant with groups as one long period."""
    cheap_moves: float = 0.03
    """If moving all facilities costs less than this share of a period, the periods have little in common."""
    most_steady_pairs: int = 50_000
    most_entries: int = 10**8
    """In the tables of all walks."""
    dense_steps_a_location: int = 1
    """In a round of the dense search, for each period."""

    def seconds_a_step(self, locations: int, periods: int) -> float:
        """Measured on one core."""
        return (1.2e-8 + 6e-11 * locations) * (1 if periods == 1 else 4)


TUNING = Tuning()
