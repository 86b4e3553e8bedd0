"""A lower bound on what the jobs pay, from the Lagrangian dual. Changeovers and deadlines are left out.

Any prices give a bound. Subgradient steps, smoothed over time and scaled as in Adam, seek the highest.
"""

import functools
import math
from collections.abc import Collection, Iterator
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.schema import Number
from jaxopt_cells.core.ticks import plain
from jaxopt_cells.devices.padding import padded, power_of_two
from jaxopt_cells.models.shop.bounds import EarliestTimes
from jaxopt_cells.models.shop.clock import Exact
from jaxopt_cells.models.shop.engines.lagrangian.cells import Cells
from jaxopt_cells.models.shop.engines.lagrangian.relaxation import links_of, trees_of
from jaxopt_cells.models.shop.engines.lagrangian.tuning import BOUND
from jaxopt_cells.models.shop.timetable import Timetable
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import Job
from jaxopt_kernels.compiler.host import Packed, compiled
from jaxopt_kernels.shop import dual as kernel

BY_JOB = "tardiness", "late_jobs", "flow_time"
_ROUNDING = 1e-9  # of the sums that make up the value
_MOST_TICKS = 2**48


class Dual:
    def __init__(self, plan: Timetable, band: int) -> None:
        """The `plan` shows how late jobs may be. A node's starts are tried in a `band` of so many cells."""
        self._data = data = plan.data
        earliest = EarliestTimes(data)
        self._cells = cells = Cells(plan, earliest, band)
        self._capacity = cells.capacities()
        trees, parent = trees_of(data)
        nodes = [node for tree in trees for node in tree]
        self._by_job = float(self._of_jobs(plan.finishes(), BY_JOB))
        self._others = self._of_jobs(earliest.finishes, set(data.weights) - set(BY_JOB))
        self._since = float(data.price("flow_time") * sum(job.weight * job.release for job in data.jobs))
        tables = kernel.DualArrays._make(
            [
                self._node_tables(nodes, parent, earliest),
                self._mode_tables(nodes, earliest),
                padded(np.cumsum([0, *map(len, trees)]), power_of_two(len(trees) + 1, 256), np.int32),
                np.int32(len(trees)),
                *cells.tables(),
                np.array([data.price(term) for term in BY_JOB], float),
            ]
        )
        self._tables, self._prices = Packed.of(tables), Packed.of(np.zeros(self._capacity.size))
        sizes: dict[str, Any] = {
            "row": power_of_two(cells.band + 1, 256),
            "tree": power_of_two(max(map(len, trees)), 32),
        }
        self._evaluate = compiled(functools.partial(kernel.evaluate, **sizes), self._tables, self._prices)
        self._found = Packed(self._evaluate.result)

    def _of_jobs(self, finishes: list[int], terms: Collection[str]) -> Exact:
        values = self._data.terms(finishes, setups=0)
        return self._data.objective({term: value for term, value in values.items() if term in terms})

    def _node_tables(self, nodes: list[int], parent: list[int], earliest: EarliestTimes) -> kernel.Nodes:
        data, size = self._data, power_of_two(len(nodes) + 1, 1024)
        due, weight = np.full(data.nodes, math.inf), np.zeros(data.nodes)
        for job in data.jobs:
            due[job.last], weight[job.last] = math.inf if job.due is None else job.due, job.weight
        first_mode = np.cumsum([0, *(len(data.options[node]) for node in nodes)])
        whole = *links_of(nodes, parent, size), first_mode, self._cells.of(earliest.ready)[nodes]
        real = np.array(data.wait, float)[nodes], due[nodes], weight[nodes]
        return kernel.Nodes._make(
            [*(padded(own, size, np.int32) for own in whole), *(padded(own, size, float) for own in real)]
        )

    def _mode_tables(self, nodes: list[int], earliest: EarliestTimes) -> kernel.Modes:
        data, width = self._data, self._cells.width
        rows = [
            (
                time,
                needs.calendar.open_until(earliest.ready[node]),
                data.pausable[node] or not time,
                *(width * row for row in self._cells.rows_of(needs)),
                width * self._cells.calendars[needs.calendar],
            )
            for node in nodes
            for time, needs in data.options[node]
        ]
        kinds, size = (float, float, bool, np.int32, np.int32, np.int32), power_of_two(len(rows), 1024)
        columns = zip(np.array(rows, float).T, kinds, strict=True)
        return kernel.Modes._make(padded(column, size, kind) for column, kind in columns)

    def _at(self, prices: NDArray) -> tuple[float, NDArray]:
        """The dual's value, less any rounding, and the excess of use over capacity."""
        cost, use = self._evaluate(self._tables, self._prices.fill(prices.ravel()), out=self._found).views
        income = float((prices * self._capacity).sum())
        excess = (use.reshape(prices.shape) - self._capacity) * (self._capacity > 0)
        return float(cost) - income - self._since - _ROUNDING * (float(cost) + income), excess

    def bounds(self, iterations: int) -> Iterator[Number]:
        """One for each evaluation. The steps shrink to suit the `iterations`."""
        from scipy.ndimage import uniform_filter1d

        width = self._cells.in_usual_times(BOUND.smoothing) | 1

        def smoothed(rows: NDArray) -> NDArray:
            return uniform_filter1d(uniform_filter1d(rows, width), width)

        prices, mean, drift, square = np.zeros((4, *self._capacity.shape))
        near, own = (
            (self._capacity > 0) / np.maximum(rows, 1e-3)
            for rows in (smoothed(self._capacity), self._capacity)
        )
        value, excess = self._at(prices)
        usual_price = (self._by_job - value) / max(sum(self._data.least_time), 1)
        for done, step in enumerate(usual_price * np.geomspace(*BOUND.steps, iterations), 1):
            yield self._bound(value)
            if self._by_job - value < self._least_step:
                return
            overload = BOUND.smooth_share * smoothed(excess) * near + (1 - BOUND.smooth_share) * excess * own
            drift += BOUND.rates[0] * (overload - drift)
            square += BOUND.rates[1] * (overload * overload - square)
            spread = np.sqrt(square / (1 - (1 - BOUND.rates[1]) ** done)) + BOUND.least_spread
            prices = np.maximum(prices + step * drift / spread, 0)
            mean += min(BOUND.averaged / iterations, 1) * (prices - mean)
            value, excess = self._at(prices)
        yield self._bound(self._at(mean)[0])

    def _bound(self, value: float) -> Number:
        """On the whole objective."""
        return plain(self._others + math.ceil(Fraction(value) / self._least_step) * self._least_step)

    @functools.cached_property
    def _least_step(self) -> Fraction:
        """What the jobs pay is a multiple of it."""
        weights = {job.weight for job in self._data.jobs}
        steps = [Fraction(self._data.price(term) * weight) for term in BY_JOB for weight in weights]
        above, below = zip(*(own.as_integer_ratio() for own in steps), strict=True)
        return Fraction(math.gcd(*above) or 1, math.lcm(*below))


def lagrangian_bounds(plan: Timetable, seconds: float) -> Iterator[Number]:
    """From about so many seconds of work, which are counted and not timed. Too few give none."""
    data, modes = plan.data, sum(map(len, plan.data.options))
    entries = int(seconds / BOUND.seconds_an_entry)
    band = int(np.clip(entries // (BOUND.iterations[1] * modes), *BOUND.band))
    iterations = min(entries // (band * modes), BOUND.iterations[2])
    fits = data.units <= BOUND.most_units and max(plan.finishes()) < _MOST_TICKS
    if fits and iterations >= BOUND.iterations[0] and data.weights.keys() & BY_JOB:
        yield from Dual(plan, band).bounds(iterations)


class Bounding(Job):
    def __init__(self, plan: Timetable, seconds: float, found: Findings) -> None:
        self._bounds, self._found, self._is_stopped = lagrangian_bounds(plan, seconds), found, False

    def run(self) -> None:
        for bound in self._bounds:
            self._found.prove_bound(bound)
            if self._is_stopped:
                return

    def stop(self) -> None:
        self._is_stopped = True
