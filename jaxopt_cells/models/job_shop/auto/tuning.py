"""The tuned numbers of the job shop's `auto`. They were chosen by trial, on the benchmarks."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Members:
    """A population has the smaller of two sizes, which follow from the number of walks in the budget.

    Past a point more generations help more than more members, so the second grows more slowly.
    """

    by_square_root: float
    by_fourth_root: float


@dataclass(frozen=True)
class Tuning:
    toy_tasks: int = 40
    """Up to this size the exact search goes first, since it ends before JAX could compile."""
    provable_tasks: int = 80
    """Up to this size it is tried on a makespan that has stood for a round."""
    proof_passes: int = 2500
    proof_attempts: int = 3
    propagated_tasks: int = 450
    """Up to this size edge finding raises the bound at once, which takes some hundredths of a second."""
    tasks_of_a_quick_proof: int = 100
    """See `search/proving.py`."""

    steps_a_task: int = 12
    """The least length of a walk, for each task of the shop."""
    shortest_walk: int = 200
    long_walk: int = 12_000
    """Without assemblies walks grow to this length, beside which the host's work on a round is small."""
    fewest_rounds: int = 50
    """But they stay short enough for this many generations."""
    tasks_in_a_shared_round: int = 4_000_000
    """The work of a walk where many problems wait for one host, in tasks visited."""
    forgetful_steps_a_task: int = 10
    """A single walk of this length forgets the plan that it started from, so a hasty one will do."""

    members: Members = Members(0.45, 3.5)
    members_with_assemblies: Members = Members(0.7, 1.3)
    """Niches keep these apart, so generations count for more."""
    most_members: int = 100
    first_radius: float = 0.4
    """How far apart members stay at first, as a share of the mean distance. It falls to 0."""
    tenures: range = range(4, 9)
    assemblies_moved: int = 2
    """In a child, on average, to a random station."""

    overhead_in_tasks: int = 100
    """A step costs about as much as visiting this many tasks more than the shop has."""
    tasks_in_a_moment: int = 1_000_000
    """The work of the first chunk, before the speed is known."""
    most_tasks_in_memory: int = 50_000_000

    def seconds_a_step(self, tasks: int) -> float:
        """Measured on one core. A rough speed is enough, since the sizes go with its square root."""
        return 3e-7 + 2.5e-9 * tasks


TUNING = Tuning()


@dataclass(frozen=True)
class Staging:
    """For the starts of a shop in stages. Times are in mean operations."""

    explained: float = 0.5
    """The share of the variance of an operation's place in its job that its machine must explain."""
    most_loads: int = 20_000
    """Jobs times machines."""
    overlap: float = 1.2
    """How many later jobs set out while a job gets one operation further."""
    own_share: float = 0.5
    """Of the first job's work in a stage, that adds to the load of the busiest machine."""
    steps_a_task: int = 35
    """The length of a walk. A short one could not settle into its order of the jobs."""
    fewest_rounds: int = 25
    """But walks stay short enough for this many generations."""
    softness: float = 1.5
    """Paths that are shorter than the longest by about this much still count."""
    temperature: float = 0.03
    swaps_a_job: int = 30
    most_work: int = 10**7
    """Loads summed in all swaps, which is about a tenth of a second."""


@dataclass(frozen=True)
class Windowing:
    """For a large shop."""

    fewest_tasks: int = 4000
    fewest_tasks_in_stages: int = 2500
    """Below these a population does better."""
    tasks: int = 1000
    """In a window."""
    steps: int = 1500
    """In a window."""
    windows_a_round: int = 40
    """Beginning a walk anew costs as much as a window, and walks that part for longer find more."""
    first_leeway: float = 0.4
    """In mean operations. It falls to 0."""


STAGING, WINDOWING = Staging(), Windowing()
