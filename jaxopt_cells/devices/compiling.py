"""Compiling a search's two kernels side by side, and once for all problems of a shape."""

import threading
from collections.abc import Callable, Hashable
from importlib import import_module
from typing import Any

import cachetools
import jax

from jaxopt_cells.devices import placement
from jaxopt_kernels.compiler import host

_made = [0]


def compilations() -> int:
    """How many kernels this process has compiled."""
    return _made[0] + host.compilations()


def signature(*arguments: Any) -> Hashable:
    leaves, tree = jax.tree.flatten(arguments)
    return tree, *((leaf.shape, leaf.dtype) for leaf in leaves)


def has_wide_numbers(tables: Any) -> bool:
    return any(leaf.dtype.itemsize == 8 for leaf in jax.tree.leaves(tables))


@cachetools.cached(
    cachetools.LRUCache(64), key=lambda key, _: (key, placement.devices()), condition=threading.Condition()
)
def once(key: Hashable, make: Callable[[], Any]) -> Any:
    """What `make` gave for this key on the present devices. A second caller waits for the first."""
    made = make()
    _made[0] += 1
    return made


def both(begin: Any, lower_advance: Callable[[Any], Any]) -> tuple[Any, Any]:
    """Compile a lowered `begin`, and the kernel that takes its state."""
    with placement.threads(1) as helper:
        compiling = helper.submit(begin.compile)
        advance = lower_advance(shapes_of(begin))
        helper.submit(import_module, "optax")  # the schedules need it, and compiling frees the interpreter
        second = advance.compile()
        return compiling.result(), second


def shapes_of(lowered: Any) -> Any:
    return jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(leaf.shape, leaf.dtype), lowered.out_info)
