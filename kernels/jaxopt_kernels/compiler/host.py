"""Calling a translated function from Python, on the CPU. A call needs no XLA, and frees the interpreter.

Each argument is packed into one stretch of memory, so that all its arrays lie at known distances from one
pointer.
"""

import ctypes
import functools
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxopt_kernels.compiler import targets
from jaxopt_kernels.compiler.arrays import Array, Buffer, Memory, room_for
from jaxopt_kernels.compiler.cache import cached
from jaxopt_kernels.compiler.equations import Block
from jaxopt_kernels.compiler.ir import Function
from jaxopt_kernels.compiler.translation import Translation

_ALIGNMENT = 64
_MOST_KEPT = 256


@dataclass(frozen=True)
class Layout:
    """Of a pytree of arrays."""

    tree: Any
    leaves: tuple[tuple[tuple[int, ...], np.dtype], ...]

    @classmethod
    def of(cls, example: Any) -> "Layout":
        if isinstance(example, Layout | Packed):
            return example if isinstance(example, Layout) else example.layout
        leaves, tree = jax.tree.flatten(example)
        return cls(tree, tuple((leaf.shape, np.dtype(leaf.dtype)) for leaf in leaves))

    @functools.cached_property
    def offsets(self) -> list[int]:
        """Of each leaf, in bytes, and then of the end."""
        rooms = [room_for(math.prod(shape) * dtype.itemsize) for shape, dtype in self.leaves]
        return np.cumsum([0, *rooms]).tolist()

    def shapes(self) -> Any:
        return self.tree.unflatten([jax.ShapeDtypeStruct(*leaf) for leaf in self.leaves])

    def __reduce__(self) -> tuple[Any, ...]:
        return Layout.of, (self.shapes(),)


def _aligned(size: int) -> np.ndarray:
    room = np.empty(size + _ALIGNMENT, np.uint8)
    return room[-room.ctypes.data % _ALIGNMENT :][:size]


class Packed:
    """The memory of one argument or result. `views` is a pytree of arrays in it."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self._memory = layout, _aligned(layout.offsets[-1])
        self.address = self._memory.ctypes.data
        places = zip(layout.leaves, layout.offsets, strict=False)
        self._leaves = [np.ndarray(*leaf, self._memory, offset) for leaf, offset in places]
        self.views = layout.tree.unflatten(self._leaves)

    @classmethod
    def of(cls, arrays: Any) -> "Packed":
        return arrays if isinstance(arrays, Packed) else cls(Layout.of(arrays)).fill(arrays)

    def fill(self, arrays: Any) -> "Packed":
        for own, leaf in zip(self._leaves, self.layout.tree.flatten_up_to(arrays), strict=True):
            own[...] = leaf
        return self


class Translated(NamedTuple):
    text: str
    result: Layout
    scratch: int
    """In bytes."""
    copies: list[int]
    """The sizes of the arrays that a loop has to copy before it writes to them."""


def translated(
    function: Callable[..., Any], arguments: tuple[Layout, ...], updates: int | None
) -> Translated:
    """The LLVM function `run` takes a pointer for each argument, the result and scratch space.

    If it `updates` an argument, the result is written over that.
    """
    with jax.enable_x64(any(dtype.itemsize == 8 for own in arguments for _, dtype in own.leaves)):
        jaxpr, shapes = jax.make_jaxpr(function, return_shape=True)(*(own.shapes() for own in arguments))
    code, result = Function(), Layout.of(shapes)
    memory = Memory(code, "%scratch")

    def arrays_at(pointer: str, layout: Layout) -> list[Array]:
        starts = (code.let(f"getelementptr inbounds i8, ptr {pointer}, i64 {own}") for own in layout.offsets)
        return [memory.whole(Buffer(code, next(starts), dtype), shape) for shape, dtype in layout.leaves]

    pointers = [f"%argument{number}" for number in range(len(arguments))]
    inputs = list(map(arrays_at, pointers, arguments))
    if updates is not None and result != arguments[updates]:
        raise TypeError(f"{function} does not give the shapes and types that it takes")
    outputs = arrays_at("%result", result) if updates is None else inputs[updates]
    done = Translation(memory, Block(jaxpr), [own for leaves in inputs for own in leaves], outputs)
    memory.assign(outputs, done.results)
    parameters = ", ".join(f"ptr align {_ALIGNMENT} {own}" for own in (*pointers, "%result", "%scratch"))
    return Translated(code.text(f"void @run({parameters})"), result, memory.size, done.copies)


class Program:
    """Threads may call one at the same time."""

    def __init__(
        self, arguments: tuple[Layout, ...], updates: int | None, code: bytes, result: Layout, scratch: int
    ) -> None:
        self.result, self._arguments, self._updates = result, arguments, updates
        self._library, self._scratch = targets.Library(code), scratch
        signature = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * (len(arguments) + 2))
        self._run = signature(self._library.address("run"))

    def __call__(self, *arguments: Any, out: Packed | None = None) -> Packed:
        """Arguments are pytrees or, to save a copy, `Packed`.

        The result goes to `out`, or to the updated one.
        """
        packed = list(map(Packed.of, arguments))
        result = packed[self._updates] if self._updates is not None else out or Packed(self.result)
        if (*(own.layout for own in packed), result.layout) != (*self._arguments, self.result):
            raise TypeError("the function was compiled for other shapes or types")
        scratch = _aligned(self._scratch)
        self._run(*(own.address for own in packed), result.address, scratch.ctypes.data)
        return result


class _Compilation:
    """A second thread that asks for the program waits for the first."""

    def __init__(self, *key: Any) -> None:
        self.lock = threading.Lock()
        self.program: Program | None = None


_compilation = functools.lru_cache(_MOST_KEPT)(_Compilation)
_asking = threading.Lock()


def compilations() -> int:
    """How many programs this process has compiled or loaded."""
    return _compilation.cache_info().misses


def name_of(function: Callable[..., Any]) -> str | None:
    """What tells one of the kernels from all others, with the settings that `partial` has given it."""
    if isinstance(function, functools.partial):
        name = name_of(function.func)
        return name and f"{name}{function.args}{function.keywords}"
    is_a_kernel = function.__module__.startswith("jaxopt_kernels.") and function.__qualname__.isidentifier()
    return f"{function.__module__}.{function.__qualname__}" if is_a_kernel else None


def compiled(function: Callable[..., Any], *examples: Any, updates: int | None = None) -> Program:
    """For arguments of the examples' shapes and types. A kernel is found on disk without being traced."""
    arguments, name = tuple(map(Layout.of, examples)), name_of(function)

    def make() -> tuple[bytes, Layout, int]:
        own = translated(function, arguments, updates)
        return targets.object_file(own.text), own.result, own.scratch

    with _asking:
        compilation = _compilation(name or function, arguments, updates)
    with compilation.lock:
        if compilation.program is None:
            parts = cached(repr((name, arguments, updates)), make) if name else make()
            compilation.program = Program(arguments, updates, *parts)
        return compilation.program
