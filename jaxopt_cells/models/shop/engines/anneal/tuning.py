"""The tuned numbers of the shop's `auto`. They were chosen by trial, on the benchmarks.

A worth is what the objective loses if one usual job ends one usual operation later.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Regime:
    heats: tuple[float, float]
    steps_a_node: tuple[int, int]
    """The range of a walk's length."""


@dataclass(frozen=True)
class Tuning:
    mix: tuple[float, ...] = (6, 6, 0.5, 0.5, 0.5, 5, 1)
    """How often each of `moves.KINDS` is drawn. The last two are left out if there are no options."""
    flow_slope: float = 0.1
    """The price of finishing early, beside that of tardiness. It also makes plans that a planner accepts."""
    setup_slope: float = 0.1
    work_slope: float = 0.1
    """The same for changeovers, and for the time of the options chosen."""
    makespan_slopes: tuple[float, float] = (0.2, 0.5)
    """Beside the makespan: the price of the units' mean end, and that of their mean work and changeovers."""
    breach_price: float = 3
    """Of a missed deadline, as a multiple of the price of delaying every job."""

    temperature: float = 20
    """In worths. A walk starts at its heat times this, and cools in a line."""
    for_makespan: Regime = Regime((0.0025, 0.015), (400, 2000))
    for_jobs: Regime = Regime((0.04, 0.1), (100, 400))
    with_gaps: Regime = Regime((0.03, 0.08), (50, 120))
    """Filling gaps repairs much of what a move disturbs, so walks can be short and cool."""
    with_calendars: Regime = Regime((0.2, 0.4), (400, 1000))
    """A small delay may there cost a night, so walks must be hot to get anywhere."""
    with_calendars_after_relaxation: Regime = Regime((0.004, 0.012), (15, 200))
    """A hot walk would forget its start."""
    rounds: int = 40
    shortest_walk: int = 4000
    most_entries: int = 10**8
    members_on_a_gpu: int = 4
    """Its first walks are spread around the first plan as widely as a population of this size."""

    nodes_of_a_quick_proof: int = 40
    """See `search/proving.py`."""
    most_nodes_with_gaps: int = 450
    """A larger shop gains nothing by filling them."""
    most_nodes: int = 900
    most_nodes_with_calendars: int = 6000
    most_nodes_for_makespan: int = 3000
    """Above these sizes one window of time is annealed at once."""
    window: int = 300
    """Nodes."""
    stride: int = 100
    """Of those, how many are settled before the window moves on."""
    window_starts: int = 3
    """The most plans of the relaxation, of which the windows take the best."""
    window_heat: float = 0.1
    window_steps_to_cool: int = 3000
    """A shorter walk in a window starts colder in proportion, since it could not recover."""

    def seconds_a_step(self, nodes: int, has_calendars: bool) -> float:
        """Measured with both cores at work."""
        return 5e-7 + nodes * (3e-8 if has_calendars else 1e-8)


TUNING = Tuning()
