"""The three criteria for whole populations, exactly or by fuzzy simulation."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxopt_kernels import fuzzy

_HALVINGS = 30


class Plant(NamedTuple):
    """A member is (periods, open locations): the occupant of each, where high numbers are nobody."""

    distances: Array  # (locations, locations)
    flows: Array | None  # (periods, facilities, facilities)
    legs: Array  # (3, legs): product, from, to
    unit_cost: Array  # (products,)
    move_cost: Array  # (facilities,)
    today: Array  # (facilities,) a location, or -1
    pinned: Array  # (facilities,) the location of each that cannot move
    movable: Array  # the other facilities
    open: Array  # the locations that are left to them


class Crisp(NamedTuple):
    demands: Array  # (periods * products,)


class Budget(NamedTuple):
    demands: fuzzy.Variables
    budget: Array


class Samples(NamedTuple):
    """Draws of the demands, which all members share, each with its level in `grid`."""

    points: Array  # (samples, periods * products)
    rungs: Array  # (samples,)
    grid: fuzzy.Grid
    confidence: Array | None
    budget: Array | None


@partial(jax.jit, static_argnums=(2, 3, 4, 5))
def draw_samples(
    demands: fuzzy.Variables, key: Array, uniform: bool, levels: int, width: int, sweeps: int
) -> Samples:
    """Cost rises with every demand, so its gradient points to the two corners that the first sweeps give."""
    grid, numbers = fuzzy.level_grid(levels, demands.low.dtype), jnp.arange(sweeps)
    if uniform:
        points = jax.vmap(lambda sweep: fuzzy.wide_points(key, sweep, demands, width))(numbers)
        rungs = fuzzy.rungs(grid, fuzzy.membership(demands, points).ravel())
    else:
        points = jax.vmap(lambda sweep: fuzzy.box_points(key, sweep, *fuzzy.cut(demands, grid.levels)))(
            numbers
        )
        rungs = jnp.tile(jnp.arange(levels), sweeps)
    return Samples(jnp.maximum(points.reshape(len(rungs), -1), 0), rungs, grid, None, None)


def placement(plant: Plant, occupants: Array) -> tuple[Array, Array]:
    """One member's locations by period and facility, and what its moves cost."""
    periods = len(occupants)
    spots = jnp.zeros_like(occupants).at[jnp.arange(periods)[:, None], occupants].set(plant.open)
    places = jnp.tile(plant.pinned, (periods, 1)).at[:, plant.movable].set(spots[:, : len(plant.movable)])
    before = jnp.concatenate([jnp.where(plant.today < 0, places[0], plant.today)[None], places[:-1]])
    return places, (plant.move_cost * (places != before)).sum()


def terms(plant: Plant, occupants: Array) -> tuple[Array, Array]:
    """One member's cost at no demand, and what each unit of each demand adds."""
    periods, (places, fixed) = len(occupants), placement(plant, occupants)
    if plant.flows is not None:
        fixed += (plant.flows * plant.distances[places[:, :, None], places[:, None]]).sum()
    product, origin, target = plant.legs
    steps = plant.distances[places[:, origin], places[:, target]]
    lengths = jnp.zeros((periods, len(plant.unit_cost)), steps.dtype).at[:, product].add(steps)
    return fixed, (lengths * plant.unit_cost).ravel()


def objectives(plant: Plant, criterion: Crisp | Budget | Samples, members: Array) -> Array:
    """A cost for each member, or a credibility where there is a budget."""
    fixed, slopes = jax.vmap(lambda member: terms(plant, member))(members)
    if isinstance(criterion, Crisp):
        return fixed + (slopes * criterion.demands).sum(1)
    if isinstance(criterion, Budget):
        return _credibility(criterion, fixed, slopes)
    costs = fixed[:, None] + jnp.matmul(slopes, criterion.points.T, precision=lax.Precision.HIGHEST)
    grid, nothing = criterion.grid, jnp.full((len(members), len(criterion.grid.levels)), jnp.inf, costs.dtype)
    ends = nothing.at[:, criterion.rungs].min(costs), (-nothing).at[:, criterion.rungs].max(costs)
    outlines = fuzzy.nested(fuzzy.Outline(*ends))
    if (budget := criterion.budget) is not None:
        return jax.vmap(lambda outline: fuzzy.credibility(grid, outline, budget))(outlines)
    if (confidence := criterion.confidence) is not None:
        return jax.vmap(lambda outline: fuzzy.critical(grid, outline, confidence))(outlines)
    return fuzzy.expected(grid, outlines)


def _credibility(criterion: Budget, fixed: Array, slopes: Array) -> Array:
    """The highest confidence whose chance value is within the budget."""

    def halve(step: Array, reached: Array) -> Array:
        tried = reached + (0.5 ** (step + 1.0)).astype(reached.dtype)
        level = jnp.maximum(jnp.minimum(2 * tried, 2 - 2 * tried), 2.0**-_HALVINGS)
        low, high = fuzzy.cut(criterion.demands, level)
        demands = jnp.maximum(jnp.where(tried[:, None] > 0.5, high, low), 0)
        return jnp.where(fixed + (slopes * demands).sum(1) <= criterion.budget, tried, reached)

    reached = lax.fori_loop(0, _HALVINGS, halve, jnp.zeros_like(fixed))
    return jnp.where(reached >= 1 - 2.0**-_HALVINGS, 1, reached)
