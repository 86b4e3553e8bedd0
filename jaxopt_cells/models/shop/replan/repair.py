"""First plans for the changed shop, from the nearest to the earlier one to the boldest."""

from collections.abc import Iterator, Mapping
from itertools import islice, product

from jaxopt_cells.models.shop.data import ShopData
from jaxopt_cells.models.shop.engines.dispatch import RoughPlan, dispatched_by
from jaxopt_cells.models.shop.replan.drafts import Style, timed
from jaxopt_cells.models.shop.replan.earlier import Booking
from jaxopt_cells.models.shop.replan.gaps import into_the_gaps
from jaxopt_cells.models.shop.replan.tuning import TUNING
from jaxopt_cells.models.shop.timetable import Timetable


def repairs(data: ShopData, earlier: Mapping[int, Booking]) -> list[Timetable]:
    """The first is the earlier plan, with its work delayed where it must be."""
    count = max(TUNING.nodes_to_repair // data.nodes, 1)
    return [*_timid_drafts(data, earlier), *islice(_bold_drafts(data, earlier), count)]


def _timid_drafts(data: ShopData, earlier: Mapping[int, Booking]) -> Iterator[Timetable]:
    """Nothing starts sooner than it did. If nothing has changed, the first is the earlier plan."""
    yield timed(data, earlier, earlier, Style())
    if in_gaps := into_the_gaps(data, earlier):
        yield timed(data, in_gaps, in_gaps, Style())


def _bold_drafts(data: ShopData, earlier: Mapping[int, Booking]) -> Iterator[Timetable]:
    """Everything starts as soon as it can. The likeliest style comes first."""
    if data.nodes > TUNING.nodes_to_dispatch:
        yield _dispatched(data, earlier)
    has_new_work = any(data.needs_units[node] and node not in earlier for node in range(data.nodes))
    head_starts = TUNING.head_starts if has_new_work else TUNING.head_starts[:1]
    for may_change_places, head_start, loses_its_turn in product((True, False), head_starts, (False, True)):
        yield timed(data, earlier, {}, Style(head_start * data.usual_time, loses_its_turn, may_change_places))


def _dispatched(data: ShopData, earlier: Mapping[int, Booking]) -> Timetable:
    """By the earlier starts. No machine waits for work that is delayed, so the delay does not spread."""
    starts = [float(data.now)] * data.nodes
    for node in data.in_order:
        own = earlier[node].start if node in earlier else data.release[node]
        starts[node] = max([own, *(starts[other] for other in data.predecessors[node])])
    options = [earlier[node].option if node in earlier else None for node in range(data.nodes)]
    return dispatched_by(data, RoughPlan(starts, options))
