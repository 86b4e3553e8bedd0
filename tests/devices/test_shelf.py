"""Kernels on the shelf are found again, and nothing on it can give a wrong answer."""

import jax
import numpy as np
import pytest

from jaxopt_cells.devices.shelf import Shelf
from tests import ROOT


@pytest.fixture
def cache(tmp_path):
    before = jax.config.values["jax_compilation_cache_dir"]
    jax.jit(lambda: 0)()  # JAX opens its own cache once, and should do that in the usual folder
    jax.config.update("jax_compilation_cache_dir", str(tmp_path))
    yield tmp_path
    jax.config.update("jax_compilation_cache_dir", before)


def fetch(name, factor, size=3):
    """What the kernel under this name makes of ones. If it must be compiled, it multiplies by `factor`."""
    ones = np.ones(size, np.float32)
    shelf = Shelf(name, ones)
    kernel = shelf.fit_for_it(jax.jit(lambda x: factor * x))
    return shelf.kernels(lambda: [kernel.lower(ones).compile()], lambda own: own(ones))[0](ones)[0]


def test_a_kernel_is_known_by_its_name_and_shapes(cache):
    assert [fetch("a", 2), fetch("a", 3), fetch("b", 4), fetch("a", 5, size=4), fetch("a", 6)] == [
        2,
        2,
        4,
        5,
        2,
    ]
    assert [fetch(None, 2), fetch(None, 3)] == [2, 3]


def test_a_damaged_entry_is_replaced(cache):
    fetch("a", 2)
    (entry,) = (cache / "shelf").iterdir()
    entry.write_bytes(entry.read_bytes()[:-9] + b"\0" * 9)
    assert [fetch("a", 3), fetch("a", 4)] == [3, 3]


def test_a_shelf_that_cannot_be_written_only_costs_time(cache):
    (cache / "shelf").touch()
    assert [fetch("a", 2), fetch("a", 3)] == [2, 3]


@pytest.mark.slow
def test_the_command_gives_the_same_plan_from_the_shelf(cli, tmp_path):
    for name in ("first.csv", "second.csv"):
        done = cli("solve", ROOT / "examples" / "metal-works.json", "--iterations", 40_000, "--output", name)
        assert (done.returncode, done.stderr) == (0, "")
    assert (tmp_path / "first.csv").read_text() == (tmp_path / "second.csv").read_text()
