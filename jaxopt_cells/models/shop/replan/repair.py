"""A first plan for the changed shop, as near to the earlier one as its objective allows."""

from collections.abc import Iterator, Mapping
from itertools import islice, product

from jaxopt_cells.models.shop.data import ShopData
from jaxopt_cells.models.shop.replan.changes import rank_of
from jaxopt_cells.models.shop.replan.drafts import Style, timed
from jaxopt_cells.models.shop.replan.earlier import Booking
from jaxopt_cells.models.shop.replan.gaps import into_the_gaps
from jaxopt_cells.models.shop.replan.tuning import TUNING
from jaxopt_cells.models.shop.timetable import Timetable


def repaired(data: ShopData, earlier: Mapping[int, Booking]) -> Timetable:
    count = max(TUNING.nodes_to_repair // data.nodes, 1)
    tables = [*_timid_drafts(data, earlier), *islice(_bold_drafts(data, earlier), count)]
    return min(tables, key=lambda table: rank_of(table, earlier))


def _timid_drafts(data: ShopData, earlier: Mapping[int, Booking]) -> Iterator[Timetable]:
    """Nothing starts sooner than it did. If nothing has changed, the first is the earlier plan."""
    yield timed(data, earlier, earlier, Style())
    if in_gaps := into_the_gaps(data, earlier):
        yield timed(data, in_gaps, in_gaps, Style())


def _bold_drafts(data: ShopData, earlier: Mapping[int, Booking]) -> Iterator[Timetable]:
    """Everything starts as soon as it can. The likeliest style comes first."""
    has_new_work = any(data.needs_units[node] and node not in earlier for node in range(data.nodes))
    head_starts = TUNING.head_starts if has_new_work else TUNING.head_starts[:1]
    for may_change_places, head_start, loses_its_turn in product((True, False), head_starts, (False, True)):
        yield timed(data, earlier, {}, Style(head_start * data.usual_time, loses_its_turn, may_change_places))
