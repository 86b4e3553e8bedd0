"""What every local search kernel must do, whichever model it serves."""

import shutil
from functools import partial

import jax
import numpy as np

from experiments.gpu.programs import registers_and_spills, translated_kernels
from jaxopt_cells.devices.compiling import has_wide_numbers
from jaxopt_cells.search import walk_batches
from jaxopt_kernels.compiler import host
from jaxopt_kernels.loops import evolve


def assert_same(a, b):
    jax.tree.map(np.testing.assert_array_equal, a, b)


def on_the_host(begin, advance):
    """The two as users get them, but from pytrees to pytrees."""

    def run(function, updates, *arguments):
        arguments = jax.tree.map(np.asarray, arguments)
        return host.compiled(function, *arguments, updates=updates)(*arguments).views

    return partial(run, begin, None), partial(run, advance, 1)


def assert_no_copies(begin, advance, tables, starts, largest=100):
    """A copy in a loop would keep results right, but make every step slower."""
    walk = on_the_host(begin, advance)[0](tables, *(column[0] for column in starts))
    copies = host.translated(advance, tuple(map(host.Layout.of, (tables, walk, np.uint32(1)))), 1).copies
    assert [size for size in copies if size > largest] == []


def assert_alike(found, expected):
    """XLA may fuse a multiplication and an addition, and add up in another order."""
    if found.dtype.kind == "f":
        np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-30)
    else:
        np.testing.assert_array_equal(found, expected)


def assert_forms_agree(begin, advance, tables, starts, steps):
    """Step by step as under plain `jit`, in one call, or in a batch: the walks are the same."""
    (begin_one, advance_one), one = on_the_host(begin, advance), np.uint32(1)
    batch = walk_batches.Batch(begin, advance, tables, starts, tuple(jax.devices("cpu")[:1]))
    batch.begin(starts)
    batch.advance(steps)
    plain_begin, plain_advance = jax.jit(begin), jax.jit(advance)
    with jax.enable_x64(has_wide_numbers(tables)):
        for row, start in enumerate(zip(*starts, strict=True)):
            walk = begin_one(tables, *start)
            jax.tree.map(assert_alike, walk, plain_begin(tables, *start))
            for _ in range(steps if row == 0 else 0):
                walk, expected = advance_one(tables, walk, one), plain_advance(tables, walk, one)
                jax.tree.map(assert_alike, walk, expected)
            assert_same(batch.fetch(row), advance_one(tables, walk, np.uint32(steps * (row > 0))))


def assert_lowers_for_cuda(function, *arguments):
    leaves, tree = jax.tree.flatten(arguments)
    flat = jax.jit(lambda *a: jax.tree.leaves(function(*jax.tree.unflatten(tree, a))))
    with translated_kernels() as made:
        assert "func.func public @main" in flat.trace(*leaves).lower(lowering_platforms=("cuda",)).as_text()
    for code in made:
        assert ".extern" not in code  # a GPU has no library to call
        assert "fma." not in code  # which would round otherwise than the CPU does
        if shutil.which("ptxas"):
            registers_and_spills(code)  # it fails on code that is not valid


def assert_walks_lower_for_cuda(begin, advance, tables, starts):
    def walked(tables, starts):
        return walk_batches.advance_all(
            advance, tables, walk_batches.begin_all(begin, tables, *starts), np.uint32(1)
        )

    with jax.enable_x64(has_wide_numbers(tables)):
        assert_lowers_for_cuda(walked, tables, starts)


def assert_generations_lower_for_cuda(begin, step, shape, problem, levels=2):
    def run(problem, key):
        first = evolve.start(begin, shape, problem, key)
        return evolve.advance(step, shape, problem, first, 1, 1, np.zeros(levels, np.float32))

    assert_lowers_for_cuda(run, problem, np.zeros(2, np.uint32))
