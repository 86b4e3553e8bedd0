"""The tuned numbers of planning again. They were chosen by trial, on the `replanning` benchmark."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    nodes_to_repair: int = 5000
    """Ways of repairing the earlier plan are tried until this many nodes have been timed."""
    nodes_to_restore: int = 4000
    """The same for taking changes back. Each takes some 10 microseconds."""
    head_starts: tuple[float, ...] = (0.5, 2, -1, 6, -4)
    """In usual times: by how much new work goes ahead of planned work that is due when it is ready."""
    most_to_fit_in: int = 150
    """With more nodes that cannot stay where they were, no gaps are sought: that is slow, and ends badly."""
    most_hops: int = 50
    """Bookings that the search for a gap passes, before it goes behind them all."""


TUNING = Tuning()
