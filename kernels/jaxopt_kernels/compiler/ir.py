"""Writing the text of one function in LLVM's intermediate representation."""

import itertools
import struct
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import numpy as np

BOOL, INT64 = np.dtype(bool), np.dtype(np.int64)

Position = int | str
"""A 64-bit number that is not negative: a constant, or the name of a register."""
Index = tuple[Position, ...]

_MOST_UNROLLED = 256  # passes
_FLOATS = {"float32": "float", "float64": "double"}


class Untranslatable(NotImplementedError):
    """The function uses something that the back end does not know."""


def type_of(dtype: np.dtype) -> str:
    """In a register. In memory a Boolean is a byte."""
    if dtype.kind in "biu":
        return "i1" if dtype == BOOL else f"i{8 * dtype.itemsize}"
    if dtype.name not in _FLOATS:
        raise Untranslatable(f"the back end for scalar loops has no type {dtype}")
    return _FLOATS[dtype.name]


class Scalar(NamedTuple):
    name: str
    dtype: np.dtype

    @property
    def type(self) -> str:
        return type_of(self.dtype)

    def __str__(self) -> str:
        return f"{self.type} {self.name}"


def constant(value: float, dtype: np.dtype) -> Scalar:
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            return Scalar("0x" + struct.pack(">d", dtype.type(value)).hex(), dtype)
    return Scalar(str(int(value)), dtype)


class Function:
    def __init__(self) -> None:
        self._numbers = itertools.count()
        self._stack: list[str] = []
        self._lines: list[str] = []
        self._outside: dict[str, None] = {}

    def text(self, signature: str) -> str:
        """The module that defines it."""
        return "\n".join(
            [
                f"define {signature} nounwind {{",
                *self._stack,
                *self._lines,
                "ret void",
                "}",
                *self._outside,
                "",
            ]
        )

    def number(self) -> int:
        return next(self._numbers)

    def declare(self, line: str) -> None:
        """Add a line outside the function, once."""
        self._outside[line] = None

    def do(self, instruction: str) -> None:
        self._lines.append(instruction)

    def let(self, instruction: str) -> str:
        name = f"%v{self.number()}"
        self._lines.append(f"{name} = {instruction}")
        return name

    def on_stack(self, size: int) -> str:
        """A pointer to this many bytes, which LLVM keeps in registers where it can."""
        name = f"%v{self.number()}"
        self._stack.append(f"{name} = alloca [{size} x i8], align {64 if size > 8 else 8}")
        return name

    def intrinsic(self, name: str, dtype: np.dtype, *operands: Scalar, flags: str = "") -> Scalar:
        """`name` lacks the prefix `llvm.` and ends in the types by which it is overloaded."""
        self.declare(f"declare {type_of(dtype)} @llvm.{name}({', '.join(own.type for own in operands)})")
        call = f"call {flags} {type_of(dtype)} @llvm.{name}({', '.join(map(str, operands))})"
        return Scalar(self.let(call), dtype)

    def plus(self, a: Position, b: Position) -> Position:
        if isinstance(a, int) and isinstance(b, int):
            return a + b
        return b if a == 0 else a if b == 0 else self.let(f"add nuw nsw i64 {a}, {b}")

    def minus(self, a: Position, b: Position) -> Position:
        return a - b if isinstance(a, int) and isinstance(b, int) else self.let(f"sub nuw nsw i64 {a}, {b}")

    def times(self, a: Position, factor: int) -> Position:
        if isinstance(a, int):
            return a * factor
        return a if factor == 1 else self.let(f"mul nuw nsw i64 {a}, {factor}")

    def divided(self, a: Position, divisor: int) -> tuple[Position, Position]:
        if isinstance(a, int):
            return divmod(a, divisor)
        return self.let(f"udiv i64 {a}, {divisor}"), self.let(f"urem i64 {a}, {divisor}")

    def ravelled(self, index: Index, shape: Sequence[int]) -> Position:
        flat: Position = 0
        for position, length in zip(index, shape, strict=True):
            flat = self.plus(self.times(flat, length), position)
        return flat

    def unravelled(self, flat: Position, shape: Sequence[int]) -> Index:
        index: Index = ()
        for length in reversed(shape[1:]):
            flat, position = self.divided(flat, length)
            index = position, *index
        return flat, *index

    def label(self) -> str:
        return f"block{self.number()}"

    def begin(self, label: str) -> None:
        """Fall through to a new block."""
        self.do(f"br label %{label}\n{label}:")

    def leave_unless(self, condition: str, label: str) -> None:
        rest = self.label()
        self.do(f"br i1 {condition}, label %{rest}, label %{label}\n{rest}:")

    def rolled(self) -> str:
        """What keeps LLVM from unrolling the loop whose last branch it follows."""
        loop = self.number()
        self.declare(f'!{loop} = distinct !{{!{loop}, !{{!"llvm.loop.unroll.disable"}}}}')
        return f", !llvm.loop !{loop}"

    @contextmanager
    def when(self, condition: str) -> Iterator[None]:
        end = self.label()
        self.leave_unless(condition, end)
        yield
        self.begin(end)

    @contextmanager
    def counting(self, stop: int) -> Iterator[Position]:
        """A loop from 0, for a `stop` of at least 1."""
        if stop == 1:
            yield 0
            return
        before, body, latch, end = (self.label() for _ in range(4))
        self.begin(before)
        self.begin(body)
        position = self.let(f"phi i64 [0, %{before}], [%{latch}.next, %{latch}]")
        yield position
        self.begin(latch)
        self.do(f"%{latch}.next = add nuw nsw i64 {position}, 1")
        more = self.let(f"icmp ult i64 %{latch}.next, {stop}")
        self.do(f"br i1 {more}, label %{body}, label %{end}{self.rolled() * (stop > _MOST_UNROLLED)}\n{end}:")

    def indices(self, shape: Sequence[int]) -> Iterator[Index]:
        """What the body of a `for` over this writes is run for every index of the shape, in order."""
        if 0 not in shape:
            with ExitStack() as loops:
                yield tuple(loops.enter_context(self.counting(length)) for length in shape)
