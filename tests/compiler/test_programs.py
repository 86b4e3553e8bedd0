"""Whole programs: writing in place never changes a result, and compiled code is found again."""

import sys
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

from jaxopt_kernels.compiler import cache, host
from jaxopt_kernels.loops.members import each_member
from jaxopt_kernels.loops.scalar import get, get_row, put, put_row, span
from tests import ROOT
from tests.compiler.test_primitives import assert_as_jax
from tests.kernel_checks import assert_same


def random_program(seed):
    """Writes, views and loops on a few arrays, whose old and new versions are used in any order."""

    def block(random, arrays, number, depth):
        arrays = list(arrays)
        for _ in range(6):
            a, b = (arrays[i] for i in random.integers(len(arrays), size=2))
            place = get(b, number) + int(random.integers(9))
            if (kind := random.integers(8 if depth else 7)) == 7:
                carried, inner = (
                    [arrays[i] for i in random.integers(len(arrays), size=3)],
                    random.integers(2**32),
                )
                arrays += span(0, place & 3, partial(body, inner, tuple(arrays[-2:]), depth - 1), carried)
                continue
            arrays.append(
                [
                    lambda a, b, place: put(a, place, get(b, place) + 1),
                    lambda a, b, place: put_row(a, place & 7, get_row(b, place >> 1 & 7, 5) + 1),
                    lambda a, b, place: a + b,
                    lambda a, b, place: a[::-1],
                    lambda a, b, place: a.reshape(2, -1).T.ravel(),
                    lambda a, b, place: a[b & 15] - place,
                    lambda a, b, place: a.at[b & 15].add(a),
                ][kind](a, b, place)
            )
        return [arrays[i] for i in random.integers(len(arrays), size=3)]

    def body(seed, outer, depth, number, carried):
        return block(np.random.default_rng(seed), [*outer, *carried], number, depth)

    return lambda arrays: (
        block(np.random.default_rng(seed), arrays, 0, 2) + span(0, 3, partial(body, seed, (), 1), arrays)
    )


@pytest.mark.parametrize("seed", range(16))
def test_random_programs_give_what_jax_does(seed):
    arrays = list(np.random.default_rng(seed).integers(99, size=(3, (16, 256)[seed % 2]), dtype=np.int32))
    program, expected = random_program(seed), jax.jit(random_program(seed))(arrays)
    assert_same(host.compiled(program, arrays)(arrays).views, expected)
    in_place = host.compiled(lambda own: program(own)[2:5], arrays, updates=0)
    assert_same(in_place(arrays).views, expected[2:5])


def test_a_chain_longer_than_python_recurses():
    def chain(x):
        for _ in range(sys.getrecursionlimit()):
            x = lax.add(x, x >> 9)
        return x

    assert_as_jax(chain, np.arange(0, 9000, 100, dtype=np.int32))


def test_a_loop_copies_an_array_only_if_its_old_contents_are_needed():
    def copies(step):
        layout = host.Layout.of(np.zeros(256, np.int32))
        return [size for size in host.translated(partial(span, 0, 9, step), (layout,), 0).copies if size > 1]

    assert copies(lambda i, a: put(a, i, get(a, i + 1))) == []
    assert copies(lambda i, a: put(a, i, 1) + a) == [256]


def test_other_shapes_are_refused():
    with pytest.raises(TypeError, match="other shapes"):
        host.compiled(lambda x: x + 1, np.zeros(9, np.int32))(np.zeros(8, np.int32))
    with pytest.raises(TypeError, match="shapes and types that it takes"):
        host.compiled(lambda x: x[1:], np.zeros(9, np.int32), updates=0)


def histogram(weights, values):
    return span(0, values[0], lambda i, counts: put(counts, get(values, i), get(weights, i)), jnp.zeros(256))


@pytest.mark.parametrize("axes", [(None, 0), (0, None), (0, 0)])
def test_members_compose_with_jit_and_vmap(axes, form):
    random = np.random.default_rng(0)
    given = random.random((3, 8), np.float32), random.integers(300, size=(3, 35, 8), dtype=np.int32)
    given = [own[0] if axis is None else own for own, axis in zip(given, axes, strict=True)]
    expected = jax.vmap(jax.vmap(histogram, (None, 0)), axes)(*given)
    assert_same(jax.jit(jax.vmap(partial(each_member, histogram), axes))(*given), expected)


def test_members_run_outside_jit_and_under_grad_and_may_be_none():
    weights, values = np.arange(8, dtype=np.float32), np.full((2, 8), 3, np.int32)
    assert each_member(histogram, weights, values)[:, 3].tolist() == [2, 2]
    assert each_member(histogram, weights, values[:0]).shape == (0, 256)
    assert jax.grad(lambda own: own[0] * each_member(histogram, own, values).sum())(weights)[0] == 4


def test_another_kind_of_device_gets_plain_jax():
    traced = jax.jit(partial(each_member, histogram)).trace(
        np.zeros(8, np.float32), np.zeros((2, 8), np.int32)
    )
    assert "custom_call" not in traced.lower(lowering_platforms=("rocm",)).as_text()


@pytest.fixture
def folder(tmp_path):
    before = jax.config.values["jax_compilation_cache_dir"]
    jax.jit(lambda: 0)()  # JAX opens its own cache once, and should do that in the usual folder
    jax.config.update("jax_compilation_cache_dir", str(tmp_path))
    yield tmp_path / cache.FOLDER
    jax.config.update("jax_compilation_cache_dir", before)


def test_a_kernel_is_found_by_its_name_settings_and_shapes_without_being_traced(folder, monkeypatch):
    def loaded(width, size):
        host._compilation.cache_clear()
        given = np.arange(size, dtype=np.int32), np.uint32(2)
        return host.compiled(partial(get_row, width=width), *given)(*given).views.tolist()

    traced, translated = [], host.translated
    monkeypatch.setattr(host, "translated", lambda *given: traced.append(1) or translated(*given))
    assert [loaded(2, 9), loaded(2, 9), loaded(3, 9), loaded(3, 4)] == [[2, 3], [2, 3], [2, 3, 4], [1, 2, 3]]
    assert len(traced) == 3


def test_a_damaged_entry_is_replaced(folder):
    cache.cached("a", lambda: 2)
    [entry] = folder.iterdir()
    entry.write_bytes(entry.read_bytes()[:-2] + b"\0\0")
    assert [cache.cached("a", lambda: 3), cache.cached("a", lambda: 4)] == [3, 3]


def test_a_cache_that_cannot_be_written_only_costs_time(folder):
    folder.touch()
    assert [cache.cached("a", lambda: 2), cache.cached("a", lambda: 3)] == [2, 3]


@pytest.mark.slow
def test_the_command_gives_the_same_plan_from_the_cache(cli, tmp_path):
    for name in ("first.csv", "second.csv"):
        done = cli("solve", ROOT / "examples" / "metal-works.json", "--iterations", 40_000, "--output", name)
        assert (done.returncode, done.stderr) == (0, "")
    assert (tmp_path / "first.csv").read_text() == (tmp_path / "second.csv").read_text()
