"""Fuzzy simulation: the least and greatest value of a function on each level set of its variables.

Draws are folded into those two numbers for each level as they are made, so memory does not grow
with their count. A sweep is one draw for each level.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxopt_kernels import noise

LINEAR, NORMAL, BELL = range(3)
WIDE_LEVEL = 0.01
"""The uniform sampler draws from this level set."""

_CLIMBED_LEVELS = 16
_CLIMBS = 12

Function = Callable[[Array], Array]


class Variables(NamedTuple):
    """Each is (variables,). A level set is the core, widened by `left` and `right` times a spread."""

    low: Array
    high: Array
    left: Array
    right: Array
    form: Array
    power: Array  # of a bell: 1 / (2 * slope)


class Grid(NamedTuple):
    levels: Array  # rising to 1
    weights: Array  # for integrating over them


class Outline(NamedTuple):
    """A fuzzy value: the ends of its level sets, each (levels,) and nested."""

    low: Array
    high: Array


def level_grid(count: int, dtype: jnp.dtype) -> Grid:
    """The tanh-sinh rule, whose levels crowd toward 0 and so follow a bell's heavy tails."""
    x = jnp.linspace(-3.5, 2.0, count, dtype=dtype)
    levels = jax.nn.sigmoid(jnp.pi * jnp.sinh(x))
    weights = levels * (1 - levels) * jnp.cosh(x)
    return Grid(levels.at[-1].set(1), weights / weights.sum())


def cut(variables: Variables, level: ArrayLike) -> tuple[Array, Array]:
    """The ends of each variable's level set, shaped (*level.shape, variables)."""
    level = jnp.asarray(level)[..., None]
    curved = jnp.where(
        variables.form == NORMAL, jnp.sqrt(-2 * jnp.log(level)), ((1 - level) / level) ** variables.power
    )
    spread = jnp.where(variables.form == LINEAR, 1 - level, jnp.minimum(curved, 1e24))
    return variables.low - variables.left * spread, variables.high + variables.right * spread


def membership(variables: Variables, points: Array) -> Array:
    """The least membership among the variables, for points shaped (..., variables)."""
    below, above = variables.low - points, points - variables.high
    sides = (
        jnp.where(gap > 0, gap / width, 0)
        for gap, width in ((below, variables.left), (above, variables.right))
    )
    spread = jnp.maximum(*sides)
    curved = jnp.where(
        variables.form == NORMAL, jnp.exp(-(spread**2) / 2), 1 / (1 + spread ** (1 / variables.power))
    )
    return jnp.where(variables.form == LINEAR, jnp.maximum(1 - spread, 0), curved).min(-1)


def box_points(key: Array, sweep: ArrayLike, low: Array, high: Array) -> Array:
    """One point in each box. Sweeps 0 and 1 give the lowest and the highest corner.

    In the others each coordinate is at an end a third of the time, and otherwise uniform.
    """
    share = jnp.clip(1.5 * noise.uniform(noise.fold_in(key, sweep), low.shape) - 0.25, 0, 1)
    share = jnp.where(jnp.less(sweep, 2), jnp.float32(sweep), share)
    return low * (1 - share) + high * share


def wide_points(key: Array, sweep: ArrayLike, variables: Variables, count: int) -> Array:
    """Uniform draws from the level set `WIDE_LEVEL`, shaped (count, variables)."""
    low, high = cut(variables, WIDE_LEVEL)
    return low + (high - low) * noise.uniform(noise.fold_in(key, sweep), (count, len(low)))


def by_levels(
    function: Function, variables: Variables, grid: Grid, key: Array, sweeps: int, width: int, climb: bool
) -> Outline:
    """Draw within each level's box, `width` levels at a time. With `climb`, follow the gradient too."""

    def extremes(block: tuple[Array, Array]) -> Outline:
        key, (low, high) = block[0], cut(variables, block[1])

        def draw(sweep: Array, found: Outline) -> Outline:
            values = jax.vmap(function)(box_points(key, sweep, low, high))
            return Outline(jnp.minimum(found.low, values), jnp.maximum(found.high, values))

        nothing = jnp.full_like(block[1], jnp.inf)
        return lax.fori_loop(0, sweeps, draw, Outline(nothing, -nothing))

    blocks = grid.levels.reshape(-1, width)
    low, high = (ends.ravel() for ends in lax.map(extremes, (noise.split(key, len(blocks)), blocks)))
    if climb:
        climbed = _climbed(function, variables, grid.levels.reshape(_CLIMBED_LEVELS, -1))
        low, high = jnp.minimum(low, climbed.low), jnp.maximum(high, climbed.high)
    return nested(Outline(low, high))


def _climbed(function: Function, variables: Variables, bands: Array) -> Outline:
    """Seek both extremes in the top box of each band of levels, and try the same spots in its other boxes."""
    ways = jnp.array([-1, 1], bands.dtype)[:, None]

    def in_band(levels: Array) -> Array:
        low, high = cut(variables, levels)

        def ascend(step: Array, shares: Array) -> Array:
            # The first step goes from the middle to a corner. Later ones halve, so they bisect each axis.
            slopes = jax.vmap(jax.grad(function))(low[-1] * (1 - shares) + high[-1] * shares)
            stride = 0.5 ** jnp.maximum(step, 1).astype(low.dtype)
            return jnp.clip(shares + ways * stride * jnp.sign(jnp.nan_to_num(slopes)), 0, 1)

        shares = lax.fori_loop(0, _CLIMBS, ascend, jnp.full((2, low.shape[1]), 0.5, low.dtype))[:, None]
        return jax.vmap(jax.vmap(function))(low * (1 - shares) + high * shares)

    values = lax.map(in_band, bands)
    return Outline(values.min(1).ravel(), values.max(1).ravel())


def by_uniform_draws(
    function: Function, variables: Variables, grid: Grid, key: Array, sweeps: int, width: int
) -> Outline:
    """The published sampler, with `width` draws a sweep. Memberships are scaled so that the highest is 1."""

    def highest(sweep: Array, peak: Array) -> Array:
        return jnp.maximum(peak, membership(variables, wide_points(key, sweep, variables, width)).max())

    peak = lax.fori_loop(0, sweeps, highest, jnp.zeros((), grid.levels.dtype))

    def draw(sweep: Array, found: Outline) -> Outline:
        points = wide_points(key, sweep, variables, width)
        rung = rungs(grid, membership(variables, points) / peak)
        values = jax.vmap(function)(points)
        return Outline(found.low.at[rung].min(values), found.high.at[rung].max(values))

    nothing = jnp.full_like(grid.levels, jnp.inf)
    return nested(lax.fori_loop(0, sweeps, draw, Outline(nothing, -nothing)))


def rungs(grid: Grid, memberships: Array) -> Array:
    """The highest level that each membership reaches, to within rounding."""
    return jnp.maximum(jnp.searchsorted(grid.levels, memberships * (1 + 1e-5), side="right") - 1, 0)


def nested(found: Outline) -> Outline:
    """A point of one level set is in all the lower ones too."""
    axis = found.low.ndim - 1
    return Outline(lax.cummin(found.low, axis, reverse=True), lax.cummax(found.high, axis, reverse=True))


def expected(grid: Grid, outline: Outline) -> Array:
    """The middles of the outline's level sets, averaged over the levels of its last axis."""
    return ((outline.low + outline.high) / 2 * grid.weights).sum(-1)


def critical(grid: Grid, outline: Outline, confidence: ArrayLike) -> Array:
    """The least r for which the credibility of {value <= r} reaches `confidence`."""
    high = jnp.interp(2 - 2 * confidence, grid.levels, outline.high)
    return jnp.where(jnp.greater(confidence, 0.5), high, jnp.interp(2 * confidence, grid.levels, outline.low))


def possibility(grid: Grid, outline: Outline, threshold: ArrayLike) -> Array:
    """Of {value <= threshold}."""
    return _highest_level(grid, outline.low, threshold, "right")


def necessity(grid: Grid, outline: Outline, threshold: ArrayLike) -> Array:
    """That of a value at most `threshold`: one less the possibility of a higher one."""
    return 1 - _highest_level(grid, -outline.high, jnp.negative(threshold), "left")


def credibility(grid: Grid, outline: Outline, threshold: ArrayLike) -> Array:
    """The mean of the possibility and the necessity, so it lies between them."""
    return (possibility(grid, outline, threshold) + necessity(grid, outline, threshold)) / 2


def _highest_level(grid: Grid, rising: Array, threshold: ArrayLike, side: str) -> Array:
    count = jnp.searchsorted(rising, threshold, side=side)
    upper = jnp.clip(count, 1, len(rising) - 1)
    gap = rising[upper] - rising[upper - 1]
    share = (threshold - rising[upper - 1]) / jnp.where(gap > 0, gap, 1)
    level = grid.levels[upper - 1] + share * (grid.levels[upper] - grid.levels[upper - 1])
    level = jnp.where(count == 0, 0, jnp.where(count == len(rising), 1, level))
    return jnp.where(jnp.isnan(rising[0]), jnp.nan, level)
