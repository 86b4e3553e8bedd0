"""The samples of a search: drawn at random, or the ends of level sets."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from jaxopt_cells.models.shop.data import ShopData
from jaxopt_cells.models.shop.engines.arrays import ArrayBuilder, Subproblem
from jaxopt_cells.models.shop.spread import CERTAIN_ZERO, Spread, drawn, spread_of
from jaxopt_cells.models.uncertain.amounts import ends_at
from jaxopt_kernels.shop.sampled import LANES, LONGEST, Samples


def spreads_of(data: ShopData, node: int) -> list[Spread]:
    """For each of its options. Lags, and work that has begun, are certain."""
    order, problem = data.jobs[data.job_of[node]], data.problem
    if node not in order.nodes or node in data.begun:
        return [CERTAIN_ZERO._replace(mean=float(data.least_time[node] * data.ticks.length))]
    job = problem.jobs[data.job_of[node]]
    ways = {(way.machine, way.worker): way for way in job.operations[node - order.nodes.start].ways}
    return [spread_of(problem, job, ways[needs[:2]], data.resources) for _, needs in data.options[node]]


class Scenarios:
    """If there are deadlines or fixed starts, the first lane of each block holds the mean times."""

    def __init__(self, builder: ArrayBuilder, subproblem: Subproblem) -> None:
        data, self._builder, self._limits = builder.data, builder, builder.data.has_limits
        self._spreads, self._unpausable = [CERTAIN_ZERO], []
        for node in subproblem.nodes:
            own = spreads_of(data, node)
            for (number, option), row in zip(builder.ways[node], builder.rows[node], strict=True):
                self._unpausable += [(len(self._spreads), option.needs.calendar)] if row[-1] else []
                self._spreads.append(own[number])
        self._options: Any = subproblem.arrays.options
        self._scale = float(1 / (data.ticks.length * builder.unit))
        self.are_fuzzy = any(spread.fuzzy for spread in self._spreads)
        columns = np.array([spread[:4] for spread in self._spreads], np.float32).T[..., None]
        self._columns = Spread._make([*columns, ()])

    def counted(self, by_sample: NDArray) -> NDArray:
        """Along the last axis, without the lanes of mean times."""
        return by_sample[..., np.arange(by_sample.shape[-1]) % LANES >= self._limits]

    def random(self, blocks: int, random: np.random.Generator) -> Samples:
        """In a block, each option's times are spread evenly over their distribution, as in a Latin square."""
        lanes = LANES - self._limits
        strata = np.broadcast_to(np.arange(lanes, dtype=np.float32), (len(self._spreads), lanes))

        def block() -> NDArray:
            shares = (random.permuted(strata, axis=1) + random.random(strata.shape, np.float32)) / lanes
            return drawn(self._columns, ndtri(np.clip(shares, 1e-7, 1 - 1e-7)), random)

        return self._in_ticks([block() for _ in range(blocks)])

    def at_levels(self, blocks: int, lowest: float, highest: float) -> Samples:
        """For evenly spaced confidences. Each block spans the whole range."""
        count = blocks * (LANES - self._limits)
        confidences = (
            lowest + (highest - lowest) * (np.arange(count) + 0.5).reshape(-1, blocks).T.ravel() / count
        )
        ends = ends_at(confidences)
        times = {spread: spread.at(ends) for spread in set(self._spreads)}
        return self._in_ticks(np.split(np.array([times[own] for own in self._spreads]), blocks, 1))

    def _in_ticks(self, blocks: list[NDArray]) -> Samples:
        time = np.zeros((len(blocks), len(self._options.time), LANES), np.int32)
        time[:, :, 0], used = self._options.time, len(self._spreads)
        for ticks, block in zip(time, blocks, strict=True):
            ticks[:used, int(self._limits) :] = np.rint(np.minimum(block * self._scale, LONGEST))
        if not self._unpausable:
            return Samples(time.ravel(), None)  # type: ignore[arg-type]
        fit_row = np.zeros_like(time)
        for option, calendar in self._unpausable:
            fit_row[:, option] = self._builder.calendars.fit_rows(calendar, time[:, option])
        return Samples(time.ravel(), fit_row.ravel())  # type: ignore[arg-type]
