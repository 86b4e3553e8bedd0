"""Arrays while a function is written. Most are never stored: an element is computed where it is needed."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from jaxopt_kernels.compiler.ir import BOOL, Function, Index, Position, Scalar, type_of

Shape = tuple[int, ...]
Reader = Callable[["Array", Index], Scalar]

_MOST_ON_STACK = 512  # bytes
_CACHE_LINE = 64


def room_for(size: int) -> int:
    """In bytes, for an array among others.

    A spare line keeps powers of two out of each other's cache sets.
    """
    if size <= 8:
        return _CACHE_LINE
    return -(-size // _CACHE_LINE) * _CACHE_LINE + _CACHE_LINE


class Buffer:
    """Memory that no other buffer overlaps, which LLVM is told. Elements lie `stride` places apart."""

    def __init__(self, code: Function, pointer: str, dtype: np.dtype, stride: int = 1) -> None:
        self._code, self._pointer, self._stride, self.dtype = code, pointer, stride, dtype
        self._type = "i8" if dtype == BOOL else type_of(dtype)
        kind, tag = code.number(), code.number()
        code.declare(
            f'!{kind} = !{{!"buffer {kind}", !{{!"buffers"}}}}\n!{tag} = !{{!{kind}, !{kind}, i64 0}}'
        )
        self._access = f"align {dtype.itemsize}, !tbaa !{tag}"

    def _address(self, position: Position) -> str:
        place = self._code.times(position, self._stride)
        return self._code.let(f"getelementptr inbounds {self._type}, ptr {self._pointer}, i64 {place}")

    def load(self, position: Position) -> Scalar:
        value = self._code.let(f"load {self._type}, ptr {self._address(position)}, {self._access}")
        return Scalar(self._code.let(f"icmp ne i8 {value}, 0") if self.dtype == BOOL else value, self.dtype)

    def store(self, position: Position, value: Scalar) -> None:
        stored = self._code.let(f"zext {value} to i8") if self.dtype == BOOL else value.name
        self._code.do(f"store {self._type} {stored}, ptr {self._address(position)}, {self._access}")


@dataclass(frozen=True, eq=False, slots=True)
class Array:
    shape: Shape
    dtype: np.dtype
    element: Callable[[Reader, Index], Scalar]
    """Writes the code for one element. It reads its operands through the `Reader`."""
    reads: frozenset[Buffer] = frozenset()
    displaced: frozenset[Buffer] = frozenset()
    """Those that it reads at other places than that of the element."""
    depth: int = 0
    """The longest chain of operations behind an element. It is 0 for a view."""
    buffer: Buffer | None = None
    """If it is all of one."""

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def at(self, index: Index) -> Scalar:
        """An operand that is reached in several ways is computed once."""
        known: dict[tuple[Array, Index], Scalar] = {}

        def read(array: Array, index: Index) -> Scalar:
            if (array, index) not in known:
                known[array, index] = array.element(read, index)
            return known[array, index]

        return self.element(read, index)

    def item(self) -> Scalar:
        return self.at((0,) * len(self.shape))


def filled(shape: Shape, value: Scalar) -> Array:
    return Array(shape, value.dtype, lambda read, index: value)


def derived(
    shape: Shape,
    dtype: np.dtype,
    element: Callable[[Reader, Index], Scalar],
    operands: Sequence[Array],
    is_elementwise: bool = False,
    is_view: bool = False,
) -> Array:
    reads = frozenset().union(*(own.reads for own in operands))
    displaced = frozenset().union(
        *(own.displaced if is_elementwise and own.shape == shape else own.reads for own in operands)
    )
    depth = max((own.depth for own in operands), default=0)
    return Array(shape, dtype, element, reads, displaced, 0 if is_view and not depth else depth + 1)


def view(array: Array, shape: Shape, source: Callable[[Index], Index]) -> Array:
    """`source` says which of the array's elements stands at an index."""
    return derived(shape, array.dtype, lambda read, index: read(array, source(index)), [array], is_view=True)


class Memory:
    """Gives out buffers: small ones on the stack, and others in the scratch space that the caller provides.

    The scratch spaces of `lanes` members are interleaved, element by element, so that the threads of a
    GPU's warp read neighbouring words. `lane` is this member's place among them.
    """

    def __init__(self, code: Function, scratch: str, lanes: int = 1, lane: Position = 0) -> None:
        self.code, self._scratch, self._lanes, self._lane = code, scratch, lanes, lane
        self.size = 0
        """Of one member's scratch space, in bytes."""

    def whole(self, buffer: Buffer, shape: Shape) -> Array:
        def element(read: Reader, index: Index) -> Scalar:
            return buffer.load(self.code.ravelled(index, shape))

        return Array(shape, buffer.dtype, element, frozenset([buffer]), buffer=buffer)

    def blank(self, shape: Shape, dtype: np.dtype) -> Array:
        code, size = self.code, math.prod(shape) * dtype.itemsize
        if size <= _MOST_ON_STACK:
            return self.whole(Buffer(code, code.on_stack(size), dtype), shape)
        offset = code.plus(self.size * self._lanes, code.times(self._lane, dtype.itemsize))
        self.size += room_for(size)
        pointer = code.let(f"getelementptr inbounds i8, ptr {self._scratch}, i64 {offset}")
        return self.whole(Buffer(code, pointer, dtype, self._lanes), shape)

    def table(self, values: np.ndarray) -> Array:
        """A constant of the module."""
        name, text = f"@table{self.code.number()}", "".join(f"\\{byte:02x}" for byte in values.tobytes())
        self.code.declare(f'{name} = private constant [{values.nbytes} x i8] c"{text}", align {_CACHE_LINE}')
        return self.whole(Buffer(self.code, name, values.dtype), values.shape)

    def store(self, target: Array, index: Index, value: Scalar) -> None:
        assert target.buffer is not None
        target.buffer.store(self.code.ravelled(index, target.shape), value)

    def write(self, target: Array, source: Array, corner: Index | None = None) -> Array:
        """Write the source into the target, at a corner at which it fits."""
        for index in self.code.indices(source.shape):
            place = index if corner is None else tuple(map(self.code.plus, corner, index))
            self.store(target, place, source.at(index))
        return target

    def copy(self, source: Array) -> Array:
        return self.write(self.blank(source.shape, source.dtype), source)

    def detached(self, source: Array) -> Array:
        """Its present values, which no later write changes."""
        return filled(source.shape, source.item()) if source.size == 1 else self.copy(source)

    def assign(self, targets: Sequence[Array], sources: Sequence[Array]) -> None:
        """Write each source over its target, as if all at once."""
        waiting = [
            pair for pair in zip(targets, sources, strict=True) if pair[0].buffer is not pair[1].buffer
        ]
        while waiting:
            (target, source), *rest = waiting
            waiting = [
                (later, self.detached(own) if target.buffer in own.reads else own) for later, own in rest
            ]
            self.write(target, self.detached(source) if target.buffer in source.displaced else source)
