"""Scoring the children of a beam in a long line, by their bound, their idle time and their buffers.

Nodes and tiles are those of `beam`, but all nodes of a level grow on one side. A machine's buffer is how
much later it is free than the machine before it. A part makes a machine idle by as much as its own time on
the one before, with any idle time there, exceeds that buffer. So small buffers foretell idle time.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.flow_shop.beam import TILE
from jaxopt_kernels.loops.scalar import get_block, later, put_block, span


class Level(NamedTuple):
    times: Array  # (parts, machines) as the growing side meets them; the first `parts` rows are open
    parts: Array
    tiles: Array  # how many are in use
    buffers: Array  # (tiles, machines, TILE); the first machine has none
    bounds: Array  # the same shape: each machine's load and its idle time on both sides
    base: Array  # (tiles, parts, TILE): the part of the guide that children share, or infinity if placed
    idle_prices: Array  # by machine
    full_buffer: Array
    shortfall_price: Array  # of the square of what a buffer lacks to be full


def guides(level: Level, out: Array) -> Array:
    """Fill `out`, shaped as `base`. Unused tiles and parts are left as they were."""
    machines, zero = level.times.shape[1], jnp.zeros(TILE, jnp.float32)

    def tile(t: Array, out: Array) -> Array:
        buffers, bounds = (get_block(a, [t, 0, 0], (1, machines, TILE))[0] for a in level[3:5])

        def child(part: Array, out: Array) -> Array:
            times = get_block(level.times, [part, 0], (1, machines))[0]
            guide, bound = get_block(level.base, [t, part, 0], (1, 1, TILE))[0, 0], bounds[0]
            idle = shortfalls = zero
            for i in range(1, machines):
                lateness = idle + (times[i - 1] - buffers[i])
                idle = later(lateness, zero)
                lacking = later(level.full_buffer - times[i] + (lateness - idle), zero)
                guide, bound = guide + level.idle_prices[i] * idle, later(bound, bounds[i] + idle)
                shortfalls += lacking * lacking
            return put_block(
                out, [t, part, 0], (guide + bound + level.shortfall_price * shortfalls)[None, None]
            )

        return span(0, level.parts, child, out)

    return span(0, level.tiles, tile, out)
