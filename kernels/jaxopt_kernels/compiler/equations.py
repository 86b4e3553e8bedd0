"""A jaxpr as one flat list of equations, with what the translator needs to know about each value's uses."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import jax
import numpy as np
from jax.extend.core import Literal

from jaxopt_kernels.compiler.expansions import EXPANSIONS
from jaxopt_kernels.compiler.ir import Untranslatable
from jaxopt_kernels.compiler.rules import READING, WRITING
from jaxopt_kernels.compiler.scalars import CASTS, ELEMENTWISE

_CALLS = {"jit": "jaxpr", "custom_jvp_call": "call_jaxpr"}
_KNOWN = {*ELEMENTWISE, *CASTS, *READING, *WRITING, "while"}
_REPEATING = ("broadcast_in_dim", "gather")  # they may read an element many times


@dataclass(eq=False, slots=True)
class Value:
    shape: tuple[int, ...]
    dtype: np.dtype
    constant: np.ndarray | None = None
    last_use: int = -1
    """The number of an equation. A result is used after the last."""
    loops: set[Hashable] = field(default_factory=set)
    """Those that would each compute its elements, if it were not stored."""


@dataclass(slots=True)
class Equation:
    name: str
    parameters: dict[str, Any]
    operands: list[Value]
    results: list[Value]


class Block:
    """Calls are inlined, expansions are made, and what no result needs is left out."""

    def __init__(self, closed: Any) -> None:
        self.inputs = [_value_of(own) for own in closed.jaxpr.invars]
        everything: list[Equation] = []
        self.results = _inlined(closed, self.inputs, everything)
        needed, self.equations = set(self.results), []
        for equation in reversed(everything):
            if not needed.isdisjoint(equation.results):
                needed.update(equation.operands)
                self.equations.append(equation)
        self.equations.reverse()
        self._note_uses()

    def _note_uses(self) -> None:
        for place, result in enumerate(self.results):
            result.last_use = len(self.equations)
            result.loops.add(("result", place))
        for number, equation in reversed(list(enumerate(self.equations))):
            result = equation.results[0]
            is_elementwise = equation.name in ELEMENTWISE or equation.name in CASTS
            for place, operand in enumerate(equation.operands):
                operand.last_use = max(operand.last_use, number)
                may_repeat = is_elementwise or (equation.name in _REPEATING and place == 0)
                if equation.name == "while" or (
                    may_repeat and math.prod(result.shape) > math.prod(operand.shape)
                ):
                    operand.loops |= {(number, "first pass"), (number, "later passes")}
                elif is_elementwise and len(result.loops) == 1:
                    operand.loops |= result.loops
                else:
                    operand.loops.add(number)


def _value_of(variable: Any, constant: Any = None) -> Value:
    dtype = np.dtype(variable.aval.dtype)
    return Value(variable.aval.shape, dtype, None if constant is None else np.asarray(constant).astype(dtype))


def _inlined(closed: Any, inputs: Sequence[Value], equations: list[Equation]) -> list[Value]:
    jaxpr = closed.jaxpr
    values = dict(zip(jaxpr.invars, inputs, strict=True))
    values |= {
        own: _value_of(own, constant) for own, constant in zip(jaxpr.constvars, closed.consts, strict=True)
    }

    def read(variable: Any) -> Value:
        return _value_of(variable, variable.val) if isinstance(variable, Literal) else values[variable]

    for own in jaxpr.eqns:
        name, operands = own.primitive.name, list(map(read, own.invars))
        if name in _CALLS:
            results = _inlined(own.params[_CALLS[name]], operands, equations)
        elif name in EXPANSIONS:
            shapes = [jax.ShapeDtypeStruct(operand.shape, operand.dtype) for operand in operands]
            with jax.enable_x64(True):
                results = _inlined(
                    jax.make_jaxpr(partial(EXPANSIONS[name], **own.params))(*shapes), operands, equations
                )
        elif name in _KNOWN:
            results, parameters = list(map(_value_of, own.outvars)), own.params
            if name == "while":
                parameters = {
                    **parameters,
                    "condition": Block(parameters["cond_jaxpr"]),
                    "body": Block(parameters["body_jaxpr"]),
                }
            equations.append(Equation(name, parameters, operands, results))
        else:
            raise Untranslatable(f"the back end for scalar loops does not know the primitive `{name}`")
        values.update(zip(own.outvars, results, strict=True))
    return list(map(read, jaxpr.outvars))
