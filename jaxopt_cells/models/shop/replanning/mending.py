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
    count = max(TUNING.nodes_to_mend // works.nodes, 3)
    return min(islice(_drafts(works, earlier), count), key=lambda table: standing(table, earlier))


def _drafts(works: Works, earlier: Mapping[int, Booking]) -> Iterator[Timetable]:
    """The likeliest first. If nothing has changed, the very first is the earlier plan."""
    yield timed(works, earlier, earlier, Style())
    in_gaps = into_the_gaps(works, earlier)
    yield timed(works, in_gaps, in_gaps, Style())
    has_new_work = any(works.least_time[node] and node not in earlier for node in range(works.nodes))
    head_starts = TUNING.head_starts if has_new_work else TUNING.head_starts[:1]
    for head_start, loses_its_turn, may_change_places in product(head_starts, (True, False), (False, True)):
        yield timed(
            works, earlier, {}, Style(head_start * works.usual_time, loses_its_turn, may_change_places)
        )
    yield timed(works, in_gaps, {}, Style())
