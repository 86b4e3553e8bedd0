"""Fuzzy simulation: the least and greatest value of a function on each level set of its variables.

Draws are folded into those two numbers for each level as they are made, so memory does not grow
with their count. A sweep is one draw for each level.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxopt_kernels import extremes, noise
from jaxopt_kernels.extremes import Box, Function

LINEAR, NORMAL, BELL = range(3)
WIDE_LEVEL = 0.01
"""The uniform sampler draws from this level set."""

_EVEN_STEPS, _CROWDED_LEVELS, _EDGE = 1000, 153, 0.03
FINE_LEVELS = _EVEN_STEPS - 1 + _CROWDED_LEVELS
_FAR_LEVEL, _NEAR_LEVEL = 1e-4, 0.05
_TAIL_LEVELS = (1e-9, 1e-4, 0.005, 0.02)
_ROUNDING = 2e-7  # of a level that is computed from a confidence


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
    """A fuzzy value: the ends of its level sets, each (levels,) and nested.

    An empty set runs from infinity down to minus infinity.
    """

    low: Array
    high: Array


def level_grid(count: int, dtype: jnp.dtype) -> Grid:
    """The tanh-sinh rule, whose levels crowd toward 0 and so follow a bell's heavy tails."""
    x = jnp.linspace(-3.5, 2.0, count, dtype=dtype)
    levels = jax.nn.sigmoid(jnp.pi * jnp.sinh(x))
    weights = levels * (1 - levels) * jnp.cosh(x)
    return Grid(levels.at[-1].set(1), weights / weights.sum())


def fine_grid(dtype: jnp.dtype) -> Grid:
    """Even levels, which follow steps and hold all round confidences, with tanh-sinh levels for both ends."""

    def at_an_end(level: float) -> float:
        return math.exp(-((level / _EDGE) ** 2)) + math.exp(-(((1 - level) / _EDGE) ** 2))

    stride, weights = 5.5 / (_CROWDED_LEVELS - 1), {}
    for x in (stride * place - 3.5 for place in range(_CROWDED_LEVELS - 1)):
        level = 1 / (1 + math.exp(-math.pi * math.sinh(x)))
        weights[level] = math.pi * level * (1 - level) * math.cosh(x) * stride * at_an_end(level)
    for level in (step / _EVEN_STEPS for step in range(1, _EVEN_STEPS)):
        weights[level] = (1 - at_an_end(level)) / _EVEN_STEPS
    weights[1] = 1 - sum(weights.values())
    return Grid(*jnp.array(sorted(weights.items()), dtype).T)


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


class Effort(NamedTuple):
    sweeps: int
    """Of random draws."""
    looks: int
    """The fewest rounds in which directions are sought."""
    chains: int
    rounds: int
    """Of the search, for a function that is not monotone."""
    has_gradient: bool


class Survey(NamedTuple):
    outline: Outline
    corners: Array
    """The shares of the lowest and the highest one."""
    needs_search: Array


def surveyed(function: Function, variables: Variables, grid: Grid, key: Array, effort: Effort) -> Survey:
    """A monotone function has its extremes at two corners. Any other needs a search.

    It counts as monotone unless a variable is seen to turn, or a random draw lies beyond those corners.
    """
    keys, count = noise.split(key, 2), len(variables.low)

    wide, narrow = (_box_with_tails_to(variables, level) for level in (_FAR_LEVEL, _NEAR_LEVEL))
    guesses = (
        extremes.inner_corners(function, narrow.at(0.5)) if effort.has_gradient else jnp.zeros((0, count))
    )
    seen = extremes.directions(
        _held(function), wide, narrow, lax.stop_gradient(guesses), keys[1], effort.looks
    )
    corners = jnp.stack([1 - seen.highest, seen.highest]).astype(variables.low.dtype)

    def at_both(level: Array) -> Array:
        return jax.vmap(function)(Box(*cut(variables, level)).at(corners))

    ends = extremes.in_batches(at_both, (grid.levels,), 2 * count)
    at_corners = nested(Outline(ends.min(1), ends.max(1)))
    low, high = _drawn(function, variables, grid, keys[0], effort.sweeps)
    drawn = Outline(jnp.minimum(low, at_corners.low), jnp.maximum(high, at_corners.high))
    reach = at_corners.high - at_corners.low
    reach = jnp.maximum(reach, reach[len(reach) // 2])
    excess = jnp.maximum(at_corners.low - low, high - at_corners.high)
    beyond = excess > extremes.slack_for(at_corners.high, reach)
    return Survey(nested(drawn), corners, seen.turns | beyond.any())


def _drawn(function: Function, variables: Variables, grid: Grid, key: Array, sweeps: int) -> Outline:
    """The extremes of random draws within each level's box, for a block of levels at a time."""

    def in_block(block: tuple[Array, Array]) -> Outline:
        key, (low, high) = block[0], cut(variables, block[1])

        def draw(sweep: Array, found: Outline) -> Outline:
            values = jax.vmap(function)(box_points(key, sweep + 2, low, high))
            return Outline(jnp.minimum(found.low, values), jnp.maximum(found.high, values))

        nothing = jnp.full_like(block[1], jnp.inf)
        return lax.fori_loop(0, sweeps, draw, Outline(nothing, -nothing))

    fitting = max(extremes.NUMBERS_AT_ONCE // len(variables.low), 16)
    blocks = grid.levels.reshape(
        -1, max(width for width in range(1, min(fitting, FINE_LEVELS) + 1) if FINE_LEVELS % width == 0)
    )
    return Outline(*(ends.ravel() for ends in lax.map(in_block, (noise.split(key, len(blocks)), blocks))))


def of_rising(function: Function, variables: Variables, grid: Grid) -> Outline:
    """For a function that is known to rise in every variable."""

    def ends(level: Array) -> Array:
        return jax.vmap(function)(jnp.stack(cut(variables, level)))

    return nested(Outline(*extremes.in_batches(ends, (grid.levels,), 2 * len(variables.low)).T))


def _held(function: Function) -> Function:
    """So that an outline can be differentiated, which a loop of unknown length cannot."""
    return lambda point: lax.stop_gradient(function(point))


def completed(
    function: Function, variables: Variables, grid: Grid, key: Array, effort: Effort, survey: Survey
) -> Outline:
    """The survey's outline, widened by the search if it needs that."""

    def search(state: tuple[Array, Outline]) -> tuple[Array, Outline]:
        own = noise.fold_in(key, state[0])  # or XLA would move the search out of the loop, and always run it
        found = _searched(function, variables, grid, own, survey.corners, effort)
        return jnp.array(False), lax.stop_gradient(found)

    # Unlike a branch, a loop is also skipped under `vmap`, if no member needs it.
    nothing = jnp.full_like(grid.levels, jnp.inf)
    found = lax.while_loop(lambda state: state[0], search, (survey.needs_search, Outline(nothing, -nothing)))[
        1
    ]
    low, high = survey.outline
    return nested(Outline(jnp.minimum(low, found.low), jnp.maximum(high, found.high)))


def _box_with_tails_to(variables: Variables, level: float) -> Box:
    """A variable with straight sides has its whole support."""
    low, high = cut(variables, jnp.array([1e-30, level], variables.low.dtype))
    return Box(*(jnp.where(variables.form == LINEAR, ends[0], ends[1]) for ends in (low, high)))


def _searched(
    function: Function, variables: Variables, grid: Grid, key: Array, corners: Array, effort: Effort
) -> Outline:
    """Some levels are searched, and each of the others tries the points of the nearest two."""
    steps = effort.chains - len(_TAIL_LEVELS)
    levels = jnp.array(
        sorted([*_TAIL_LEVELS, *(step / steps for step in range(1, steps + 1))]), grid.levels.dtype
    )
    boxes = Box(*cut(variables, levels))
    above = jnp.clip(jnp.searchsorted(levels, grid.levels), 1, len(levels) - 1)

    def toward(way: tuple[Array, Array]) -> Array:
        sign, corner = way
        shares = extremes.searched(
            lambda point: sign * function(point), boxes, corner, key, effort.rounds, effort.has_gradient
        )
        # A variable at an end stays at that end in another box, and any other stays where it is.
        points = jnp.where(shares <= 0, -jnp.inf, jnp.where(shares >= 1, jnp.inf, boxes.at(shares)))

        def on_level(level: Array, above: Array) -> Array:
            near = jnp.clip(points[above - jnp.arange(2)], *cut(variables, level))
            return sign * (sign * jax.vmap(function)(near)).max()

        return extremes.in_batches(on_level, (grid.levels, above), 2 * len(corner))

    return Outline(*lax.map(toward, (jnp.array([-1, 1], levels.dtype), corners)))


def by_uniform_draws(
    function: Function, variables: Variables, grid: Grid, key: Array, sweeps: int, width: int
) -> Outline:
    """The published sampler, with `width` draws a sweep. Levels that no draw reaches stay empty."""

    def draw(sweep: Array, found: Outline) -> Outline:
        points = wide_points(key, sweep, variables, width)
        rung = rungs(grid, membership(variables, points))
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
    """The middles of the outline's level sets, averaged over the levels of its last axis.

    The published integral runs over the widest set, so an empty one counts as the middle of that.
    """
    low, high = (jnp.where(_is_empty(outline), own[..., :1], own) for own in outline)
    return ((low + high) / 2 * grid.weights).sum(-1)


def _is_empty(outline: Outline) -> Array:
    return (outline.low == jnp.inf) & (outline.high == -jnp.inf)


def critical(grid: Grid, outline: Outline, confidence: ArrayLike) -> Array:
    """The least r for which the credibility of {value <= r} reaches `confidence`."""
    is_high = jnp.greater(confidence, 0.5)
    is_empty = _is_empty(outline)
    top = (~is_empty).sum() - 1
    level = 2 * jnp.where(is_high, 1 - jnp.asarray(confidence), confidence) - (1 - grid.levels[top])
    nearest = grid.levels[jnp.minimum(jnp.searchsorted(grid.levels, level - _ROUNDING), len(grid.levels) - 1)]
    level = jnp.where((abs(nearest - level) <= _ROUNDING) & (level > 1e-3 - _ROUNDING), nearest, level)
    low, high = (jnp.interp(level, grid.levels, jnp.where(is_empty, own[top], own)) for own in outline)
    return jnp.where(is_high, high, low)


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
