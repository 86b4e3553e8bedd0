"""Functions with flat parts, steps or no gradient, against their true corners and against enumeration."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxopt_cells import fuzzy
from jaxopt_cells.fuzzy import Normal, Triangular
from jaxopt_cells.fuzzy.numbers import Shapes

LEVELS = (np.arange(4000) + 0.5) / 4000
TABLE = jnp.array([0.0, 0, 0, 1, 1, 5, 5, 9])


def test_total_tardiness_has_its_closed_form():
    numbers = [Triangular(8, 10, 14)] * 10 + [Triangular(10, 13, 15)] * 10
    found = fuzzy.simulate(lambda x: jnp.maximum(x[:10] - x[10:], 0).sum(), numbers)
    assert found.critical(0.9) == pytest.approx(26, rel=1e-5)
    assert found.expected() == pytest.approx(40 / 7, rel=1e-4)
    assert found.credibility(15) == pytest.approx(23 / 28, abs=1e-4)


def on_the_host(lateness):
    shape = jax.ShapeDtypeStruct((), lateness.dtype)
    return jax.pure_callback(
        lambda own: (own > 0).sum(-1).astype(own.dtype), shape, lateness, vmap_method="expand_dims"
    )


OF_LATENESS = {
    "late jobs": lambda late: (late > 0).sum(),
    "late days": lambda late: jnp.ceil(jnp.maximum(late, 0)).sum(),
    "worst": lambda late: jnp.maximum(late.max(), 0),
    "table": lambda late: TABLE[jnp.clip(late + 3, 0, 7).astype(int)].sum(),
    "one step": lambda late: late.sum() > 0,
    "capped": lambda late: jnp.minimum(jnp.maximum(late, 0).sum(), 3),
    "callback": on_the_host,
}


def assert_as_at_the_corners(function, numbers, rises):
    found, shapes = fuzzy.simulate(function, numbers), Shapes.of(numbers)

    def ends(levels):
        low, high = shapes.cut(np.asarray(levels)[:, None])
        corners = np.where(rises, low, high), np.where(rises, high, low)
        return [np.asarray(jax.vmap(function)(jnp.asarray(own)), float) for own in corners]

    least, most = ends(LEVELS)
    assert found.expected() == pytest.approx((least + most).mean() / 2, abs=5e-4 * (most[0] - least[0]))
    least, most = ends([0.2, 0.02, 0.6])
    np.testing.assert_allclose(found.critical(jnp.array([0.9, 0.99, 0.3])), [*most[:2], least[2]], rtol=1e-4)


@pytest.mark.wide
@pytest.mark.parametrize("jobs", [7, 150])
@pytest.mark.parametrize("name", OF_LATENESS)
def test_a_monotone_function_is_exact_whatever_the_order_of_its_variables(name, jobs):
    random = np.random.default_rng(jobs)
    finishes = [Triangular(8, peak, peak + 4) for peak in random.uniform(9, 11, jobs)]
    dues = [Triangular(peak - 3, peak, 15) for peak in random.uniform(12, 14, jobs - 1)] + [Normal(13, 0.7)]
    order = random.permutation(2 * jobs)
    places = np.argsort(order)

    def function(x):
        return OF_LATENESS[name](x[places[:jobs]] - x[places[jobs:]])

    assert_as_at_the_corners(function, [(finishes + dues)[i] for i in order], order < jobs)


@pytest.mark.wide
@pytest.mark.parametrize(
    "rises",
    [np.random.default_rng(0).random(12) < 0.5, np.arange(40) < 13, np.arange(40) % 2 == 0],
    ids=["any of few", "blocks", "in turn"],
)
def test_a_function_that_changes_in_one_corner_only(rises):
    signs = np.where(rises, 1, -1)
    hidden = jax.jit(lambda x: (signs * x > 0.45).all())  # so that no intermediate value shows
    assert_as_at_the_corners(hidden, [Triangular(-1, 0, 1)] * len(rises), rises)


@pytest.mark.wide
@pytest.mark.parametrize("seed", range(3))
def test_products_of_variables_match_all_corners(seed):
    random = np.random.default_rng(seed)
    pairs, singles = np.triu(random.normal(size=(14, 14)), 1), random.normal(size=14)
    found = fuzzy.simulate(
        lambda x: jnp.floor(20 * (x @ pairs @ x + singles @ x)), [Triangular(-1, 0, 1)] * 14
    )
    corners = np.array(list(itertools.product((-1, 1), repeat=14)))
    for confidence, width, best in ((0.9, 0.8, np.max), (0.7, 0.4, np.max), (0.05, 0.9, np.min)):
        x = width * corners
        assert found.critical(confidence) == pytest.approx(
            20 * best(((x @ pairs) * x).sum(1) + x @ singles), abs=1
        )


@pytest.mark.wide
def test_a_rough_table_for_each_variable_matches_enumeration():
    table = np.random.default_rng(1).uniform(0, 1, (20, 8)).astype(np.float32)

    def function(x):
        return jnp.asarray(table)[jnp.arange(20), jnp.clip(x, 0, 7).astype(int)].sum()

    found = fuzzy.simulate(function, [Triangular(0, 4, 8)] * 20)
    assert found.critical(0.99) == pytest.approx(table.max(1).sum(), rel=0.005)
    assert found.critical(0.76) == pytest.approx(table[:, 1:7].max(1).sum(), rel=0.005)
    assert found.critical(0.01) == pytest.approx(table.min(1).sum(), abs=0.05)


def test_members_may_differ_in_their_directions_and_be_differentiated():
    def expected(slopes):
        tardiness = lambda x, slope: jnp.maximum(slope * x[0] - 1, 0)  # noqa: E731
        return fuzzy.simulate(tardiness, [Triangular(-1, 0, 2)], population=slopes).expected()

    slopes = jnp.array([1.0, -2.0])
    np.testing.assert_allclose(expected(slopes), [1 / 8, 1 / 8], rtol=1e-3)
    np.testing.assert_allclose(jax.grad(lambda own: expected(own).sum())(slopes), [3 / 8, -3 / 16], rtol=0.01)


def test_rounding_does_not_send_a_linear_function_to_the_search(monkeypatch):
    monkeypatch.delattr("jaxopt_cells.fuzzy.simulation._completed")
    weights = np.random.default_rng(0).normal(0, 50, (64, 40)).astype(np.float32)
    found = fuzzy.simulate(jnp.dot, [Triangular(700, 1000, 1300)] * 40, population=weights, samples=20_000)
    np.testing.assert_allclose(found.expected(), 1000 * weights.sum(1), atol=5)
