"""The tuned numbers of the search by reinsertion. They were chosen by trial, on generated works."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    heats: tuple[float, float] = (0.2, 0.01)
    """At the beginning and at the end, in what it costs if one job ends one usual operation later."""
    heat_by_cost: float = 0.015
    """That unit is at least this share of what a job costs."""
    guide: float = 0.1
    """The price on late finishes that do not count yet, as a share of the price on those that do."""
    guide_for_setups: float = 2
    between_reports: float = 20
    """As a multiple of the time that one takes."""
    one_more_job: float = 0.45
    most_groups: int = 250
    """That one move takes out, unless the plan has a fault."""
    by_time: float = 0.08
    """The share of moves that take out all in a stretch of time, rather than a job and its rivals."""
    odd_option: float = 0.05
    odd_delay: float = 0.03

    relaxed_share: float = 0.25
    """Of the time, for the shop without its general rules."""
    seconds_to_relax: float = 2.5
    nodes_to_relax: int = 60
    """With fewer of either, that would not repay its compilation."""


TUNING = Tuning()
