"""JAX's primitives on whole arrays. A rule takes the operands, and the primitive's parameters by name.

An index that comes from the data is always clamped or tested, so no input can lead outside a buffer.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from jax.lax import GatherScatterMode

from jaxopt_kernels.compiler import scalars
from jaxopt_kernels.compiler.arrays import Array, Memory, Reader, Shape, derived, filled, view
from jaxopt_kernels.compiler.ir import BOOL, INT64, Function, Index, Position, Scalar, constant

Combine = Callable[[Function, Scalar, Scalar], Scalar]

_UINT64 = np.dtype(np.uint64)
_PARTIAL_SUMS = 16


class Rules:
    """For one equation, whose first result has this shape and type."""

    def __init__(self, memory: Memory, shape: Shape, dtype: np.dtype) -> None:
        self._memory, self._code, self._shape, self._dtype = memory, memory.code, shape, dtype

    def elementwise(self, formula: Callable[..., Scalar], *operands: Array) -> Array:
        def element(read: Reader, index: Index) -> Scalar:
            return formula(self._code, *(read(own, _broadcast(index, own.shape)) for own in operands))

        return derived(self._shape, self._dtype, element, operands, is_elementwise=True)

    def iota(self, *, dimension: int, **_: Any) -> Array:
        return Array(self._shape, self._dtype, lambda read, index: self._as_number(index[dimension]))

    def _as_number(self, position: Position) -> Scalar:
        return scalars.converted(self._code, Scalar(str(position), INT64), self._dtype)

    def broadcast_in_dim(self, array: Array, *, broadcast_dimensions: Shape, **_: Any) -> Array:
        if array.size == math.prod(self._shape):
            return self.reshape(array)
        return view(
            array, self._shape, lambda index: _broadcast(_taken(index, broadcast_dimensions), array.shape)
        )

    def reshape(self, array: Array, *, dimensions: Shape | None = None, **_: Any) -> Array:
        if dimensions is not None:
            array = self.transpose(array, permutation=dimensions)
        if array.buffer is not None:
            return self._memory.whole(array.buffer, self._shape)
        old, new = (
            [axis for axis, length in enumerate(shape) if length != 1] for shape in (array.shape, self._shape)
        )
        old_lengths, new_lengths = _taken(array.shape, old), _taken(self._shape, new)

        def source(index: Index) -> Index:
            own = _taken(index, new)
            if old_lengths != new_lengths:
                own = self._code.unravelled(self._code.ravelled(own, new_lengths), old_lengths)
            return _placed(own, old, len(array.shape))

        # A stored array is read in one sweep, where a view of several axes would need a division.
        if old_lengths != new_lengths and len(old) > 1:
            return self.reshape(self._memory.copy(array))
        return view(array, self._shape, source)

    def squeeze(self, array: Array, **_: Any) -> Array:
        return self.reshape(array)

    def transpose(self, array: Array, *, permutation: Shape) -> Array:
        shape = _taken(array.shape, permutation)
        return view(array, shape, lambda index: _placed(index, permutation, len(shape)))

    def rev(self, array: Array, *, dimensions: Shape) -> Array:
        def source(index: Index) -> Index:
            return tuple(
                self._code.minus(length - 1, position) if axis in dimensions else position
                for axis, (position, length) in enumerate(zip(index, array.shape, strict=True))
            )

        return view(array, self._shape, source)

    def slice(self, array: Array, *, start_indices: Shape, strides: Shape | None, **_: Any) -> Array:
        code, steps = self._code, strides or (1,) * len(start_indices)
        return view(
            array,
            self._shape,
            lambda index: tuple(map(code.plus, start_indices, map(code.times, index, steps))),
        )

    def dynamic_slice(self, array: Array, *starts: Array, **_: Any) -> Array:
        corner = self._corner(array.shape, self._shape, starts)
        return view(array, self._shape, lambda index: tuple(map(self._code.plus, corner, index)))

    def dynamic_update_slice(self, target: Array, update: Array, *starts: Array) -> Array:
        return self._memory.write(target, update, self._corner(target.shape, update.shape, starts))

    def _corner(self, whole: Shape, part: Shape, starts: Sequence[Array]) -> Index:
        return tuple(self._clamped(own.item(), a - b) for own, a, b in zip(starts, whole, part, strict=True))

    def _clamped(self, start: Scalar, most: int) -> Position:
        if most == 0:
            return 0
        if start.dtype.kind == "i":
            start = scalars.maximum(self._code, start, constant(0, start.dtype))
        start = scalars.converted(self._code, start, _UINT64)
        return scalars.minimum(self._code, start, constant(most, _UINT64)).name

    def concatenate(self, *pieces: Array, dimension: int) -> Array:
        result, offset = self._memory.blank(self._shape, self._dtype), 0
        for piece in pieces:
            self._memory.write(result, piece, _placed((offset,), [dimension], len(self._shape)))
            offset += piece.shape[dimension]
        return result

    def stack(self, *pieces: Array, axis: int) -> Array:
        layer = Rules(self._memory, (*self._shape[:axis], 1, *self._shape[axis + 1 :]), self._dtype)
        return self.concatenate(*map(layer.reshape, pieces), dimension=axis)

    def pad(self, array: Array, filler: Array, *, padding_config: Sequence[tuple[int, int, int]]) -> Array:
        code, result = self._code, self._memory.copy(filled(self._shape, filler.item()))
        for index in code.indices(array.shape):
            place, fits = [], constant(1, BOOL)
            for position, length, (low, _, between) in zip(index, self._shape, padding_config, strict=True):
                place.append(code.let(f"add i64 {code.times(position, between + 1)}, {low}"))
                fits = scalars.both(code, fits, Scalar(code.let(f"icmp ult i64 {place[-1]}, {length}"), BOOL))
            with code.when(fits.name):
                self._memory.store(result, tuple(place), array.at(index))
        return result

    def reduce(
        self, combine: Combine, first: Callable[[np.dtype], Any], array: Array, *, axes: Shape, **_: Any
    ) -> Array:
        """A long sum of floats is added up in lanes, which is quick, and in the same order on every
        device.
        """
        is_a_long_sum = combine is scalars.add and self._dtype.kind == "f" and array.size > _PARTIAL_SUMS
        if is_a_long_sum and len(array.shape) == 1:
            blocks, rest = divmod(array.size, _PARTIAL_SUMS)
            rows = view(
                array, (blocks, _PARTIAL_SUMS), lambda at: (self._code.ravelled(at, (blocks, _PARTIAL_SUMS)),)
            )
            sums = self._memory.copy(filled((_PARTIAL_SUMS,), constant(0, self._dtype)))
            self._accumulate(combine, sums, rows, [1])
            self._accumulate(
                combine, sums, view(array, (rest,), lambda at: (self._code.plus(rows.size, at[0]),)), [0]
            )
            array = sums
        result = self._memory.copy(filled(self._shape, constant(first(self._dtype), self._dtype)))
        self._accumulate(combine, result, array, _without(axes, len(array.shape)))
        return result

    def _accumulate(self, combine: Combine, totals: Array, array: Array, kept: Sequence[int]) -> None:
        for index in self._code.indices(array.shape):
            place = _taken(index, kept)
            self._memory.store(totals, place, combine(self._code, totals.at(place), array.at(index)))

    def place_of(self, relation: str, array: Array, *, axes: Shape, **_: Any) -> Array:
        """`argmin` and `argmax`: the first NaN, or else the first extreme."""
        code, memory, kept = self._code, self._memory, _without(axes, len(array.shape))
        places = memory.copy(filled(self._shape, constant(0, self._dtype)))
        extremes = memory.copy(view(array, self._shape, lambda at: _placed(at, kept, len(array.shape))))
        for index in code.indices(array.shape):
            place = _taken(index, kept)
            new, old = array.at(index), extremes.at(place)
            wins = scalars.compared(relation, code, new, old)
            if array.dtype.kind == "f":
                is_first_nan = scalars.both(
                    code, scalars.compared("ne", code, new, new), scalars.compared("eq", code, old, old)
                )
                wins = scalars.either(code, wins, is_first_nan)
            memory.store(extremes, place, scalars.where(code, wins, new, old))
            memory.store(
                places, place, scalars.where(code, wins, self._as_number(index[axes[0]]), places.at(place))
            )
        return places

    def gather(
        self,
        array: Array,
        indices: Array,
        *,
        dimension_numbers: Any,
        slice_sizes: Shape,
        mode: Any,
        fill_value: Any,
        **_: Any,
    ) -> Array:
        windows = _Windows(self, array.shape, slice_sizes, indices, dimension_numbers)

        def element(read: Reader, index: Index) -> Scalar:
            place, fits = windows.place(read, index)
            if mode != GatherScatterMode.FILL_OR_DROP:
                return read(array, place)
            return scalars.where(self._code, fits, read(array, place), constant(fill_value, self._dtype))

        return derived(self._shape, self._dtype, element, [array, indices])

    def scatter(
        self,
        combine: Combine,
        target: Array,
        indices: Array,
        updates: Array,
        *,
        dimension_numbers: Any,
        mode: Any,
        **_: Any,
    ) -> Array:
        window_axes, collapsed, _indexed, batched, _of_indices = dimension_numbers
        lengths = dict(
            zip(
                _without((*collapsed, *batched), len(target.shape)),
                _taken(updates.shape, window_axes),
                strict=True,
            )
        )
        sizes = tuple(lengths.get(axis, 1) for axis in range(len(target.shape)))
        windows = _Windows(self, target.shape, sizes, indices, dimension_numbers)
        for index in self._code.indices(updates.shape):
            place, fits = windows.place(Array.at, index)
            with self._code.when("true" if mode == GatherScatterMode.CLIP else fits.name):
                self._memory.store(target, place, combine(self._code, target.at(place), updates.at(index)))
        return target


class _Windows:
    """Where a gather reads or a scatter writes. Their dimension numbers have the same five meanings."""

    def __init__(self, rules: Rules, shape: Shape, sizes: Shape, indices: Array, numbers: Any) -> None:
        self._rules, self._shape, self._sizes, self._indices, self._numbers = (
            rules,
            shape,
            sizes,
            indices,
            numbers,
        )

    def place(self, read: Reader, index: Index) -> tuple[Index, Scalar]:
        """For an index of the result or of the updates. Also whether its window fits without clamping."""
        code, rank = self._rules._code, len(self._shape)
        window_axes, collapsed, indexed, batched, batched_in_indices = self._numbers
        which = _taken(index, _without(window_axes, len(index)))
        place = list(_placed(_taken(index, window_axes), _without((*collapsed, *batched), rank), rank))
        for axis, position in zip(batched, _taken(which, batched_in_indices), strict=True):
            place[axis] = position
        fits = constant(1, BOOL)
        for column, axis in enumerate(indexed):
            start = read(self._indices, (*which, column))
            clamped = self._rules._clamped(start, self._shape[axis] - self._sizes[axis])
            is_same = scalars.compared(
                "eq", code, scalars.converted(code, start, INT64), Scalar(str(clamped), INT64)
            )
            place[axis], fits = code.plus(clamped, place[axis]), scalars.both(code, fits, is_same)
        return tuple(place), fits


def _taken(values: Sequence[Any], axes: Sequence[int]) -> tuple[Any, ...]:
    return tuple(values[axis] for axis in axes)


def _placed(values: Index, axes: Sequence[int], rank: int) -> Index:
    """An index with these values on these axes, and 0 on the others."""
    given = dict(zip(axes, values, strict=True))
    return tuple(given.get(axis, 0) for axis in range(rank))


def _without(axes: Sequence[int], rank: int) -> list[int]:
    return [axis for axis in range(rank) if axis not in axes]


def _broadcast(index: Index, shape: Shape) -> Index:
    return tuple(0 if length == 1 else position for position, length in zip(index, shape, strict=False))


def _limit(end: str, dtype: np.dtype) -> Any:
    if dtype.kind in "iu":
        return getattr(np.iinfo(dtype), end)
    return {"min": -math.inf, "max": math.inf}[end] if dtype.kind == "f" else end == "max"


def _with(rule: Callable[..., Array], *settings: Any) -> Callable[..., Array]:
    return lambda rules, *operands, **parameters: rule(rules, *settings, *operands, **parameters)


WRITING: dict[str, Callable[..., Array]] = {
    "dynamic_update_slice": Rules.dynamic_update_slice,
    "scatter": _with(Rules.scatter, lambda code, old, new: new),
    "scatter-add": _with(Rules.scatter, scalars.add),
    "scatter-max": _with(Rules.scatter, scalars.maximum),
    "scatter-min": _with(Rules.scatter, scalars.minimum),
}
"""These change their first operand in place."""

READING: dict[str, Callable[..., Array]] = {
    "iota": Rules.iota,
    "broadcast_in_dim": Rules.broadcast_in_dim,
    "reshape": Rules.reshape,
    "squeeze": Rules.squeeze,
    "transpose": Rules.transpose,
    "rev": Rules.rev,
    "slice": Rules.slice,
    "dynamic_slice": Rules.dynamic_slice,
    "concatenate": Rules.concatenate,
    "stack": Rules.stack,
    "pad": Rules.pad,
    "gather": Rules.gather,
    "reduce_sum": _with(Rules.reduce, scalars.add, lambda dtype: 0),
    "reduce_max": _with(Rules.reduce, scalars.maximum, partial(_limit, "min")),
    "reduce_min": _with(Rules.reduce, scalars.minimum, partial(_limit, "max")),
    "reduce_or": _with(Rules.reduce, scalars.either, lambda dtype: 0),
    "reduce_and": _with(Rules.reduce, scalars.both, lambda dtype: -1),
    "argmin": _with(Rules.place_of, "lt"),
    "argmax": _with(Rules.place_of, "gt"),
}
