"""What is known of the past beside the starts of the earlier plan."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from jaxopt_cells.models.shop.clock import Exact
from jaxopt_cells.models.shop.past import SetUp
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.models.shop.replan.earlier import Earlier
from jaxopt_cells.models.shop.replan.gone import running_waits, set_ups_of
from jaxopt_cells.models.shop.replan.reported import Reported, Reports


class Known(NamedTuple):
    """Its mappings are by job and step."""

    ends: Mapping[tuple[str, int], Reported]
    waits: Mapping[tuple[str, int], Exact]
    """Until when a step waits for one that is gone."""
    set_ups: Sequence[tuple[Exact, SetUp]]
    """Each with the start of its work, in that order."""
    begun: Collection[tuple[str, int]] | None = None
    """All that has begun, if the problem reports it. Otherwise the earlier plan tells."""

    @classmethod
    def from_the_plan(cls, problem: Shop, earlier: Earlier, now: Exact) -> "Known":
        ends = Reports(problem, earlier, now).ends
        return cls(ends, running_waits(problem, earlier, now), set_ups_of(problem, earlier, now))
