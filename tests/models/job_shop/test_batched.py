"""The batched objective against the checker."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxopt_cells as jc
from tests.models.job_shop.shops import awkward_shop, brute_force


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(["whole", "zeros", "fractions", "unit"] * 2)))
def test_each_member_scores_what_the_checker_says_and_the_best_is_optimal(seed, kind):
    problem = awkward_shop(seed, kind, jobs=3)
    objective = jc.batched_objective(problem)
    keys = np.random.default_rng(seed).random((3000, objective.size), np.float32)
    makespans = np.asarray(objective(keys))
    for member, makespan in zip(keys[:3], makespans, strict=False):
        assert jc.check(problem, objective.decode(member)) == pytest.approx(makespan, rel=1e-6)
    assert makespans.min() == pytest.approx(brute_force(problem), rel=1e-6)


def test_it_composes_with_jit_and_vmap():
    objective = jc.batched_objective(jc.generate("job-shop", products=2, machines=3))
    keys = jax.random.uniform(jax.random.key(0), (2, 5, objective.size))
    best = jax.jit(jax.vmap(lambda population: objective(population).min()))(keys)
    np.testing.assert_array_equal(best, objective(keys).min(1))
    with pytest.raises(jc.InputError, match=r"expected the shape \(\.\.\., 20\)"):
        objective(keys[..., 1:])


def test_large_times_are_exact_with_x64_and_never_rounded_silently_without():
    problem = awkward_shop(1, "large")
    objective = jc.batched_objective(problem)
    keys = np.linspace(0, 1, objective.size, dtype=np.float32)
    with jax.enable_x64(True):
        exact = jc.check(problem, objective.decode(keys))
        assert int(objective(keys)) == exact
    with jax.enable_x64(False), pytest.warns(UserWarning, match="rounded to float32"):
        assert float(objective(jnp.asarray(keys))) == pytest.approx(exact, rel=1e-6)
