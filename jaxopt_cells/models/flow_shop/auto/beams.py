"""A beam search from both ends of a plain flow shop's sequence, after Libralesso and co-authors."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.models.flow_shop.auto.levels import BeamSearch, Level, tiled
from jaxopt_cells.models.flow_shop.auto.tuning import BEAMS
from jaxopt_kernels.compiler.host import Packed, compiled
from jaxopt_kernels.flow_shop import beam
from jaxopt_kernels.flow_shop.beam import TILE, guides


class Style(NamedTuple):
    weight: float  # of idle time, halfway
    fading: float  # from 0, for one weight throughout, to 1, for one that falls to nothing
    alternate: bool  # whether the two ends take turns

    def at(self, depth: int, parts: int) -> tuple[int, float]:
        """For one level: the side on which nodes grow, or -1 if each chooses; and the weight of idle time."""
        share = (depth + 1) / parts
        return depth % 2 if self.alternate or depth < 2 else -1, self.weight * (
            (1 - share) / share
        ) ** self.fading


def next_style(random: np.random.Generator, best: Style | None, is_late: bool) -> Style:
    """A random one, or one near the `best` so far."""
    low, high = BEAMS.weights
    weight = low * (high / low) ** random.random()
    fresh = Style(weight, fading=random.random(), alternate=random.random() < BEAMS.alternating)
    if best is None or random.random() < (BEAMS.fresh_late if is_late else BEAMS.fresh_early):
        return fresh
    alternate = fresh.alternate if random.random() < BEAMS.alternating else best.alternate
    fading = float(np.clip(best.fading + random.normal(0, BEAMS.fading_spread), 0, 1))
    return Style(best.weight * random.lognormal(0, BEAMS.weight_spread), fading, alternate)


class Beams(BeamSearch):
    """A child whose bound reaches the ceiling is pruned, so a beam with room for all others is a proof."""

    def __init__(self, times: NDArray, iterations: float) -> None:
        super().__init__(times, iterations)
        (parts, machines), zero = times.shape, np.uint32(0)
        ends = np.zeros((self._block, 2, machines, TILE), np.float32)
        placed, rules = np.ones((self._block, parts, TILE), bool), np.zeros(3, np.float32)
        self._empty = beam.Level._make(
            [self._times, zero, self._times.sum(0), zero, ends, ends, placed, *rules]
        )
        self._guides = compiled(
            guides, self._empty, beam.Scores._make([placed.astype(np.float32), placed[:, 0]]), updates=1
        )

    @staticmethod
    def level_cost(parts: float, machines: int, tiles: int) -> float:
        return 30 + tiles * (parts + 30) * (machines + 8) / 300

    def next_style(self, random: np.random.Generator, best: Style | None, is_late: bool) -> Style:
        return next_style(random, best, is_late)

    def _score(self, level: Level, ceiling: float, style: Style) -> tuple[NDArray, NDArray]:
        rules = np.array([ceiling, *style.at(level.depth, len(self._times))], np.float32)
        times, count, empty, values, sides = np.zeros_like(self._times), len(level.parts), self._empty, [], []
        times[:count] = self._times[level.parts]
        for block, tiles in self._blocks(level):
            tables = (table[..., block] for table in (level.ends, level.work, level.placed))
            fields = (
                times,
                np.uint32(count),
                empty.load,
                np.uint32(tiles),
                *map(tiled, tables, empty[4:7]),
                *rules,
            )
            guide, back = self._guides(beam.Level._make(fields), Packed(self._guides.result)).views
            values.append(guide[:tiles, :count])
            sides.append(back[:tiles].ravel())
        return np.concatenate(values), np.concatenate(sides)
