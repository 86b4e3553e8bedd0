"""The tuned numbers of the flow shop's `auto`. They were chosen by trial, on the benchmarks.

Speeds were measured on one core. `search/annealing.py` says what a heat and a round are.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Choosing:
    few_operations: int = 500_000
    """Every sequence is tried if no more are timed in all, which ends before JAX could compile."""
    most_skewed: int = 4 * 10**6
    """Entries of the table that iterated greedy sweeps. A wider plain shop gets reinsertion."""


@dataclass(frozen=True)
class Permutation:
    """For a plain flow shop: iterated greedy and beams."""

    seconds_an_iteration: float = 2.5e-5
    most_beams_by_iterations: int = 8
    """Under an iteration limit their number must not follow the cores."""
    beam_share: float = 0.85
    """Of the budget, since beams find far better sequences than greedy walks do."""
    fewest_beams: int = 4
    """Unless the budget allows more narrow beams than this, none is run."""
    most_beam_machines: int = 64
    """The beam's kernel is unrolled over the machines, so more would compile too slowly."""
    beam_round: int = 5000
    """Iterations after which the threads share their best makespan and style."""
    entries_a_round: int = 10**8
    """The work of a round of greedy walks."""
    temperature: float = 0.04
    """Of the greedy walks, in mean processing times."""
    most_entries: int = 2 * 10**8


@dataclass(frozen=True)
class BeamTuning:
    """How a thread chooses its next beam."""

    weights: tuple[float, float] = (0.02, 1.5)
    """The range of the weight of idle time."""
    width_share: float = 0.25
    """A beam takes this share of what is spent already, so that narrow ones try the styles first."""
    first_caution: float = 1.5
    """Until its speed is measured, a beam is assumed this much slower. One that is cut off gives nothing."""
    fresh_early: float = 0.6
    fresh_late: float = 0.3
    """The probability of a random style in each half of the run, in place of one near the best."""
    alternating: float = 0.3
    """The probability that the ends take turns, and that a style near the best draws this anew."""
    weight_spread: float = 0.4
    fading_spread: float = 0.2
    bold_probability: float = 0.4
    """Of a ceiling below the best makespan, which prunes harder and so often leads further."""
    boldest: float = 0.02
    """Twice the greatest share by which it is lower."""
    most_children: int = 6 * 10**6
    """In one level of a beam."""


@dataclass(frozen=True)
class LongLine:
    """The beam for many machines. Its prices were fitted by an evolution strategy, on random times."""

    fewest_machines: int = 30
    fewest_parts: int = 30
    fewest_beams: int = 2
    usual: tuple[float, ...] = (12, 2.1, 6.3, 3.5)
    """A style: the price of idle time beside the bound's 1, and the power with which that falls along the
    line; the price of a buffer's shortfall, and a full buffer in mean processing times."""
    spreads: tuple[float, ...] = (0.3, 0.12, 0.3, 0.1)
    """The lognormal noise with which a beam departs from the best style so far."""
    idle_fading: float = 0.77
    shortfall_fading: float = 1.3
    """The prices go with these powers of the share of parts that is left."""
    early_stress: float = 0.2
    flattening: float = 0.27
    """The price of idle time and its fall along the line shrink with these powers of the share placed."""


@dataclass(frozen=True)
class Cellular:
    """For one order of families in all cells: annealed reinsertion."""

    heats: tuple[float, float] = (0.01, 0.12)
    first_temperature: float = 0.1
    """In mean processing times."""
    steps_a_part: tuple[int, int] = (20, 200)
    """The range of a walk's length."""
    shortest_walk: int = 4000
    splice_probability: float = 0.5
    """That a child has two parents. Otherwise it is its mother with one family moved."""
    most_entries: int = 2 * 10**8

    def seconds_a_step(self, parts: int, families: int, operations_a_plan: float) -> float:
        size = parts / families
        places = size + 1.5 * parts / (min(size, 16) + 1)
        return 7e-7 + places * (3.5e-8 + 1.5e-8 * operations_a_plan)


@dataclass(frozen=True)
class ByCell:
    """For an order in each cell: annealing that times every proposal in full."""

    heats: tuple[float, float] = (0.02, 0.12)
    first_temperature: float = 0.1
    """In mean processing times."""
    steps_to_catch_up: int = 100
    """For each part and each family in a cell: what a random start needs, and so the shortest walk."""
    walks_to_start_afresh: int = 10
    """With a budget for more such walks there are random starts, and walks up to this many times as long."""
    shortest_walk: int = 4000
    rounds: int = 40
    most_entries: int = 10**8

    def seconds_a_step(self, parts: int, stages: int, operations: float) -> float:
        return 3e-7 + 3e-9 * stages * parts + 5e-9 * operations


@dataclass(frozen=True)
class GpuSearch:
    """For a GPU."""

    widest_beam: int = 2**16
    most_beam_parts: int = 2000
    """A beam is one call, which cannot be interrupted."""
    steps_a_level: int = 10
    """A level is assumed to take as long as this many steps of the other dense searches."""
    temperatures: tuple[float, float] = (0.05, 0.8)
    """The range of the first ones of annealing, in mean processing times."""
    steps_a_gene: int = 5
    """In a round of it, for each part and each family in a cell."""


CHOOSING, PERMUTATION, BEAMS = Choosing(), Permutation(), BeamTuning()
LONG_LINE, CELLULAR, BY_CELL, DENSE = LongLine(), Cellular(), ByCell(), GpuSearch()
