"""The tuned numbers of the search on samples. They were chosen by trial, on the benchmarks.

Heats and worths are those of `auto/tuning.py`.
"""

from dataclasses import dataclass, field

from jaxopt_cells.models.shop.engines.anneal.tuning import Regime


@dataclass(frozen=True)
class BudgetSplit:
    """For the surrogates. A share is of the budget that is left when one begins."""

    mean_share: float
    padded_share: float = 0
    padding: float = 0
    """In deviations: what the padded surrogate adds to each time, beside the mean repairs."""
    patience: float = 0.25
    """The share of the time limit that compiling the usual annealing may take."""
    anneals: bool = True
    """Whether annealing on samples follows."""


@dataclass(frozen=True)
class Tuning:
    small: BudgetSplit = BudgetSplit(0.2)
    small_for_makespan: BudgetSplit = BudgetSplit(0.35)
    """It gains little from samples, and much from a good start."""
    small_with_calendars: BudgetSplit = BudgetSplit(0.2, 0.15, padding=0.7)
    large: BudgetSplit = BudgetSplit(0.75, patience=1)
    large_and_skewed: BudgetSplit = BudgetSplit(0.15, 0.8, patience=1)
    large_with_calendars: BudgetSplit = BudgetSplit(0.2, 0.6, padding=1.2)
    mean_share_in_a_hurry: float = 0.1
    last_share_in_a_hurry: float = 0.85
    """Without annealing on samples, the last surrogate gets nearly all."""
    most_nodes: int = 600
    """Above this size, annealing on samples is too slow to do more than polish."""
    fewest_steps_a_node: int = 40
    """If the time that the checks leave allows fewer, it is left out."""
    draws_to_finish: float = 3
    """The time for the checks of both plans, over that for drawing the samples of one."""
    checks_to_finish: float = 1.6
    """The time to finish, in checks of the plan for mean times."""
    slowing_a_job: float = 5e-5
    """Many jobs are replayed in several parts, each with its overhead."""
    deadline_rounds: int = 8
    deadline_share: float = 0.15
    """For deadlines that must hold with a confidence: how often they are tightened, and each
    round's share.
    """
    padded_confidence: float = 0.75
    hoped_credibility: float = 0.05
    """Under fuzzy times: the surrogate's level for the expected value, and its lead for a budget."""

    mix: tuple[float, ...] = (6, 6, 0.3, 0.3, 0.2, 4, 0.5)
    """How often each of `moves.KINDS` is drawn."""
    for_makespan: Regime = field(default=Regime((0.001, 0.003), (100, 1000)))
    for_jobs: Regime = field(default=Regime((0.02, 0.06), (50, 300)))
    with_calendars: Regime = field(default=Regime((0.03, 0.08), (50, 300)))
    rounds: int = 40
    shortest_walk: int = 1000
    guide_slope: float = 1e-3
    """The price of late finishes and of changeovers, beside that of the objective."""
    blocks: int = 4
    """Of samples, on which a proposal is judged at the end of a walk."""
    stay: int = 100
    """Steps on the same blocks."""
    band: float = 0.2
    """The share of the samples, to each side of a quantile or a budget, in which a gain counts."""
    slope: float = 0.1
    """The price of a gain outside that band."""
    narrowest_band: float = 0.2
    """In each round, both are multiplied by a random factor from this to 1."""

    pool: int = 32
    """Blocks through which the walks go in one round."""
    renewed: int = 8
    """Of those, how many are drawn anew between two rounds."""
    judging: int = 64
    """Blocks on which the members of the population are compared."""
    finalists: int = 4
    final_rounds: int = 4
    """For how many sets of fresh samples, each as large as that for judging, close finalists go on."""
    final_effort: float = 4
    """The seconds held back for the final, as a multiple of those for judging the drafts."""
    most_times: int = 2**22
    """In one set of samples."""

    def seconds_a_step(self, nodes: int, has_calendars: bool) -> float:
        """Measured with both cores at work."""
        return 5e-7 + nodes * (1.2e-7 if has_calendars else 8e-9)


TUNING = Tuning()
