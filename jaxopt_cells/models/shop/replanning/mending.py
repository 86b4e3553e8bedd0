"""A first plan for the changed shop, as near to the earlier one as its objective allows."""

from collections.abc import Iterator, Mapping
from itertools import islice, product

from jaxopt_cells.models.shop.numbered import Works
from jaxopt_cells.models.shop.replanning.calming import standing
from jaxopt_cells.models.shop.replanning.drafts import Style, timed
from jaxopt_cells.models.shop.replanning.earlier import Booking
from jaxopt_cells.models.shop.replanning.gaps import into_the_gaps
from jaxopt_cells.models.shop.replanning.tuning import TUNING
from jaxopt_cells.models.shop.timetable import Timetable


def mended(works: Works, earlier: Mapping[int, Booking]) -> Timetable:
    count = max(TUNING.nodes_to_mend // works.nodes, 1)
    tables = [*_timid_drafts(works, earlier), *islice(_bold_drafts(works, earlier), count)]
    return min(tables, key=lambda table: standing(table, earlier))


def _timid_drafts(works: Works, earlier: Mapping[int, Booking]) -> Iterator[Timetable]:
    """Nothing starts sooner than it did. If nothing has changed, the first is the earlier plan."""
    yield timed(works, earlier, earlier, Style())
    if in_gaps := into_the_gaps(works, earlier):
        yield timed(works, in_gaps, in_gaps, Style())


def _bold_drafts(works: Works, earlier: Mapping[int, Booking]) -> Iterator[Timetable]:
    """Everything starts as soon as it can. The likeliest style comes first."""
    has_new_work = any(works.least_time[node] and node not in earlier for node in range(works.nodes))
    head_starts = TUNING.head_starts if has_new_work else TUNING.head_starts[:1]
    for may_change_places, head_start, loses_its_turn in product((True, False), head_starts, (False, True)):
        yield timed(
            works, earlier, {}, Style(head_start * works.usual_time, loses_its_turn, may_change_places)
        )
