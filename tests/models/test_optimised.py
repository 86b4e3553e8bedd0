"""Batched objectives as users get them. A failed check in XLA aborts, so each model has a process."""

import itertools
import subprocess
import sys

import jax
import numpy as np
import pytest

import jaxopt_cells as jc
from tests import ROOT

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


def sweep(model, sizes, members):
    """A member has the same value in every batch, under `vmap`, and when its keys are constants."""
    for size in sizes:
        objective = jc.batched_objective(jc.generate(model, **SIZES[model](size)))
        keys = np.random.default_rng(size).random((max(members), objective.size), np.float32)
        expected = np.asarray(jax.vmap(objective)(keys))
        for count, is_constant in itertools.product(members, (False, True)):
            print(size, count, is_constant, flush=True)
            own = keys[:count]
            values = jax.jit(lambda f=objective, own=own: f(own))() if is_constant else objective(own)
            np.testing.assert_allclose(values, expected[:count], rtol=1e-5)


@pytest.mark.wide
@pytest.mark.parametrize("model", SIZES)
def test_a_batched_objective_compiles_with_optimisations_on(model, environment):
    command = [sys.executable, "-m", __name__, model, "1,20", "1,8"]
    environment = environment | {"JAX_DISABLE_MOST_OPTIMIZATIONS": "0"}
    run = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True, timeout=900)
    assert run.returncode == 0, run.stdout[-30:] + run.stderr[:2000]


if __name__ == "__main__":
    sweep(sys.argv[1], *(list(map(int, own.split(","))) for own in sys.argv[2:]))
