"""Fuzzy simulation as users call it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike
from pydantic import Field

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.schema import Record, Whole, parse
from jaxopt_cells.devices.backends import start_backends
from jaxopt_cells.files.text import PathLike
from jaxopt_cells.fuzzy.numbers import BELL, FuzzyNumber, Shapes, is_traced, parameter
from jaxopt_kernels import fuzzy
from jaxopt_kernels.extremes import NUMBERS_AT_ONCE, Function, evaluations_a_round

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_UNIFORM_LEVELS = 1024
_SEARCH_OVER_DRAWS = 32  # in evaluations
_NUMBERS_AT_ONCE = 2**23
_KEY_SCALES = np.array([0x9E3779B1, 0x85EBCA77], np.uint32)


class _Options(Record):
    samples: Whole = Field(ge=64, le=10**12)
    sampler: Literal["levels", "uniform"]
    seed: Whole = Field(ge=0)


@jax.tree_util.register_dataclass
@dataclass(frozen=True, repr=False, eq=False)
class Simulation:
    """The fuzzy value of a function, as `simulate` found it.

    Answers are JAX arrays, with an axis for the members of a population, and then one for the parts of a
    vector. The event is {value <= threshold}, or {value >= threshold} with `above=True`.
    """

    _levels: fuzzy.Grid
    _outline: fuzzy.Outline
    _heavy_tailed: Any

    @property
    def _grid(self) -> fuzzy.Grid:
        """A simulation that `vmap` returns has a copy for each case."""
        return fuzzy.Grid._make(own[(0,) * (own.ndim - 1)] if own.ndim > 1 else own for own in self._levels)

    def expected(self) -> jax.Array:
        """The integral of the credibility of reaching each value."""
        if not is_traced(self._heavy_tailed) and np.any(self._heavy_tailed):
            raise InputError("a bell with a slope of 0.5 or less has no expected value")
        mean = fuzzy.expected(self._grid, self._outline)
        return jnp.where(self._heavy_tailed, jnp.nan, mean) if is_traced(self._heavy_tailed) else mean

    def critical(self, confidence: ArrayLike, *, above: bool = False) -> jax.Array:
        """The tightest threshold whose event has at least this credibility."""
        if not is_traced(confidence):
            given = np.asarray(confidence)
            if not np.all((given > 0) & (given <= 1)):
                raise InputError("confidence: must be above 0 and at most 1")
        return self._ask(fuzzy.critical, confidence, above) * (-1 if above else 1)

    def possibility(self, threshold: ArrayLike, *, above: bool = False) -> jax.Array:
        """The highest membership within the event."""
        return self._ask(fuzzy.possibility, jnp.asarray(threshold) * (-1 if above else 1), above)

    def necessity(self, threshold: ArrayLike, *, above: bool = False) -> jax.Array:
        """1 less the possibility of the event's opposite."""
        return self._ask(fuzzy.necessity, jnp.asarray(threshold) * (-1 if above else 1), above)

    def credibility(self, threshold: ArrayLike, *, above: bool = False) -> jax.Array:
        """The mean of possibility and necessity."""
        return self._ask(fuzzy.credibility, jnp.asarray(threshold) * (-1 if above else 1), above)

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draw the membership and credibility curves, and save them if a path is given."""
        from jaxopt_cells.fuzzy.plot import curves

        levels, (low, high) = np.asarray(self._grid.levels), map(np.asarray, self._outline)
        low, high = (own.reshape(-1, len(levels)) if own.ndim > 2 else own for own in (low, high))
        shown = levels >= 0.005
        return curves(levels[shown], low[..., shown], high[..., shown], path)

    def _ask(self, measure: Callable[..., jax.Array], argument: ArrayLike, mirrored: bool) -> jax.Array:
        low, high = self._outline
        outline = fuzzy.Outline(-high, -low) if mirrored else self._outline
        return _measured(measure, self._grid, outline, jnp.asarray(argument, low.dtype))

    def __repr__(self) -> str:
        counts = " x ".join(map(str, self._outline.low.shape[:-1]))
        members = counts and f" of {counts} members"
        return f"<Simulation{members} on {len(self._grid.levels)} levels>"


@partial(jax.jit, static_argnums=0)
def _measured(
    measure: Callable[..., jax.Array], grid: fuzzy.Grid, outline: fuzzy.Outline, argument: Any
) -> Any:
    ask: Any = partial(measure, grid)
    for _ in outline.low.shape[:-1]:
        ask = jax.vmap(ask, (0, None))
    return ask(outline, argument)


def simulate(
    function: Callable[..., ArrayLike],
    variables: Iterable[FuzzyNumber | float],
    *,
    population: Any = None,
    samples: int = 3000,
    sampler: str = "levels",
    seed: int = 0,
) -> Simulation:
    """Estimate the fuzzy value of a JAX function of independent fuzzy variables.

    Args:
        function: Takes one value for each variable, as a vector, and returns a number or a vector.
            With a population it takes a member too: `function(values, member)`.
        variables: Fuzzy numbers, or plain ones. Their parameters may be traced.
        population: An array, or a pytree of them, with one row for each member.
        samples: Random draws for each member. The search for a function that is not monotone grows with them.
        sampler: "levels", or the published but biased "uniform".
        seed: Any whole number from 0, which may be traced.
    """
    plain_seed = (
        0 if is_traced(seed) else seed.item() if isinstance(seed, jax.Array) and not seed.ndim else seed
    )
    options = parse(_Options, {"samples": samples, "sampler": sampler, "seed": plain_seed})
    shapes = Shapes.of(_variable(number, given) for number, given in enumerate(variables, 1))
    if not len(shapes.low):
        raise InputError("variables: must not be empty")
    if population is not None:
        population = jax.tree.map(jnp.asarray, population)
        rows = {leaf.shape[:1] for leaf in jax.tree.leaves(population)}
        if len(rows) != 1 or rows & {(), (0,)}:
            raise InputError("population: expected an array, or arrays, with one row for each member")
    start_backends()
    members = [] if population is None else [len(jax.tree.leaves(population)[0])]
    if (parts := _parts(function, len(shapes.low), population)) > 1:
        repeated = jax.tree.map(lambda rows: jnp.repeat(rows, parts, 0), population)
        function, population = _Part(function), (np.tile(np.arange(parts), members or 1), repeated)
    key = _key(seed if is_traced(seed) else options.seed)
    given = function, options.samples, fuzzy.Variables._make(shapes), key, population
    if options.sampler == "uniform":
        grid, outline = _by_uniform_draws(*given)
    else:
        grid, survey = _surveyed(*given)
        # Compiling the search takes longer than all the rest.
        may_need_it = is_traced(survey.needs_search) or survey.needs_search.any()
        outline = _completed(*given, survey) if may_need_it else survey.outline
    if parts > 1:
        outline = fuzzy.Outline._make(own.reshape(*members, parts, -1) for own in outline)
    return Simulation(grid, outline, _has_heavy_tails(shapes))


def _key(seed: Any) -> Any:
    """The same whether or not the seed is traced."""
    if not is_traced(seed):
        return _KEY_SCALES * np.uint32(seed % 2**32) + np.uint32(seed >> 32)
    if seed.ndim or not jnp.issubdtype(seed.dtype, jnp.integer):
        raise InputError("seed: must be one whole number")
    return _KEY_SCALES * seed.astype(jnp.uint32) + (seed >> 16 >> 16).astype(jnp.uint32)


def _parts(function: Callable[..., Any], count: int, population: Any) -> int:
    """How many numbers the function returns."""
    member = jax.tree.map(lambda rows: jax.ShapeDtypeStruct(rows.shape[1:], rows.dtype), population)
    point = jax.ShapeDtypeStruct((count,), jax.dtypes.canonicalize_dtype(float))
    found = jax.jit(_value, static_argnums=0).eval_shape(function, point, member)
    if not found.size or (found.ndim > 1 and found.size > 1):
        raise InputError(f"function: must return a number or a vector, not the shape {found.shape}")
    return found.size


def _value(function: Callable[..., Any], point: jax.Array, member: Any) -> jax.Array:
    return jnp.asarray(function(point) if member is None else function(point, member), point.dtype)


@dataclass(frozen=True)
class _Part:
    """Each part of a vector has its extremes at points of its own, so it is simulated as a member is."""

    function: Callable[..., Any]

    def __call__(self, point: jax.Array, member: Any) -> jax.Array:
        return _value(self.function, point, member[1])[member[0]]


def simulate_rising(function: Callable[..., ArrayLike], shapes: Shapes, population: Any) -> Simulation:
    """`simulate` for a function that is known to rise in every variable, so that nothing is drawn."""
    start_backends()
    grid, outline = _of_rising(function, fuzzy.Variables._make(shapes), population)
    return Simulation(grid, outline, _has_heavy_tails(shapes))


def _has_heavy_tails(shapes: Shapes) -> Any:
    return ((shapes.form == BELL) & (shapes.power >= 1)).any()


def _variable(number: int, given: object) -> FuzzyNumber | float:
    try:
        return given if isinstance(given, FuzzyNumber) else parameter(given)
    except ValueError as error:
        raise InputError(f"variables #{number}: is not a fuzzy number, so it {error}") from None


def sweep_plan(samples: int, sampler: str) -> tuple[int, int, int]:
    """The levels, the draws in a sweep, and the sweeps."""
    width = min(max(2 ** round(math.log2(2.5 * math.sqrt(samples))), 16), 1024)
    return _UNIFORM_LEVELS if sampler == "uniform" else width, width, -(-samples // width)


def _each_member(
    run: Callable[..., Any], function: Callable[..., Any], count: int, population: Any, *rows: Any
) -> Any:
    """`run(value, *row)`, where `value` is the function for one member, of `count` variables."""

    def one(own: tuple[Any, Any]) -> Any:
        member, row = own
        return run(lambda point: _value(function, point, member).reshape(()), *row)

    if population is None:
        return one((None, rows))
    fit = max(_NUMBERS_AT_ONCE // max(min(NUMBERS_AT_ONCE, 4 * fuzzy.FINE_LEVELS * count), 16 * count), 1)
    if len(jax.tree.leaves(population)[0]) <= fit:
        return jax.vmap(one)((population, rows))
    return jax.lax.map(one, (population, rows), batch_size=fit)


@partial(jax.jit, static_argnums=(0, 1))
def _by_uniform_draws(
    function: Callable[..., Any], samples: int, variables: fuzzy.Variables, key: Any, population: Any
) -> tuple[fuzzy.Grid, fuzzy.Outline]:
    (levels, width, sweeps), count = sweep_plan(samples, "uniform"), len(variables.low)
    grid = fuzzy.level_grid(levels, variables.low.dtype)
    block = min(1 << (max(NUMBERS_AT_ONCE // count, 16).bit_length() - 1), width)

    def run(value: Function) -> fuzzy.Outline:
        return fuzzy.by_uniform_draws(value, variables, grid, key, sweeps * width // block, block)

    return grid, _each_member(run, function, count, population)


@partial(jax.jit, static_argnums=(0, 1))
def _surveyed(
    function: Callable[..., Any], samples: int, variables: fuzzy.Variables, key: Any, population: Any
) -> tuple[fuzzy.Grid, fuzzy.Survey]:
    grid = fuzzy.fine_grid(variables.low.dtype)

    def run(value: Function) -> fuzzy.Survey:
        return fuzzy.surveyed(value, variables, grid, key, _effort(samples, value, variables.low))

    return grid, _each_member(run, function, len(variables.low), population)


@partial(jax.jit, static_argnums=(0, 1))
def _completed(
    function: Callable[..., Any],
    samples: int,
    variables: fuzzy.Variables,
    key: Any,
    population: Any,
    survey: fuzzy.Survey,
) -> fuzzy.Outline:
    grid = fuzzy.fine_grid(variables.low.dtype)

    def run(value: Function, own: fuzzy.Survey) -> fuzzy.Outline:
        return fuzzy.completed(value, variables, grid, key, _effort(samples, value, variables.low), own)

    return _each_member(run, function, len(variables.low), population, survey)


@partial(jax.jit, static_argnums=0)
def _of_rising(
    function: Callable[..., Any], variables: fuzzy.Variables, population: Any
) -> tuple[fuzzy.Grid, fuzzy.Outline]:
    grid = fuzzy.fine_grid(variables.low.dtype)
    run = partial(fuzzy.of_rising, variables=variables, grid=grid)
    return grid, _each_member(run, function, len(variables.low), population)


def _effort(samples: int, function: Function, point: jax.Array) -> fuzzy.Effort:
    variables, has_gradient = len(point), _differentiable(function, point)
    steps = _SEARCH_OVER_DRAWS * samples // (2 * evaluations_a_round(variables))
    chains = min(max(steps // 24, 16), 128)
    looks, rounds = min(max(samples // (64 * variables), 2), 10), min(max(steps // chains, 12), 3000)
    return fuzzy.Effort(-(-samples // fuzzy.FINE_LEVELS), looks, chains, rounds, has_gradient)


def _differentiable(function: Callable[[jax.Array], jax.Array], point: jax.Array) -> bool:
    """A `while_loop` or a callback has no gradient. Any other fault shows when the function is run."""
    try:
        jax.eval_shape(jax.grad(function), point)
    except (ValueError, TypeError, NotImplementedError):
        return False
    return True
