"""The tuned numbers of planning again. They were chosen by trial, on the `replanning` benchmark."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    nodes_to_repair: int = 5000
    """Ways of repairing the earlier plan are tried until this many nodes have been timed."""
    nodes_to_dispatch: int = 100
    """In a larger shop, dispatching is among those ways."""
    nodes_to_restore: int = 4000
    """The same for taking changes back. Each takes some 10 microseconds."""
    head_starts: tuple[float, ...] = (0.5, 2, -1, 6, -4)
    """In usual times: by how much new work goes ahead of planned work that is due when it is ready."""
    most_to_fit_in: int = 150
    """With more nodes that cannot stay where they were, no gaps are sought: that is slow, and ends badly."""
    most_hops: int = 50
    """Bookings that the search for a gap passes, before it goes behind them all."""

    price_of_moving_all: float = 1.3
    """For all that was due to start soon, as a share of the objective above its bound."""
    fewest_soon: int = 60
    """With fewer such operations, one costs no more than with this many."""
    least_move: float = 0.3
    """The share of a move's price that even the smallest shift costs."""
    far: float = 0.5
    """In usual times: the shift that costs half of the rest."""
    held_within: float = 2
    """In usual times. Work that could start no more than this sooner waits for its earlier start."""
    usual_times_a_day: float = 8
    """For a shop without a clock."""


TUNING = Tuning()
