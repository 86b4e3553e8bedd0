"""What every local search kernel must do, whichever model it serves."""

import math
import re

import jax
import numpy as np

from jaxopt_cells.search.walks import jitted
from jaxopt_kernels.loops import evolve


def assert_same(a, b):
    jax.tree.map(np.testing.assert_array_equal, a, b)


def assert_one_kernel_without_copies(begin, advance, tables, starts, largest=100, meant=0):
    """Either fault would keep results right but make every step several times slower.

    `meant` copies above the `largest` size are part of the algorithm.
    """
    begin, advance = jitted(begin, advance, False)
    walk = jax.eval_shape(begin, tables, *(column[0] for column in starts))
    loops, entry = advance.lower(tables, walk, np.uint32(1)).compile().as_text().split("\nENTRY ")
    assert "xla_cpu_small_call" in entry
    assert " while(" not in entry
    bodies = [text for text in loops.split("\n\n") if not text.startswith("%whole")]  # once a call is fine
    copies = re.findall(r"\[([\d,]+)\]\S* copy\(", "".join(bodies))
    assert [shape for shape in copies if math.prod(map(int, shape.split(","))) > largest][meant:] == []


def assert_forms_agree(begin, advance, tables, starts, steps):
    """One call or two, alone or in a batch: the walks are the same."""
    begin_one, advance_one = jitted(begin, advance, False)
    begin_all, advance_all = jitted(begin, advance, True)
    batch = advance_all(tables, begin_all(tables, *starts), np.uint32(steps))
    for row in range(len(starts[0])):
        walk = begin_one(tables, *(column[row] for column in starts))
        for chunk in (steps // 3, steps - steps // 3):
            walk = advance_one(tables, walk, np.uint32(chunk))
        assert_same(jax.tree.map(lambda leaf, row=row: leaf[row], batch), walk)


def assert_lowers_for_cuda(function, *arguments):
    leaves, tree = jax.tree.flatten(arguments)
    flat = jax.jit(lambda *a: jax.tree.leaves(function(*jax.tree.unflatten(tree, a))))
    exported = jax.export.export(flat, platforms=["cuda"])(*leaves)
    assert exported.platforms == ("cuda",)
    assert "xla_cpu" not in exported.mlir_module()


def assert_walks_lower_for_cuda(begin, advance, tables, starts):
    begin_all, advance_all = jitted(begin, advance, True)
    assert_lowers_for_cuda(lambda t, s: advance_all(t, begin_all(t, *s), np.uint32(1)), tables, starts)


def assert_generations_lower_for_cuda(begin, step, shape, problem, levels=2):
    def run(problem, key):
        first = evolve.start(begin, shape, problem, key)
        return evolve.advance(step, shape, problem, first, 1, 1, np.zeros(levels, np.float32))

    assert_lowers_for_cuda(run, problem, np.zeros(2, np.uint32))
