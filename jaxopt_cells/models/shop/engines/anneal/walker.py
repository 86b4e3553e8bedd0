"""What the annealing of a whole plan and that of a window share: the kernels, and what they pay for."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.devices.padding import padded
from jaxopt_cells.models.shop.data import ShopData
from jaxopt_cells.models.shop.engines.anneal.tuning import TUNING
from jaxopt_cells.models.shop.engines.arrays import ArrayBuilder, Prices, Subproblem, objective_prices
from jaxopt_cells.models.shop.timetable import Choice, Timetable
from jaxopt_cells.search.walks import Walker, Walks
from jaxopt_kernels.shop import anneal
from jaxopt_kernels.shop.arrays import Features, Terms
from jaxopt_kernels.shop.decode import MOST_WITH_GAPS


def is_for_makespan(data: ShopData) -> bool:
    return data.weights.keys() <= {"makespan", "setup"}


def for_walks(builder: ArrayBuilder, arrays: Any) -> Features:
    """Gaps can be filled where a node's time does not depend on its place, and nodes are few enough.

    For the makespan, and in a large shop, that does not repay its cost.
    """
    features = builder.features
    can_fill = not (features.setups or features.calendars) and len(arrays.nodes.release) <= MOST_WITH_GAPS
    repays = builder.data.nodes <= TUNING.most_nodes_with_gaps and not is_for_makespan(builder.data)
    return features._replace(fills_gaps=can_fill and repays)


def walker_for(features: Features, arrays: Any) -> Walker:
    return Walker(
        partial(anneal.begin, features=features), partial(anneal.advance, features=features), arrays
    )


def builder_for(first: Timetable, most_nodes: int) -> ArrayBuilder:
    """Its calendars reach well beyond the first plan, which any plan worth keeping ends near."""
    week = max(needs.calendar.hours.week for own in first.data.options for _, needs in own)
    return ArrayBuilder(first.data, 2 * max(first.finishes()) + 4 * week, most_nodes)


class ScaledPrices:
    """The prices of a shop's terms, scaled so that a worth is one usual time."""

    def __init__(self, data: ShopData, unit: Any = 1) -> None:
        """A kernel's tick is `unit` of the shop's."""
        self._data, self._unit = data, unit
        own, usual = objective_prices(data, unit), data.usual_time / unit
        self._weight = float(np.mean([float(job.weight) for job in data.jobs])) or 1.0
        by_job = self._weight * float(own.tardiness + own.flow_time + own.late_jobs / usual)
        scale = by_job + float(own.makespan + own.max_tardiness) or float(own.setup)
        self._own: Any = Terms._make(price / scale for price in own)
        self._by_job, self.worth, self.scale = by_job / scale, float(usual), scale

    def relaxation_prices(self) -> Terms:
        """For the shop's own ticks."""
        own, breach = self._own, self.prices(is_window=False, has_options=False).energy.breach
        return own._replace(late_jobs=own.late_jobs * self._unit, breach=breach)

    def prices(self, is_window: bool, has_options: bool) -> Prices:
        data, own = self._data, self._own
        by_job, by_peak, units = self._by_job, float(own.makespan + own.max_tardiness), data.units - 1
        end_slope, load_slope = (slope * by_peak / units for slope in TUNING.makespan_slopes)
        jobs = len(data.jobs)
        energy = own._replace(
            tardiness=own.tardiness + own.max_tardiness * TUNING.makespan_slopes[0] / self._weight / jobs,
            late_jobs=own.late_jobs / 2,
            lateness_onset=own.late_jobs,
            flow_time=own.flow_time + (TUNING.flow_slope * by_job + 1e-3 / jobs) / self._weight,
            setup=own.setup + TUNING.setup_slope * by_job + load_slope,
            work=TUNING.work_slope * by_job + load_slope,
            unit_ends=end_slope + is_window * by_peak / units,
            breach=TUNING.breach_price * (1 + by_job * min(jobs, TUNING.window) + float(own.setup)),
        )
        # A window's own terms are estimates, so there the energy is the better guide to the best.
        objective = energy if is_window else own
        objective, energy = (Terms._make(map(np.float32, terms)) for terms in (objective, energy))
        return Prices(objective, energy, move_mix(TUNING.mix, has_options), data.past.move_price / self.scale)


def move_mix(frequencies: tuple[float, ...], has_options: bool) -> NDArray:
    shares = np.array(frequencies, float)
    shares[-2:] *= has_options
    return padded(np.rint(2**16 * shares.cumsum() / shares.sum()), 8, np.uint32)


def best_choices(walks: Walks, walk: int, subproblem: Subproblem, has_workers: bool) -> list[Choice]:
    fields = ["best_order", "best_option", "best_end", "best_unit", *(["best_crew"] if has_workers else [])]
    return choices_in_time(subproblem, *walks.snapshot(walk, fields))


def choices_in_time(
    subproblem: Subproblem,
    order: NDArray,
    option: NDArray,
    end: NDArray,
    unit: NDArray,
    crew: NDArray | None = None,
) -> list[Choice]:
    """In order of time, since a node that has filled a gap is later in the walk's own order."""
    choices = subproblem.choices(order, option, unit, crew)
    nodes = order[: len(choices)]
    starts = end[nodes] - subproblem.arrays.options.time[option[nodes]]
    return [choices[position] for position in np.lexsort((end[nodes], starts))]
