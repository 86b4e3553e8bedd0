"""The shared operators against their definitions."""

import itertools
import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxopt_cells import operators as ops
from jaxopt_kernels import noise
from jaxopt_kernels.operators import crossover
from tests import ROOT
from tests.kernel_checks import assert_lowers_for_cuda

KEY = jax.random.key(0)
DRAWS = 200_000
CUTS = list(itertools.combinations(range(8), 2))


def permutations(seed, count=300):
    return jnp.array(np.random.default_rng(seed).permuted(np.tile(np.arange(7), (count, 1)), axis=1))


def shares(indices, count):
    return np.bincount(indices, minlength=count) / len(indices)


def test_noise_is_uniform_and_unrelated_across_places_and_keys():
    keys = [KEY, jax.random.key(1), jax.random.PRNGKey(2), *noise.split(KEY, 2), noise.fold_in(KEY, 1)]
    keys += [child for key in keys[3:] for child in noise.split(key, 3)]
    rows = np.array([noise.uniform(key, (DRAWS,)) for key in keys])
    assert 0 <= rows.min() < rows.max() < 1
    pairs = (rows[0, 1:] * 10).astype(int) * 10 + (rows[0, :-1] * 10).astype(int)
    np.testing.assert_allclose(shares(pairs, 100), 0.01, atol=0.001)
    np.testing.assert_allclose(np.corrcoef(rows), np.eye(len(keys)), atol=0.01)


def test_selection_has_the_stated_probability():
    costs = jnp.array([5.0, 1.0, 9.0, 3.0])
    assert ops.fittest(costs, 3).tolist() == [1, 3, 0]
    for drawn, weights in (
        (ops.tournament(KEY, costs, DRAWS), [3, 7, 1, 5]),
        (ops.roulette(KEY, costs, DRAWS), [6, 10, 2, 8]),
        (ops.roulette(KEY, costs.astype(int), DRAWS), [6, 10, 2, 8]),
        (ops.roulette(KEY, jnp.array([2, jnp.inf, 2, jnp.nan]), DRAWS), [1, 0, 1, 0]),
        (ops.rank_roulette(KEY, costs, DRAWS, 0.5), [2, 8, 1, 4]),
    ):
        np.testing.assert_allclose(shares(drawn, 4), np.array(weights) / sum(weights), atol=0.005)


def test_gene_crossovers_give_siblings_that_share_out_the_parents():
    mothers, fathers = jnp.zeros((2000, 6)), jnp.ones((2000, 6))
    for cross in (ops.uniform_crossover, ops.blend_crossover, ops.one_point_crossover):
        child = cross(KEY, mothers, fathers)
        np.testing.assert_allclose(child + cross(KEY, fathers, mothers), 1, atol=1e-6)
        assert child.mean() == pytest.approx(0.5, abs=0.02)
    assert {tuple(row) for row in child.tolist()} == {(0,) * n + (1,) * (6 - n) for n in range(1, 6)}


def pmx(mother, father, a, b):
    child = list(mother)
    for place in range(a, b):
        other = child.index(father[place])
        child[place], child[other] = child[other], child[place]
    return child


def two_point(mother, father, a, b):
    return mother[:a] + [gene for gene in father if gene in mother[a:b]] + mother[b:]


@pytest.mark.parametrize(("cross", "plain"), [(ops.pmx_crossover, pmx), (ops.two_point_crossover, two_point)])
def test_permutation_crossovers_match_plain_python_for_some_cuts(cross, plain):
    mothers, fathers = permutations(0), permutations(1)
    children = cross(KEY, mothers, fathers)
    for child, mother, father in zip(children.tolist(), mothers.tolist(), fathers.tolist(), strict=True):
        assert child in [plain(mother, father, *cuts) for cuts in CUTS]
    assert (children != mothers).any(1).mean() > 0.5


def test_order_crossover_rearranges_within_parts_to_the_fathers_order():
    mothers, fathers, parts = permutations(0) // 2, permutations(1), jnp.array([0, 0, 1, 0, 1, 1, 0])
    children, places = ops.order_crossover(KEY, mothers, fathers, 5, parts), noise.below(KEY, (300, 5), 7)
    for child, mother, father, drawn in zip(
        *(a.tolist() for a in (children, mothers, fathers, places)), strict=True
    ):
        for part in (0, 1):
            chosen = sorted({p for p in drawn if parts[p] == part}, key=father.__getitem__)
            for place, value in zip(chosen, sorted(mother[p] for p in chosen), strict=True):
                mother[place] = value
        assert child == mother


def test_mutations_make_every_change_of_their_kind_and_no_other():
    genes, same = list(range(4)), jnp.tile(jnp.arange(4), (4000, 1))
    swaps, shifts = set(), set()
    for a, b in itertools.permutations(genes, 2):
        swaps.add(tuple({a: b, b: a}.get(gene, gene) for gene in genes))
        rest = [gene for gene in genes if gene != a]
        shifts.add((*rest[:b], a, *rest[b:]))
    resets = {tuple(9 if gene == a else gene for gene in genes) for a in genes}
    for mutate, expected in (
        (ops.swap_mutation, swaps),
        (ops.shift_mutation, shifts),
        (lambda key, rows, rate=1: ops.reset_mutation(key, rows, 9, rate), resets),
    ):
        assert {tuple(row) for row in mutate(KEY, same).tolist()} == expected
        assert (mutate(KEY, same, 0.3) != same).any(1).mean() == pytest.approx(0.3, abs=0.03)
        assert mutate(KEY, same[:, :1]).shape == (4000, 1)


def test_the_swarm_step_has_the_mean_and_spread_of_its_formula():
    ones = jnp.ones((DRAWS, 1))
    arguments = KEY, ones, 2 * ones, 4 * ones, jnp.array([-3.0])
    position, velocity = ops.swarm_step(*arguments, inertia=0.5, own_pull=1, swarm_pull=2)
    np.testing.assert_allclose(position, 1 + velocity)
    assert (velocity.mean(), velocity.var()) == pytest.approx((1 + 3 / 2 - 8 / 2, (9 + 64) / 12), rel=0.02)
    assert abs(ops.swarm_step(*arguments, speed_limit=0.5)[1]).max() == 0.5


@pytest.mark.parametrize(
    ("rise", "temperature", "probability"), [(-1, 0, 1), (0, 0, 1), (1, 0, 0), (3, 2, np.exp(-1.5))]
)
def test_annealing_accepts_with_the_probability_of_metropolis(rise, temperature, probability):
    accepted = ops.annealing_accepts(KEY, jnp.zeros(DRAWS), jnp.full(DRAWS, rise), temperature)
    assert accepted.mean() == pytest.approx(probability, abs=0.004)


def test_every_operator_lowers_for_cuda():
    def all_of_them(key, rows, costs):
        found = [cross(key, rows, rows) for cross in (ops.pmx_crossover, ops.two_point_crossover)]
        found += [
            f(key, rows, rows) for f in (ops.uniform_crossover, ops.one_point_crossover, ops.blend_crossover)
        ]
        found += [f(key, costs, 3) for f in (ops.tournament, ops.roulette, ops.rank_roulette)]
        found += [
            ops.swap_mutation(key, rows),
            ops.shift_mutation(key, rows),
            ops.reset_mutation(key, rows, 0),
        ]
        found += [ops.order_crossover(key, rows, rows, 3), ops.swarm_step(key, rows, rows, rows, rows[0])]
        return found, ops.annealing_accepts(key, costs, costs, 1)

    assert_lowers_for_cuda(all_of_them, jax.random.PRNGKey(0), permutations(0, 5), jnp.zeros(5))


@pytest.mark.slow
def test_the_manual_lists_every_operator_and_its_example_finds_the_optimum():
    page = (ROOT / "docs" / "operators.md").read_text(encoding="utf-8")
    assert [name for name in ops.__all__ if f"`{name}(" not in page] == []
    names = {}
    exec(re.search(r"```python\n(.*?)```", page, re.S).group(1), names)
    every_order = jnp.array(list(itertools.permutations(range(8))))
    assert names["best"] == names["lateness"](every_order).min()


NAN = float("nan")


def test_a_nan_ranks_last_in_every_selection():
    costs = jnp.array([NAN, 3, jnp.inf, -NAN, 1])
    assert ops.fittest(costs, 5).tolist() == [4, 1, 2, 0, 3]
    shares = np.bincount(ops.tournament(KEY, costs, DRAWS)) / DRAWS
    assert shares == pytest.approx(np.array([2, 7, 5, 2, 9]) / 25, abs=0.005)
    assert set(ops.roulette(KEY, costs, 1000).tolist()) == {1, 4}
    assert set(ops.roulette(KEY, costs[np.array([0, 2, 3])], 1000).tolist()) == {1}
    assert set(ops.roulette(KEY, jnp.full(3, NAN), 1000).tolist()) == {0, 1, 2}
    assert np.argsort(-np.bincount(ops.rank_roulette(KEY, costs, DRAWS, 0.5))).tolist() == [4, 1, 2, 0, 3]


@pytest.mark.parametrize("temperature", [0, 1, jnp.inf])
def test_annealing_leaves_a_nan_for_anything_and_takes_one_for_nothing(temperature):
    old, new = jnp.array([NAN, NAN, NAN, 1, jnp.inf]), jnp.array([1, jnp.inf, NAN, NAN, NAN])
    assert ops.annealing_accepts(KEY, old, new, temperature).tolist() == [True, True, True, False, False]


def test_order_crossover_counts_a_nan_as_the_highest_priority():
    mothers, fathers = np.array([[1, NAN, 3, 2]] * 2), np.array([[4, 3, 2, 1], [3, 1, 2, NAN]])
    np.testing.assert_array_equal(
        ops.order_crossover(KEY, mothers, fathers, 64), [[NAN, 3, 2, 1], [3, 1, 2, NAN]]
    )


@pytest.mark.wide
@pytest.mark.parametrize("cross", [ops.pmx_crossover, ops.two_point_crossover])
@pytest.mark.parametrize("labels", [np.arange(1, 8), np.array([70, -3, 5, 12, 9, 400, 0]), np.arange(7) / 8])
def test_permutation_crossovers_take_any_labels(cross, labels):
    mothers, fathers = permutations(0), permutations(1)
    expected = labels[cross(KEY, mothers, fathers)]
    for form in (cross, jax.jit(cross)):
        np.testing.assert_array_equal(form(KEY, labels[mothers], labels[fathers]), expected)


@pytest.mark.parametrize("cross", [ops.pmx_crossover, ops.two_point_crossover])
def test_permutation_crossovers_keep_repeated_genes_and_refuse_parents_with_other_genes(cross):
    mothers, fathers = permutations(0) // 2, permutations(1) // 2
    np.testing.assert_array_equal(np.sort(cross(KEY, mothers, fathers)), np.sort(mothers))
    with pytest.raises(ValueError, match="row 0 are not orders of the same genes"):
        cross(KEY, mothers, fathers + 1)


@pytest.mark.parametrize("scale", [1, 1 / 64], ids=["slots", "keys"])
def test_the_published_order_crossover_draws_from_one_to_all_places_of_each_part(scale):
    second, rising = jnp.arange(9) >= 6, np.tile(np.arange(9) * 5 * scale, (DRAWS // 10, 1))
    chosen = np.asarray(crossover._some_places(KEY, len(rising), second))
    for part, size in ((~second, 6), (second, 3)):
        shares = np.bincount(chosen[:, part].sum(1), minlength=size + 1) / len(rising)
        assert shares == pytest.approx([0] + [1 / size] * size, abs=0.015)
    mothers = jnp.asarray(rising)
    children = crossover.drawn_order_crossover(KEY, mothers, mothers[:, ::-1], second)
    for child, expected, marks in zip(children[:200].tolist(), rising[:200], chosen, strict=False):
        for places in (np.flatnonzero(marks & ~second), np.flatnonzero(marks & second)):
            expected[places] = expected[places[::-1]]
        assert child == expected.tolist()
