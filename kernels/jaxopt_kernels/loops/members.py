"""Running a scalar loop for each member of a population, in the way that suits the device."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxopt_kernels.loops.scalar import as_one_kernel, get_block, put_block


def at(array: Array, index: Array) -> Array:
    """`array[index]` for a flat array of any length."""
    return get_block(array, [index], [1])[0]


def written(array: Array, index: Array, value: Array) -> Array:
    """The array with `value` at `index`, in place once compiled."""
    return put_block(array, [index], jnp.asarray(value, array.dtype)[None])


def by_device(on_cpu: Callable[..., Array], elsewhere: Callable[..., Array], *args: Any) -> Array:
    """Two forms of one function. The first is compiled whole, so it must not sort or scatter."""

    @jax.custom_batching.custom_vmap
    def chosen(*args: Any) -> Array:
        return lax.platform_dependent(*args, cpu=as_one_kernel(on_cpu), default=elsewhere)

    @chosen.def_vmap
    def batched(_: int, varying: Any, *args: Any) -> tuple[Array, bool]:
        # A caller's own `vmap` would turn the first form's writes into scatters.
        return jax.vmap(elsewhere, jax.tree.map(lambda flag: 0 if flag else None, tuple(varying)))(
            *args
        ), True

    return chosen(*args)


def one_by_one(function: Callable[..., Array]) -> Callable[..., Array]:
    """Like `vmap` over all but the first argument, but as a loop."""
    return lambda tables, *rows: lax.map(lambda member: function(tables, *member), rows)


def each_member(function: Callable[..., Array], tables: Any, *rows: Array) -> Array:
    """`function(tables, *member)` for each member: a tight loop on a CPU, and one `vmap` elsewhere."""
    return by_device(one_by_one(function), jax.vmap(function, (None, *[0] * len(rows))), tables, *rows)
