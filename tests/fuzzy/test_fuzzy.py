"""Fuzzy simulation against closed forms and a fine grid."""

import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxopt_cells as jc
from jaxopt_cells import fuzzy
from jaxopt_cells.fuzzy import Bell, Normal, Trapezoidal, Triangular
from jaxopt_cells.fuzzy.numbers import Shapes
from jaxopt_kernels import fuzzy as kernels
from tests import ROOT
from tests.kernel_checks import assert_lowers_for_cuda

KINDS = [Triangular(3, 5, 11), Trapezoidal(1, 2, 4, 4), Normal(6, 1.5), Bell(7, 2, 1)]


@pytest.mark.parametrize("number", KINDS, ids=str)
def test_cuts_and_memberships_agree_in_numpy_and_in_jax(number):
    levels, variables = np.linspace(0.05, 1, 9), fuzzy_variables([number])
    low, high = number.cut(levels)
    np.testing.assert_allclose(number.membership(low), levels)
    assert (number.membership(high + 1e-6) < levels).all()
    np.testing.assert_allclose(np.array(kernels.cut(variables, levels))[..., 0], [low, high], rtol=1e-5)
    points = np.linspace(-3, 14, 35)
    np.testing.assert_allclose(
        kernels.membership(variables, points[:, None]), number.membership(points), atol=1e-6
    )


def fuzzy_variables(numbers):
    return kernels.Variables._make(map(jnp.asarray, Shapes.of(numbers)))


@pytest.mark.wide
@pytest.mark.parametrize("count", [18, 600])
@pytest.mark.parametrize("signs", [[1], [1, 1, -0.3]], ids=["rising", "mixed"])
def test_a_weighted_sum_is_within_half_a_percent_at_3000_samples(count, signs):
    numbers = [KINDS[i % 4] for i in range(count)]
    weights = np.resize(signs, count) * np.random.default_rng(0).uniform(1, 2, count)
    found = fuzzy.simulate(lambda x: x @ weights, numbers)

    def end(level, side):
        return (
            sum(max(side * w * np.array(n.cut(level))) for w, n in zip(weights, numbers, strict=True)) * side
        )

    assert found.expected() == pytest.approx(weights @ np.resize([6, 2.75, 6, 7], count), rel=0.001)
    for confidence, exact in ((0.9, end(0.2, 1)), (0.99, end(0.02, 1)), (0.3, end(0.6, -1))):
        assert found.critical(confidence) == pytest.approx(exact, rel=0.002)
        assert found.credibility(exact) == pytest.approx(confidence, abs=0.001)


def test_every_measure_of_a_trapezoid_on_both_sides():
    found, at = fuzzy.simulate(jnp.sum, [Trapezoidal(0, 2, 3, 7), 1]), jnp.array([0.5, 2, 3.5, 5, 8.5])
    for measure, at_most, at_least in (
        (found.possibility, [0, 0.5, 1, 1, 1], [1, 1, 1, 0.75, 0]),
        (found.necessity, [0, 0, 0, 0.25, 1], [1, 0.5, 0, 0, 0]),
        (found.credibility, [0, 0.25, 0.5, 0.625, 1], [1, 0.75, 0.5, 0.375, 0]),
    ):
        np.testing.assert_allclose([measure(at), measure(at, above=True)], [at_most, at_least], atol=1e-5)
    assert found.critical(0.75, above=True) == pytest.approx(2)
    assert fuzzy.simulate(jnp.sum, [4]).credibility(jnp.array([3.99, 4])).tolist() == [0, 1]


def test_a_heavy_tail_is_integrated():
    found = fuzzy.simulate(lambda x: jnp.abs(x[0]), [Bell(0, 1, 0.7)])
    assert found.expected() == pytest.approx(np.pi / 1.4 / np.sin(np.pi / 1.4) / 2, rel=0.005)
    with pytest.raises(jc.InputError, match="no expected value"):
        fuzzy.simulate(jnp.sum, [Bell(0, 1, 0.5)]).expected()


@pytest.mark.wide
@pytest.mark.parametrize(
    ("sampler", "samples", "error"),
    [("levels", 3000, 0.03), ("levels", 10**6, 0.005), ("uniform", 10**6, 0.02)],
)
def test_a_wavy_function_matches_a_fine_grid(sampler, samples, error):
    def wavy(x):
        return jnp.sin(2 * x[0]) * x[1] + 0.3 * (x[0] - x[1]) ** 2

    numbers = [Triangular(-1, 1, 3), Trapezoidal(0, 1, 1.5, 3)]
    points = np.array(np.meshgrid(np.linspace(-1, 3, 1201), np.linspace(0, 3, 1201))).reshape(2, -1)
    values, memberships = (
        np.asarray(wavy(points)),
        np.minimum(*map(lambda n, x: n.membership(x), numbers, points)),
    )
    thresholds = np.linspace(-3, 7, 201)
    exact = np.array(
        [
            (memberships[values <= r].max(initial=0) + 1 - memberships[values > r].max(initial=0)) / 2
            for r in thresholds
        ]
    )
    found = fuzzy.simulate(wavy, numbers, samples=samples, sampler=sampler)
    assert abs(found.credibility(thresholds) - exact).mean() < error / 3
    assert found.expected() == pytest.approx(-3 + np.trapezoid(1 - exact, thresholds), abs=3 * error)


def test_gradients_find_a_peak_inside_a_box_of_many_dimensions():
    found = fuzzy.simulate(lambda x: -((x - 0.3) ** 2).sum(), [Triangular(-2, 0, 2)] * 50, samples=10_000)
    assert found.critical(0.9) == pytest.approx(0, abs=0.01)


def test_the_uniform_sampler_follows_the_published_formulas_without_scaling():
    numbers = [Triangular(1, 2, 4)] * 12
    variables, found = (
        fuzzy_variables(numbers),
        fuzzy.simulate(jnp.sum, numbers, sampler="uniform", samples=1024),
    )
    key = np.zeros(2, np.uint32)  # that of the seed 0
    points = np.concatenate([kernels.wide_points(key, sweep, variables, 64) for sweep in range(16)])
    values, memberships = points.sum(1), numbers[0].membership(points).min(1)
    assert memberships.max() < 0.7

    def credibility(r):
        return (memberships[values <= r].max(initial=0) + 1 - memberships[values > r].max(initial=0)) / 2

    thresholds = np.linspace(values.min(), values.max(), 2000)
    curve = np.array(list(map(credibility, thresholds)))
    np.testing.assert_allclose(found.credibility(thresholds[1:-1]), curve[1:-1], atol=0.006)
    assert found.expected() == pytest.approx(values.min() + np.ptp(values) * (1 - curve).mean(), rel=2e-3)
    assert found.critical(0.6) == pytest.approx(thresholds[(curve >= 0.6).argmax()], rel=0.01)
    assert found.critical(0.99) == pytest.approx(values.max())


def test_parameters_and_seeds_can_be_swept_with_vmap():
    def simulated(top, sigma, seed):
        return fuzzy.simulate(jnp.sum, [Triangular(0, 1, top), Normal(2, sigma), top], seed=seed)

    tops = jnp.array([1.0, 3.0, 9.0])
    means = jax.vmap(lambda *case: simulated(*case).expected())(tops, tops / 2, jnp.arange(3))
    np.testing.assert_allclose(means, (2 + tops) / 4 + 2 + tops, rtol=1e-4)
    np.testing.assert_allclose(
        jax.vmap(simulated)(tops, tops, jnp.arange(3)).critical(0.5), 3 + tops, rtol=1e-3
    )


def test_a_traced_seed_draws_what_a_plain_one_does():
    def mean(seed):
        return fuzzy.simulate(jnp.sum, KINDS, sampler="uniform", seed=seed).expected()

    swept = jax.vmap(mean)(jnp.arange(2))
    np.testing.assert_allclose(swept, [mean(0), mean(1)], rtol=1e-5)
    assert swept[0] != swept[1]


def test_a_traced_bell_without_a_mean_gives_nan():
    means = jax.vmap(lambda slope: fuzzy.simulate(jnp.sum, [Bell(7, 2, slope)], sampler="uniform").expected())
    assert np.isnan(means(jnp.array([0.4, 2.0]))).tolist() == [True, False]


def test_each_part_of_a_vector_has_its_own_extremes():
    def parts(x, scale):
        return scale * jnp.array([x[0] + x[1], x[0] - x[1]])

    found = fuzzy.simulate(
        parts, [Triangular(0, 1, 4), Triangular(1, 2, 3)], population=jnp.array([1.0, 2.0, 3.0])
    )
    np.testing.assert_allclose(found.expected(), np.outer([1, 2, 3], [3.5, -0.5]), rtol=1e-4)
    np.testing.assert_allclose(found.critical(0.75), np.outer([1, 2, 3], [5, 1]), rtol=1e-4)


@pytest.mark.wide
@pytest.mark.parametrize("sampler", ["levels", "uniform"])
def test_a_population_is_its_members_one_by_one_also_in_blocks_and_under_jit(sampler):
    def cost(x, member):
        return member["fixed"] + x @ member["weights"]

    def expected(population):
        return fuzzy.simulate(cost, KINDS * 100, population=population, sampler=sampler).expected()

    population = {"fixed": jnp.arange(100.0), "weights": jax.random.uniform(jax.random.key(0), (100, 400))}
    last = jax.tree.map(lambda rows: rows[-1], population)
    alone = fuzzy.simulate(lambda x: cost(x, last), KINDS * 100, sampler=sampler).expected()
    assert jax.jit(expected)(population)[-1] == pytest.approx(float(alone), rel=1e-4)
    assert_lowers_for_cuda(expected, population)


def test_a_function_without_a_gradient_works():
    def doublings(x):
        return jax.lax.while_loop(lambda v: v < 100, lambda v: 2 * v, x[0])

    assert fuzzy.simulate(doublings, [Triangular(55, 60, 70)]).expected() == pytest.approx(122.5, rel=1e-3)


def test_memory_does_not_grow_with_the_samples():
    def needed(samples):
        run = jax.jit(lambda: fuzzy.simulate(jnp.sum, KINDS, samples=samples).expected())
        return run.lower().compile().memory_analysis().temp_size_in_bytes

    assert needed(10**8) == needed(10**5) < 10**6


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Triangular(1, 3, 2), "must not fall"),
        (lambda: Normal("1", 1), "centre must be a number"),
        (lambda: fuzzy.simulate(jnp.sum, []), "must not be empty"),
        (lambda: fuzzy.simulate(jnp.sum, [1, (1, 2, 3)]), "variables #2"),
        (lambda: fuzzy.simulate(lambda x: jnp.outer(x, x), KINDS), "a number or a vector"),
        (lambda: fuzzy.simulate(jnp.sum, KINDS, sampler="sobol"), "sampler: must be"),
        (lambda: fuzzy.simulate(jnp.dot, KINDS, population=3.0), "one row for each member"),
        (lambda: fuzzy.simulate(jnp.sum, KINDS).critical(90), "confidence"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(jc.InputError, match=message):
        call()


def test_curves_rise_to_one(tmp_path):
    for source in (KINDS[0], fuzzy.simulate(jnp.dot, KINDS, population=jnp.eye(4))):
        membership, credibility = (
            axes.lines[0].get_ydata() for axes in source.plot(tmp_path / "curves.png").axes
        )
        assert membership.max() == 1
        assert (np.diff(credibility) >= 0).all()


def test_the_manual_names_everything_and_its_example_runs():
    page = (ROOT / "docs" / "fuzzy.md").read_text(encoding="utf-8")
    assert [name for name in fuzzy.__all__ if f"`{name}" not in page] == []
    names = {}
    exec(re.search(r"```python\n(.*?)```", page, re.S).group(1), names)
    assert names["profit"].expected().shape == (41,)
