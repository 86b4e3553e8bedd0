"""Every primitive that the back end knows, against JAX, on the values at the edges of each type."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

from jaxopt_kernels.compiler.expansions import EXPANSIONS
from jaxopt_kernels.compiler.host import compiled
from jaxopt_kernels.compiler.ir import Untranslatable
from jaxopt_kernels.compiler.rules import READING, WRITING
from jaxopt_kernels.compiler.scalars import CASTS, ELEMENTWISE

WHOLE = ["int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64"]
REAL = ["float32", "float64"]


def edges(name):
    dtype = np.dtype(name)
    if dtype.kind == "b":
        return np.array([False, True])
    if dtype.kind == "f":
        sizes = [0, 0.3, 0.5, 1, 2, 2.5, 3, 77, 2.0**31, 2.0**32, 2.0**63, 1e-15, 1e30, np.inf]
        return np.array([*sizes, *(-size for size in sizes), np.nan], dtype)
    info = np.iinfo(dtype)
    near = [0, 1, 2, 7, info.bits - 1, info.bits, info.bits + 1, info.max - 1, info.max]
    return np.array(near + [info.min, info.min + 1, -1, -2, -7] * (dtype.kind == "i"), dtype)


def pairs(name):
    return tuple(np.array(list(itertools.product(edges(name), repeat=2)), name).T)


def assert_as_jax(function, *arguments, rtol=0):
    with jax.enable_x64(True):
        expected = jax.jit(function)(*arguments)
    given = *arguments, np.int64(0)  # which makes it trace with 64 bits
    found = compiled(lambda *own: function(*own[:-1]), *given)(*given).views
    assert jax.tree.structure(found) == jax.tree.structure(expected)
    for number, (own, truth) in enumerate(zip(*map(jax.tree.leaves, (found, expected)), strict=True)):
        assert (own.shape, own.dtype) == (truth.shape, truth.dtype)
        if own.dtype.kind == "f":
            np.testing.assert_allclose(
                own, truth, rtol, 1e-37, err_msg=f"result {number}"
            )  # XLA has no subnormal numbers
        else:
            np.testing.assert_array_equal(own, truth, err_msg=f"result {number}")


def elementwise(a, b):
    kind = a.dtype.kind
    binary = [lax.eq, lax.ne, lax.lt, lax.le, lax.gt, lax.ge, lax.max, lax.min]
    unary = [jnp.copy]
    if kind != "b":
        binary += [lax.add, lax.sub, lax.mul, lax.div]
        unary += [lax.neg, lax.sign, lax.square, lambda x: x**3, lambda x: lax.integer_pow(x, 0)]
    if kind != "f":
        binary += [lax.bitwise_and, lax.bitwise_or, lax.bitwise_xor]
        unary += [lax.bitwise_not]
    if kind in "iu":
        binary += [lax.rem, lax.shift_left, lax.shift_right_logical, lax.shift_right_arithmetic]
        unary += [lax.clz]
    unary += [lax.abs] * (kind in "if") + [lax.floor, lax.sqrt] * (kind == "f")
    chosen = lax.select(a < b, a, b), lax.select_n(jnp.arange(len(a), dtype=jnp.int32) % 3, a, b, a[::-1])
    return [own(a, b) for own in binary], [own(a) for own in unary], chosen


def casts(a):
    alike = [own for own in WHOLE + REAL if np.dtype(own).itemsize == a.dtype.itemsize and a.dtype != bool]
    return [a.astype(own) for own in ["bool", *WHOLE, *REAL]], [a.view(own) for own in alike]


def transcendental(a, b):
    return jnp.exp(a), jnp.log(a), lax.pow(a, b), a**-2


def rearranged(a):
    return [
        a.T,
        a.T.reshape(6, -1),
        (a + 1).reshape(-1),
        a[0, 0].reshape(-1)[None, :, None] * a[..., :1].reshape(-1),
        lax.reshape(a, (4, 15), (2, 0, 1)),
        a[::-1, :, ::-1],
        lax.slice(a, (0, 1, 1), (3, 4, 5), (2, 1, 3)),
        a[1:2, :, 2:3].squeeze(),
        jnp.concatenate([a, a[:, :0], 2 * a[:, :1]], 1),
        jnp.stack([a, a + 1], 2),
        jnp.unstack(a, axis=1),
        jnp.tile(a, (2, 1, 3)),
        jnp.repeat(a, 3, 1),
        lax.pad(a, a[0, 0, 1], [(1, -1, 0), (-2, 3, 2), (0, 0, 1)]),
        lax.broadcasted_iota(jnp.int16, (3, 4), 1) + jnp.array([[5], [7], [-2]], jnp.int16),
        jnp.broadcast_to(a[:, :1], (2, 3, 7, 5)),
        a[:0] + 1,
    ]


def reduced(a):
    operations = jnp.max, jnp.min, jnp.argmax, jnp.argmin, jnp.sum, jnp.any, jnp.all
    return [own(a, axis=axis) for own in operations for axis in (0, 1, None)], a[:0].sum()


def indexed(a, index):
    """Most of the indices lie outside the array."""
    rows, columns = index, index[::-1]
    found = [jax.vmap(lambda row, i: row[i])(a, index[: len(a)]), jnp.take_along_axis(a, rows[None], 1)]
    for mode in ("clip", "fill"):
        at = a.at[rows, columns]
        found += [at.get(mode=mode), a.at[rows].get(mode=mode), a.at[:, columns].get(mode=mode)]
        found += [
            at.set(9, mode=mode),
            *(own(rows.astype(a.dtype), mode=mode) for own in (at.add, at.max, at.min)),
        ]
        found += [a.at[rows].add(a[0], mode=mode)]
    for i in range(len(index)):
        corner = rows[i], columns[i]
        found += [lax.dynamic_slice(a, corner, (2, 3)), lax.dynamic_update_slice(a, a[:2, :3] + 1, corner)]
    return found


def in_order(a, b):
    return lax.sort((a, b, jnp.arange(len(a))), num_keys=2), jnp.argsort(a)


@pytest.mark.parametrize("name", ["bool", *WHOLE, *REAL])
def test_elementwise_operations_and_casts(name):
    assert_as_jax(lambda a, b: (elementwise(a, b), casts(a)), *pairs(name))


@pytest.mark.parametrize(("name", "rtol"), [("float32", 3e-7), ("float64", 1e-13)])
def test_exponentials_logarithms_and_powers(name, rtol):
    random = np.random.default_rng(0)
    usual = random.lognormal(0, 2, 999) * random.choice([1, 1, -1], 999), random.normal(0, 4, 999)
    assert_as_jax(
        transcendental,
        *(np.append(*own).astype(name) for own in zip(pairs(name), usual, strict=True)),
        rtol=rtol,
    )


def test_the_inverse_error_function():
    odd = np.append(np.arange(1, 2**24, 4098), 2**24 - 1) * 2.0**-24
    assert_as_jax(lax.erf_inv, np.float32([*odd, *-odd, 0, 1, -1, 2, np.nan]), rtol=1e-5)


def test_rearranging():
    assert_as_jax(rearranged, np.arange(60, dtype=np.int32).reshape(3, 4, 5))


@pytest.mark.parametrize("name", ["bool", "int16", "uint32", "int64", "float32"])
def test_reductions(name):
    assert_as_jax(reduced, np.random.default_rng(1).choice(edges(name), (9, 4)), rtol=1e-6)


@pytest.mark.parametrize("length", [1, 16, 17, 32, 1001])
def test_long_sums_of_floats(length):
    assert_as_jax(jnp.sum, np.arange(length, dtype=np.float32))


@pytest.mark.parametrize("name", ["int8", "int32", "uint32", "int64"])
def test_no_index_leads_outside_an_array(name):
    assert_as_jax(indexed, np.arange(40, dtype=np.int32).reshape(5, 8), edges(name))


@pytest.mark.parametrize("length", [1, 2, 3, 8, 9, 300])
def test_sorting_is_stable(length):
    assert_as_jax(in_order, *np.random.default_rng(length).integers(-3, 3, (2, length), np.int32))


def test_these_tests_reach_every_primitive():
    def names(jaxpr):
        inner = (names(own) for own in jax.extend.core.subjaxprs(jaxpr))
        return {equation.primitive.name for equation in jaxpr.eqns}.union(*inner)

    whole, real, table = edges("int32"), edges("float32"), np.zeros((3, 4, 5), np.int32)
    cases = [
        (elementwise, whole, whole),
        (elementwise, real, real),
        (casts, real),
        (transcendental, real, real),
    ]
    cases += [
        (lax.erf_inv, real),
        (rearranged, table),
        (reduced, table),
        (indexed, table[0], whole),
        (in_order, whole, whole),
    ]
    with jax.enable_x64(True):
        reached = set().union(*(names(jax.make_jaxpr(own)(*given).jaxpr) for own, *given in cases))
    assert reached >= {*ELEMENTWISE, *CASTS, *READING, *WRITING, *EXPANSIONS}


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (jnp.sin, "primitive `sin`"),
        (lambda x: lax.while_loop(lambda y: y[0] > 0, jnp.cumsum, x), "primitive `cumsum`"),
        (jnp.sort, "by whole keys"),
        (lambda x: lax.rem(x, x), "remainder of floats"),
        (lambda x: x.astype(jnp.float16) + 1, "no type float16"),
    ],
)
def test_what_is_unknown_is_an_error(function, message):
    with pytest.raises(Untranslatable, match=message):
        compiled(function, np.ones(3, np.float32))
