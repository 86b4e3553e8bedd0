"""The beam for a line of many machines, whose bound says little until the last parts are placed.

Idle time is dear on the first machines of a side and nearly free on its last, which must wait anyway while
the line fills. Buffers between machines are prized too. Both matter less as the two ends draw together.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.models.flow_shop.auto.levels import BeamSearch, Level, tiled
from jaxopt_cells.models.flow_shop.auto.tuning import LONG_LINE
from jaxopt_kernels.compiler.host import Packed, compiled
from jaxopt_kernels.flow_shop import buffers
from jaxopt_kernels.flow_shop.beam import TILE


class Style(NamedTuple):
    """`tuning.LongLine` explains the fields."""

    idle_price: float
    steepness: float
    shortfall_price: float
    full_buffer: float


class LongLineBeams(BeamSearch):
    """The ends take turns, and no child is pruned."""

    def __init__(self, times: NDArray, iterations: float) -> None:
        super().__init__(times, iterations)
        (parts, machines), zero = times.shape, np.float32(0)
        self._mean, self._load = float(times.mean()) or 1.0, self._times.sum(0)
        rows = np.zeros((self._block, machines, TILE), np.float32)
        base = np.full((self._block, parts, TILE), np.inf, np.float32)
        counts = np.uint32(0), np.uint32(0)
        self._empty: Any = buffers.Level._make(
            [self._times, *counts, rows, rows, base, self._load, zero, zero]
        )
        self._guides = compiled(buffers.guides, self._empty, base, updates=1)

    @staticmethod
    def level_cost(parts: float, machines: int, tiles: int) -> float:
        return 30 + tiles * (parts + 40) * (machines + 15) / 700

    def next_style(self, random: np.random.Generator, best: Style | None, is_late: bool) -> Style:
        if best is None and random.random() < 0.5:
            return Style(*LONG_LINE.usual)
        return Style(*(best or LONG_LINE.usual) * random.lognormal(0, LONG_LINE.spreads))

    def _prices(self, depth: int, style: Style) -> tuple[NDArray, np.float32, np.float32]:
        """The last three fields of the kernel's level."""
        (parts, machines), tuned = self._times.shape, LONG_LINE
        share = (depth + 1) / parts
        left = 1 - share + 1e-3
        shape = np.linspace(1, 1e-3, machines) ** (style.steepness / share**tuned.flattening)
        idle_prices = (
            style.idle_price * left**tuned.idle_fading / share**tuned.early_stress * shape / shape.sum()
        )
        shortfall_price = style.shortfall_price * left**tuned.shortfall_fading / (machines * self._mean)
        return (
            idle_prices.astype(np.float32),
            np.float32(style.full_buffer * self._mean),
            np.float32(shortfall_price),
        )

    def _score(self, level: Level, ceiling: float, style: Style) -> tuple[NDArray, NDArray]:
        side, empty, count = level.depth % 2, self._empty, len(level.parts)
        way, values = -1 if side else 1, []
        idle_prices, full_buffer, shortfall_price = prices = self._prices(level.depth, style)
        times = np.zeros_like(self._times)
        times[:count] = self._times[level.parts, ::way]
        for block, tiles in self._blocks(level):
            ends = level.ends[..., block]
            idle, gaps = ends - level.work[..., block], np.diff(ends, axis=1, prepend=ends[:, :1])
            bounds = self._load[::way, None] + idle[side] + idle[1 - side, ::-1]
            lacking = np.maximum(full_buffer - gaps[1 - side, 1:], 0)
            base = np.einsum("m,smn->n", idle_prices, idle) + shortfall_price * (lacking * lacking).sum(0)
            tables = gaps[side], bounds, np.where(level.placed[:, block], np.float32(np.inf), base)
            fields = times, np.uint32(count), np.uint32(tiles), *map(tiled, tables, empty[3:6]), *prices
            guides = self._guides(buffers.Level._make(fields), Packed(self._guides.result)).views
            values.append(guides[:tiles, :count])
        return np.concatenate(values), np.full(level.placed.shape[1], bool(side))
