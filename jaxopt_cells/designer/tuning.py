"""The tuned numbers of a design. They were chosen by trial, on the benchmark `plant`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # The time
    default_seconds: float = 30
    share_for_cells: float = 0.2
    """Of the time limit, at the most. The search ends sooner once it stalls."""
    share_for_floor: float = 0.55
    """Of what is left after the cells, and after holding back time for the last steps."""
    share_for_trials: float = 0.5
    """Of the floor's time, to choose among the designs."""
    shortest_solve: float = 0.4
    solve_over_overhead: float = 3
    """A solve of a floor is also at least this many times as long as one that does not search."""
    floor_rounds: int = 3
    """For the winner. Between them, twins may exchange their places and their work."""
    most_held_back: float = 0.5
    """The share of the time limit that may be kept from the cells and the floor, for the overheads."""
    least_for_floor: float = 0.12
    """Of the time limit. The floor matters most, so it is searched even if the later stages get nothing."""
    short_overhead: float = 2
    """Seconds. If a schedule takes longer without a search, later steps may be dropped for lack of time."""

    # The cells
    crowding_with_a_limit: float = 0.25
    """Two cells merge if they exchange more than this share of what they would with random routes."""
    crowding_without: float = 0.8
    """Without a limit on a cell's machines, only this keeps all from joining one cell."""
    sketch_entries: int = 1000
    """Copies in all chains. There are as many chains as that allows, within `chains`."""
    chains: tuple[int, int] = (6, 48)
    sketch_heats: tuple[float, float] = (0.15, 0.03)
    """The first and the last temperature, in the mean share of the flow that one copy has."""
    most_routes: int = 1000
    """A sketch is scored on a sample of this many."""
    share_for_sketches: float = 0.6
    sketches_refined: int = 12
    patience_a_copy: int = 4
    """The search ends after this many kicks without gain."""
    most_contenders: int = 6
    tolerance: float = 0.04
    """A design competes on the floor if its score is worse by at most this share of the best's crossing."""
    most_to_place: int = 12
    """Further designs that are tried if fixed machines split the cells of the best."""
    locations_to_try: int = 5000
    """Over all attempts to stand one design's cells around the fixed machines."""
    headroom: float = 0.05
    """By how much shorter ways may raise the load of a type's busiest copy."""
    usual_load: float = 0.85
    """Of the busiest copy, if the length of a period is not given."""
    packing_seconds: float = 5
    """For each exact attempt to fit a type's steps onto its copies."""

    # The schedule and its risk
    most_operations: int = 40_000
    """Beyond this, lots of one part are joined. That keeps a design under a gigabyte."""
    replayed_operations: int = 5 * 10**6
    """In all samples of the risk. There are as many samples as that allows, within `samples`."""
    samples: tuple[int, int] = (200, 10_000)
    high_confidence: float = 0.9
    """That of the demands at which loads get a second look."""

    def sketch_steps(self, copies: int) -> int:
        return copies * max(80, 3 * copies)


TUNING = Tuning()
