"""What the beams share: a level's nodes as tiled columns, and the way from the last one to a sequence."""

from abc import ABC, abstractmethod
from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.models.flow_shop.auto.tuning import BEAMS
from jaxopt_kernels.flow_shop.beam import TILE


class Outcome(NamedTuple):
    makespan: float
    sequence: list[int] | None
    exhaustive: bool
    """Whether no child below the ceiling was dropped."""


class Level(NamedTuple):
    depth: int
    ends: NDArray  # (2, machines, nodes): when each machine is free, at the front and mirrored at the back
    work: NDArray  # the same shape: how much of that time it is busy
    parts: NDArray  # those that some node has yet to place
    placed: NDArray  # (those parts, nodes)


class BeamSearch(ABC):
    """The part that all threads share. Work is counted in iterations, each about twenty-five microseconds."""

    def __init__(self, times: NDArray, iterations: float) -> None:
        """`iterations` is roughly what one thread will be given."""
        self._times = times.astype(np.float32)
        fitting_tiles = max(BEAMS.most_children // (TILE * len(times)), 1)
        self.most_tiles = int(np.clip(self.tiles_for(iterations / 3), 1, fitting_tiles))
        self._block = 4 if len(times) > 200 else 16  # tiles in one call of the kernel

    @staticmethod
    @abstractmethod
    def level_cost(parts: float, machines: int, tiles: int) -> float: ...

    @abstractmethod
    def next_style(self, random: np.random.Generator, best: Any, is_late: bool) -> Any:
        """The weights of a guide: new ones, or some near the `best` so far."""

    @abstractmethod
    def _score(self, level: Level, ceiling: float, style: Any) -> tuple[NDArray, NDArray]:
        """The children's guides, as (tiles, parts, TILE), and whether each node grows at the back."""

    @classmethod
    def beam_cost(cls, parts: int, machines: int, tiles: int) -> float:
        return parts * cls.level_cost(0.6 * parts, machines, tiles)

    def cost(self, tiles: int) -> float:
        return self.beam_cost(len(self._times), self._times.shape[1], tiles)

    def tiles_for(self, iterations: float) -> int:
        return int((iterations - self.cost(0)) / (self.cost(1) - self.cost(0)))

    def search(self, tiles: int, ceiling: float, style: Any) -> Generator[tuple[float, int], None, Outcome]:
        """One beam, for a makespan below `ceiling`. It yields each level's work and children."""
        (count, machines), width = self._times.shape, tiles * TILE
        nodes, placed = np.zeros((2, 2, machines, 1), np.float32), np.zeros((count, 1), bool)
        parts, exhaustive, history = np.arange(count), True, []
        for depth in range(count):
            open_ = ~placed.all(1)
            parts, placed = parts[open_], placed[open_]
            values, back = self._score(Level(depth, nodes[0], nodes[1], parts, placed), ceiling, style)
            yield self.level_cost(len(parts), machines, len(values)), placed.shape[1] * (count - depth)
            chosen, complete = _lowest(values.ravel(), width)
            exhaustive &= complete
            if not len(chosen):
                return Outcome(ceiling, None, exhaustive)
            tile, row, lane = np.unravel_index(chosen, values.shape)
            parent = tile * TILE + lane
            nodes = _grown(nodes.take(parent, -1), self._times.T.take(parts[row], 1), back[parent])
            placed = placed.take(parent, 1)
            placed[row, np.arange(len(row))] = True
            history.append((parent.astype(np.int32), parts[row].astype(np.int32), back[parent]))
        makespans = (nodes[0, 0] + nodes[0, 1, ::-1]).max(0)
        node = int(makespans.argmin())
        ends: tuple[list[int], list[int]] = [], []
        for parents, added, sides in reversed(history):
            ends[int(sides[node])].append(int(added[node]))
            node = parents[node]
        return Outcome(float(makespans.min()), ends[0][::-1] + ends[1], exhaustive)

    def _blocks(self, level: Level) -> list[tuple[slice, int]]:
        """The nodes of each call of a kernel, and how many tiles they fill."""
        count, size = level.placed.shape[1], self._block * TILE
        return [(slice(i, i + size), -(-min(size, count - i) // TILE)) for i in range(0, count, size)]


def tiled(columns: NDArray, empty: Any) -> NDArray:
    """A copy of `empty`, whose first tiles begin with the columns."""
    tiles = empty.copy()
    for tile, first in zip(tiles, range(0, columns.shape[-1], TILE), strict=False):
        piece = columns[..., first : first + TILE]
        tile[: len(piece), ..., : piece.shape[-1]] = piece
    return tiles


def _lowest(values: NDArray, count: int) -> tuple[NDArray, bool]:
    """The places of up to `count` lowest finite values, and whether they are all that are finite."""
    sample, bar = values[::37], np.float32(np.inf)
    if len(sample) > (rank := count // 20 + 16):
        bar = np.partition(sample, rank)[rank]
    places = np.flatnonzero(values <= bar if bar < np.inf else values < bar)
    if len(places) <= count:
        return places, bar == np.inf
    return places[np.sort(np.argpartition(values[places], count)[:count])], False


def _grown(nodes: NDArray, times: NDArray, back: NDArray) -> NDArray:
    """Add a part of these times to one side of each node, in place."""
    if back.all() or not back.any():
        side = int(back[0])
        times = times[::-1] if side else times
        _append(nodes[0, side], times)
        nodes[1, side] += times
        return nodes
    times, ends = np.where(back, times[::-1], times), np.where(back, nodes[0, 1], nodes[0, 0])
    _append(ends, times)
    for side, grows in enumerate((~back, back)):
        nodes[0, side] = np.where(grows, ends, nodes[0, side])
        nodes[1, side] += times * grows
    return nodes


def _append(ends: NDArray, times: NDArray) -> None:
    if ends.shape[1] <= 2 * TILE:  # a few calls, though each is slower for an entry
        done = times.cumsum(0)
        ends[:] = np.maximum.accumulate(ends + times - done) + done
        return
    ends[0] += times[0]
    for before, row, time in zip(ends, ends[1:], times[1:], strict=False):
        np.maximum(row, before, out=row)
        row += time
