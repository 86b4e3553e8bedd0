"""Batched objectives in batches of every kind."""

import itertools

import jax
import numpy as np
import pytest

import jaxopt_cells as jc

SIZES = {
    "colouring": lambda n: {"vertices": 5 * n, "arc_density": 0.1 * (n % 3), "groups": n % 2},
    "job-shop": lambda n: {"jobs": n, "machines": 1 + n // 2, "products": n % 2},
    "flow-shop": lambda n: {"parts": n + 1, "machines": n + 1, "family_order": ("shared", "by_cell")[n % 2]},
    "agv-shop": lambda n: {"jobs": n, "vehicles": n % 3},
    "shop": lambda n: {"jobs": n, "shifts": bool(n % 2), "workers": n % 3},
    "layout": lambda n: {"facilities": n + 1, "periods": 1 + n % 3},
    "cell-formation": lambda n: {
        "parts": 2 * n,
        "machines": n + 1,
        "objective": ("efficacy", "utilisation")[n % 2],
    },
}


@pytest.mark.wide
@pytest.mark.parametrize("model", SIZES)
def test_a_member_has_the_same_value_in_every_batch(model):
    """Also under `vmap`, and when its keys are constants."""
    members = 1, 8
    for size in (1, 20):
        objective = jc.batched_objective(jc.generate(model, **SIZES[model](size)))
        keys = np.random.default_rng(size).random((max(members), objective.size), np.float32)
        expected = np.asarray(jax.vmap(objective)(keys))
        for count, is_constant in itertools.product(members, (False, True)):
            own = keys[:count]
            values = jax.jit(lambda f=objective, own=own: f(own))() if is_constant else objective(own)
            np.testing.assert_allclose(values, expected[:count], rtol=1e-5)
