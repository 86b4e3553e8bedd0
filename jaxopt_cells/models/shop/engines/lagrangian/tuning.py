"""The tuned numbers of the Lagrangian relaxation. They were chosen by trial, on the benchmarks."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PenaltyRanges:
    padding: tuple[float, float]
    """The range of the factor on the times. Room to spare keeps a small delay from costing a night."""
    penalty_weight: tuple[float, float]
    """The multiplier for a unit too many, in the first sweep and in the last. A usual job's delay costs 1."""
    fewest_edges: int
    """Of buckets. With more than it needs, a shop finds its compiled relaxation again when it has changed."""


@dataclass(frozen=True)
class RelaxationTuning:
    share: float = 0.2
    """Of the budget. Much of it runs beside the compilation of the annealing."""
    seconds_a_mode: float = 3e-6
    """For one option in one sweep."""
    seconds_a_node: float = 1e-4
    """For timing the relaxed starts of one plan."""
    fewest_sweeps: int = 8
    fewest_seconds: float = 0.1
    fewest_nodes: int = 25
    """Below any of these, the relaxation would not repay its compilation."""
    sweeps: tuple[int, int] = (60, 200)
    """The range for one plan, if the budget allows."""
    decisive_nodes: range = range(350, 2000)
    """With calendars, such a shop's start settles which jobs are late. Annealing seldom changes that."""
    decisive_share: float = 0.5
    decisive_sweeps: int = 150
    decisive_starts: int = 12
    """So it gets this larger share, for up to so many starts of at least so many sweeps."""
    sweeps_a_plan: int = 4
    forming_share: float = 0.4
    """After this share of the sweeps, every few yield a plan. Like relaxed starts give very unlike plans."""
    piling_up: float = 2
    """Times the first plan's objective."""
    plans_a_dispatch: int = 4
    patience: int = 2
    """In a large shop luck averages out, so a run ends after this many plans without a gain."""

    hurried_seconds: float = 4
    """When a shop is planned again with less time, the relaxation may have all of it."""
    annealing_is_slower: float = 2.5
    """To trace, to compile or load, and to start, as a multiple of the relaxation's time."""
    hurried_share: float = 0.5
    """Of the time left, for the sweeps of one run."""
    hurried_forming: float = 0.7
    """In place of `forming_share`, since timing a plan then costs more than some sweeps."""

    always_open: PenaltyRanges = PenaltyRanges((1, 1), (0.03, 3), 1024)
    with_calendars: PenaltyRanges = PenaltyRanges((1.1, 1.3), (0.1, 3), 2048)
    large_with_calendars: PenaltyRanges = PenaltyRanges((1.08, 1.22), (0.1, 10), 2048)
    sweeps_to_settle: int = 40
    """The last ranges hold from the first of the `decisive_nodes` on, given at least so many sweeps."""
    most_penalty_growth: float = 1.07
    """From sweep to sweep. With few sweeps the multipliers begin stiffer."""
    memory: float = 0.4
    flow_slope: float = 0.01
    setup_share: float = 0.5
    """Of the longest changeover to its family, for which a node is also charged."""

    buckets_a_time: float = 4
    """Buckets in a usual operation, unless the multipliers would then number more than `most_entries`."""
    most_entries: int = 2**21
    horizon: float = 1.5
    """Times the length of the first plan."""
    band: int = 256
    largest_tree: int = 128


RELAXATION = RelaxationTuning()


@dataclass(frozen=True)
class BoundTuning:
    horizon: float = 1.2
    """Times the plan's length, for the prices. Times its longest delay of a job, for the band."""
    band: tuple[int, int] = (127, 1023)
    most_cells: int = 8000
    most_units: int = 1000
    share: float = 0.07
    """Of the time limit, on one core."""
    seconds_alone: float = 2
    """For `bounds`, which has no time limit."""
    seconds_an_entry: float = 2e-8
    """For one option in one cell."""
    iterations: tuple[int, int, int] = (30, 150, 1500)
    """The fewest that are of use, the number above which the cells get finer, and the most."""
    steps: tuple[float, float] = (12, 0.1)
    """The first and the last, in prices at which all work would pay for the gap."""
    smoothing: float = 0.5
    """Usual times."""
    smooth_share: float = 0.7
    rates: tuple[float, float] = (0.5, 0.1)
    """Of the running means of the overload and of its square."""
    least_spread: float = 0.1
    averaged: float = 10
    """The prices that are tried last are a mean over about one in so many of the iterations."""


BOUND = BoundTuning()
