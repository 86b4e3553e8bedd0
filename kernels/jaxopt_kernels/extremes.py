"""The least and the greatest value of a black-box function within boxes. No gradient is needed.

A point is given by its shares: 0 is the low end of a variable, and 1 its high end.
"""

import functools
import random
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.extend.core import ClosedJaxpr, jaxpr_as_fun

from jaxopt_kernels import noise

Function = Callable[[Array], Array]
NUMBERS_AT_ONCE = 2**17

_MOST_ENUMERATED = 12  # variables, all of whose corners are tried
_CORNERS_A_ROUND, _MOST_PATTERNS = 128, 1024
_PATIENCE = 20  # rounds without news
_HALVINGS, _MOST_INNER = 24, 32
_MOVES, _MOST_MOVED = 5, 256  # for each variable in a round, and the variables
_CLIMBS = 12


class Box(NamedTuple):
    low: Array
    high: Array

    def at(self, shares: Array | float) -> Array:
        return self.low * (1 - shares) + self.high * shares


class Directions(NamedTuple):
    """What has been seen of each variable."""

    rises: Array
    falls: Array
    turns: Array
    """Whether any variable was seen to do both."""

    @property
    def highest(self) -> Array:
        """The shares at which a monotone function is greatest."""
        return jnp.where(self.falls & ~self.rises, 0.0, 1.0)


def in_batches(function: Callable[..., Array], rows: tuple[Array, ...], width: int) -> Array:
    """Map over the rows, each of which takes about `width` numbers, in bounded memory."""
    size = max(NUMBERS_AT_ONCE // width, 1)
    if len(rows[0]) <= size:
        return jax.vmap(function)(*rows)
    count = len(rows[0])
    batches = -(-count // size)
    index = (jnp.arange(batches * -(-count // batches)) % count).reshape(batches, -1)
    values = lax.map(lambda own: jax.vmap(function)(*(row[own] for row in rows)), index)
    return values.reshape(-1, *values.shape[2:])[:count]


def slack_for(values: Array, reach: Array) -> Array:
    """How far rounding may part values from different kernels.

    Large terms may cancel, so `reach` counts too.
    """
    return jnp.finfo(values.dtype).eps * jnp.nan_to_num(64 * abs(values) + 512 * reach, posinf=0)


@functools.cache
def _patterns(count: int) -> list[tuple[int, int, int]]:
    """Rows of (divisor, modulus, bits). A variable is high if bit (place // divisor % modulus) is set.

    Variables of one kind mostly stand in blocks or take turns, and only such a corner may show any change.
    """
    if count <= _MOST_ENUMERATED:
        return [(1, count, bits) for bits in range(2**count)]
    turns = [(1, period, bits) for period in range(2, 7) for bits in range(2**period)]
    blocks = [(count // k, k, bits) for k in range(2, 8) if count % k == 0 for bits in range(2**k)]
    cuts = range(1, count, 4 * count // _MOST_PATTERNS + 1)
    rows = [*turns, *blocks, *((cut, 0, bits) for cut in cuts for bits in (1, 2))]
    return random.Random(0).sample(rows, len(rows))


def _corners(key: Array, first: Array, count: int, width: int) -> Array:
    """The patterns from the `first` on. Unless those are all corners, every other one is random."""
    patterns = jnp.asarray(_patterns(count))
    is_mixed = count > _MOST_ENUMERATED
    numbers = (first + jnp.arange(width)) // (1 + is_mixed)
    divisor, modulus, bits = patterns[numbers % len(patterns)].T[..., None]
    group = jnp.arange(count) // divisor
    corners = (bits >> jnp.where(modulus > 0, group % jnp.maximum(modulus, 1), jnp.minimum(group, 1))) & 1
    if is_mixed:
        corners = jnp.where(jnp.arange(width)[:, None] % 2, noise.uniform(key, corners.shape) < 0.5, corners)
    return corners.astype(jnp.float32)


def inner_corners(function: Function, point: Array) -> Array:
    """The corners at which the function's intermediate values are greatest, and least.

    A step may lie so far out that no random corner reaches it. The sum that it compares still has a gradient.
    """
    traced = jax.make_jaxpr(function)(point)
    results = (own for equation in traced.eqns for own in equation.outvars if str(own) != "_")
    inner = [own for own in results if jnp.issubdtype(getattr(own.aval, "dtype", int), jnp.floating)]
    inner = inner[:: len(inner) // _MOST_INNER + 1]
    if not inner:
        return jnp.zeros((0, len(point)), jnp.float32)
    values = jaxpr_as_fun(ClosedJaxpr(traced.jaxpr.replace(outvars=inner), traced.consts))
    slopes = jax.jacrev(lambda x: jnp.stack([own.sum().astype(x.dtype) for own in values(x)]))(point)
    return jnp.concatenate([slopes >= 0, slopes < 0]).astype(jnp.float32)


def _on_a_step(value: Function, start: Array, stop: Array, target: Array, is_above: Array) -> Array:
    """Just to one side of where the function passes the target. There every active variable shows."""

    def halve(_: Array, ends: tuple[Array, Array]) -> tuple[Array, Array]:
        middle = (ends[0] + ends[1]) / 2
        is_past = value(middle) > target
        return jnp.where(is_past, ends[0], middle), jnp.where(is_past, middle, ends[1])

    below, above = lax.fori_loop(0, _HALVINGS, halve, (start, stop))
    return jnp.where(is_above, above, below)


def _seen_at(value: Function, base: Array, seen: Directions) -> Directions:
    """Each variable in turn goes to both of its ends.

    The base is evaluated beside them. On a step, code that rounds otherwise could put it on the other side.
    """
    places = jnp.arange(len(base))

    def at_its_ends(place: Array) -> Array:
        return jax.vmap(value)(
            jnp.where(places == place, jnp.array([[0.0], [1.0], [base[place]]], base.dtype), base)
        )

    low, high, middle = in_batches(at_its_ends, (places,), 3 * len(base)).T
    small = 8 * jnp.finfo(low.dtype).eps * jnp.minimum(abs(low), abs(high))
    slack = slack_for(middle, jnp.nanmax(abs(high - low)))
    rises = seen.rises | (high - low > small) | (jnp.maximum(middle - low, high - middle) > slack)
    falls = seen.falls | (low - high > small) | (jnp.maximum(low - middle, middle - high) > slack)
    return Directions(rises, falls, (rises & falls).any())


def directions(
    function: Function, wide: Box, narrow: Box, guesses: Array, key: Array, fewest_rounds: int
) -> Directions:
    """Whether the function rises or falls in each variable. Rounds go on while some variable has not shown.

    A variable may count only at a step, or only when the others are at their ends. So the rounds look in
    turn at a random point, on a step, and at the highest and the lowest corner that is known. They use both
    boxes, since the function may be NaN far out. `guesses` are corners to try beside the usual ones.
    """
    count = len(wide.low)
    width = min(_CORNERS_A_ROUND, len(_patterns(count)), max(NUMBERS_AT_ONCE // count, 16))
    enumeration = 2 * len(_patterns(count)) // width if count <= _MOST_ENUMERATED else 0
    patience = min(max(enumeration, _PATIENCE), 5 * count + enumeration)

    def look(state: tuple[Array, Array, Directions]) -> tuple[Array, Array, Directions]:
        number, idle, seen = state
        keys, is_known = noise.split(noise.fold_in(key, number), 3), seen.rises | seen.falls
        box = Box(*(jnp.where(number % 2, *ends) for ends in zip(narrow, wide, strict=True)))

        def value(shares: Array) -> Array:
            return function(box.at(shares.astype(box.low.dtype)))

        corners = _corners(keys[0], (number // 2 if enumeration else number) * width, count, width)
        corners = jnp.concatenate([corners, guesses])
        lows, highs = (jnp.where(is_known, own, corners) for own in (1 - seen.highest, seen.highest))
        values = jax.vmap(value)(points := jnp.concatenate([lows, highs]))
        least, most = jnp.nanargmin(values), jnp.nanargmax(values)
        start, stop = points[least], points[most]
        target = values[least] + noise.uniform(keys[1], ()) * (values[most] - values[least])
        turn = number % 5
        step = _on_a_step(value, start, stop, target, turn == 3)
        bases = jnp.stack([noise.uniform(keys[2], (count,)), step, stop, step, start])
        # A rare corner that shows a change may not come again, so it is looked at in any case.
        base = jnp.where(idle > 0, jnp.where(turn == 0, stop, bases[turn]), bases[turn])
        seen = _seen_at(value, base, seen)
        has_news = ((seen.rises | seen.falls) != is_known).any()
        return number + 1, jnp.where(has_news, 0, idle + 1), seen

    def goes_on(state: tuple[Array, Array, Directions]) -> Array:
        number, idle, seen = state
        is_open = ~(seen.rises | seen.falls | (wide.low == wide.high)).all()
        return (number < fewest_rounds) & ~seen.turns | is_open & (idle < patience)

    nothing = jnp.zeros(count, bool)
    begun = jnp.int32(0), jnp.int32(0), Directions(nothing, nothing, jnp.array(False))
    return lax.while_loop(goes_on, look, begun)[2]


def evaluations_a_round(count: int) -> int:
    """Of one chain of `searched`."""
    return _MOVES * min(count, _MOST_MOVED)


def _improved(value: Function, shares: Array, key: Array) -> tuple[Array, Array]:
    """Each variable tries its ends, a random place and two near ones. The best moves are then combined."""
    count, keys = len(shares), noise.split(key, 3)
    moved = min(count, _MOST_MOVED)
    places = (jnp.arange(moved) + noise.below(keys[0], (), count)) % count
    stride, own = 0.002 ** noise.uniform(keys[1], (moved,)) / 2, shares[places]
    tried = [jnp.zeros(moved), jnp.ones(moved), noise.uniform(keys[2], (moved,)), own - stride, own + stride]
    moves = jnp.clip(jnp.stack(tried, 1), 0, 1).astype(shares.dtype)

    def values_of(place: Array, targets: Array) -> Array:
        return jax.vmap(value)(jnp.where(jnp.arange(count) == place, targets[:, None], shares))

    values = in_batches(values_of, (places, moves), _MOVES * count)
    best, targets = values.max(1), moves[jnp.arange(moved), values.argmax(1)]
    rank = jnp.argsort(jnp.argsort(-best))
    sizes = jnp.array([0, *(2**power for power in range(moved.bit_length() + 1))])[:, None]
    trials = jnp.where((rank < sizes) & (best > value(shares)), targets, own)
    trials = jnp.tile(shares, (len(sizes), 1)).at[:, places].set(trials)
    values = jax.vmap(value)(trials)
    return trials[values.argmax()], values.max()


def _climbed(value: Function, shares: Array, first_stride: Array) -> Array:
    """Along the signs of the gradient. The strides halve, so they bisect each axis."""

    def ascend(step: Array, shares: Array) -> Array:
        stride = first_stride * 0.5 ** jnp.maximum(step - 1, 0).astype(shares.dtype)
        return jnp.clip(shares + stride * jnp.sign(jnp.nan_to_num(jax.grad(value)(shares))), 0, 1)

    return lax.fori_loop(0, _CLIMBS, ascend, shares)


def searched(
    function: Function, boxes: Box, start: Array, key: Array, rounds: int, has_gradient: bool
) -> Array:
    """For each box, the shares of the greatest value that an iterated coordinate search finds.

    A chain that no longer gains is perturbed. The chains try each other's best points now and then.
    """
    chains, count = boxes.low.shape
    width = count * max(evaluations_a_round(count), chains)

    def value_in(low: Array, high: Array) -> Function:
        def value(shares: Array) -> Array:
            found = function(Box(low, high).at(shares))
            return jnp.where(jnp.isnan(found), -jnp.inf, found)

        return value

    def best_of(value: Function, *rows: Array) -> Array:
        points = jnp.concatenate([jnp.atleast_2d(own) for own in rows])
        return points[jax.vmap(value)(points).argmax()]

    def walk(low: Array, high: Array, key: Array, best: Array) -> Array:
        value = value_in(low, high)

        def step(number: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
            shares, before, best, highest = state
            keys = noise.split(noise.fold_in(key, number), 4)
            shares, found = _improved(value, shares, keys[0])
            best, highest = jnp.where(found >= highest, shares, best), jnp.maximum(found, highest)
            is_redrawn = noise.uniform(keys[1], (count,)) < 0.2 + 0.8 * noise.uniform(keys[2], ())
            anew = jnp.where(is_redrawn, jnp.clip(2 * noise.uniform(keys[3], (count,)) - 0.5, 0, 1), best)
            gains = found > before
            return jnp.where(gains, shares, anew), jnp.where(gains, found, -jnp.inf), best, highest

        lowest = jnp.array(-jnp.inf, low.dtype)
        best = lax.fori_loop(0, -(-rounds // 3), step, (best, lowest, best, lowest))[2]
        if has_gradient:
            starts = jnp.stack([jnp.full_like(best, 0.5), best])
            best = best_of(
                value, best, jax.vmap(functools.partial(_climbed, value))(starts, jnp.array([0.5, 2**-5]))
            )
        return best

    def phase(number: Array, found: Array) -> Array:
        found = in_batches(walk, (*boxes, noise.split(noise.fold_in(key, number), chains), found), width)
        return in_batches(lambda low, high: best_of(value_in(low, high), found), tuple(boxes), width)

    drawn = jnp.clip(2 * noise.uniform(key, (chains, count)) - 0.5, 0, 1).astype(boxes.low.dtype)
    return lax.fori_loop(0, 3, phase, jnp.where(jnp.arange(chains)[:, None] % 4, drawn, start))
