"""JAX's elementwise primitives on one element. Where LLVM leaves a result undefined, they give XLA's."""

from collections.abc import Callable
from functools import partial

import numpy as np

from jaxopt_kernels.compiler.ir import BOOL, Function, Scalar, Untranslatable, constant, type_of


def _suffix(dtype: np.dtype) -> str:
    return f"f{8 * dtype.itemsize}" if dtype.kind == "f" else type_of(dtype)


def _binary(whole: str, real: str, code: Function, a: Scalar, b: Scalar) -> Scalar:
    return Scalar(code.let(f"{real if a.dtype.kind == 'f' else whole} {a}, {b.name}"), a.dtype)


add = partial(_binary, "add", "fadd")
subtract = partial(_binary, "sub", "fsub")
multiply = partial(_binary, "mul", "fmul")
both = partial(_binary, "and", "")
either = partial(_binary, "or", "")
differing = partial(_binary, "xor", "")


def compared(relation: str, code: Function, a: Scalar, b: Scalar) -> Scalar:
    if a.dtype.kind == "f":
        test = "fcmp une" if relation == "ne" else f"fcmp o{relation}"
    else:
        sign = "" if relation in ("eq", "ne") else "s" if a.dtype.kind == "i" else "u"
        test = f"icmp {sign}{relation}"
    return Scalar(code.let(f"{test} {a}, {b.name}"), BOOL)


def where(code: Function, wanted: Scalar, then: Scalar, otherwise: Scalar) -> Scalar:
    return Scalar(code.let(f"select {wanted}, {then}, {otherwise}, !unpredictable !{{}}"), then.dtype)


def _select(code: Function, which: Scalar, *cases: Scalar) -> Scalar:
    chosen = cases[0]
    for number, case in enumerate(cases[1:], 1):
        chosen = where(code, compared("ge", code, which, constant(number, which.dtype)), case, chosen)
    return chosen


def _extreme(end: str, code: Function, a: Scalar, b: Scalar) -> Scalar:
    if a.dtype.kind == "f":
        return code.intrinsic(f"{end}imum.{_suffix(a.dtype)}", a.dtype, a, b, flags="nsz")
    return code.intrinsic(f"{'s' if a.dtype.kind == 'i' else 'u'}{end}.{a.type}", a.dtype, a, b)


maximum, minimum = partial(_extreme, "max"), partial(_extreme, "min")


def _quotient(is_remainder: bool, code: Function, a: Scalar, b: Scalar) -> Scalar:
    if a.dtype.kind == "f":
        if is_remainder:
            raise Untranslatable("the back end for scalar loops has no remainder of floats")
        return _binary("", "fdiv", code, a, b)
    by_zero = traps = compared("eq", code, b, constant(0, b.dtype))
    if a.dtype.kind == "i":
        is_lowest = compared("eq", code, a, constant(np.iinfo(a.dtype).min, a.dtype))
        overflows = both(code, is_lowest, compared("eq", code, b, constant(-1, b.dtype)))
        traps = either(code, by_zero, overflows)
    name = ("s" if a.dtype.kind == "i" else "u") + ("rem" if is_remainder else "div")
    result = _binary(name, "", code, a, where(code, traps, constant(1, b.dtype), b))
    return where(code, by_zero, a if is_remainder else constant(-1, a.dtype), result)


def _shifted(name: str, code: Function, a: Scalar, places: Scalar) -> Scalar:
    last = constant(8 * a.dtype.itemsize - 1, a.dtype)
    fits = Scalar(code.let(f"icmp ule {places}, {last.name}"), BOOL)
    if name == "ashr":
        return _binary(name, "", code, a, where(code, fits, places, last))
    return where(code, fits, _binary(name, "", code, a, places), constant(0, a.dtype))


def _negated(code: Function, a: Scalar) -> Scalar:
    return Scalar(code.let(f"fneg {a}" if a.dtype.kind == "f" else f"sub {a.type} 0, {a.name}"), a.dtype)


def _unary(name: str, code: Function, a: Scalar, *settings: Scalar) -> Scalar:
    return code.intrinsic(f"{name}.{_suffix(a.dtype)}", a.dtype, a, *settings)


def _absolute(code: Function, a: Scalar) -> Scalar:
    return _unary("fabs", code, a) if a.dtype.kind == "f" else _unary("abs", code, a, constant(0, BOOL))


def _sign(code: Function, a: Scalar) -> Scalar:
    zero = constant(0, a.dtype)
    not_positive = where(code, compared("lt", code, a, zero), constant(-1, a.dtype), a)
    return where(code, compared("gt", code, a, zero), constant(1, a.dtype), not_positive)


def converted(code: Function, a: Scalar, dtype: np.dtype) -> Scalar:
    """A float that is out of an integer's range saturates."""
    if dtype == BOOL:
        return compared("ne", code, a, constant(0, a.dtype))
    if a.type == type_of(dtype):
        return Scalar(a.name, dtype)
    widens = a.dtype == BOOL or dtype.itemsize > a.dtype.itemsize
    if a.dtype.kind == "f" and dtype.kind != "f":
        return code.intrinsic(
            f"fpto{dtype.kind.replace('i', 's')}i.sat.{type_of(dtype)}.{_suffix(a.dtype)}", dtype, a
        )
    if a.dtype.kind == "f":
        cast = "fpext" if widens else "fptrunc"
    elif dtype.kind == "f":
        cast = "sitofp" if a.dtype.kind == "i" else "uitofp"
    else:
        cast = "trunc" if not widens else "sext" if a.dtype.kind == "i" else "zext"
    return Scalar(code.let(f"{cast} {a} to {type_of(dtype)}"), dtype)


def reinterpreted(code: Function, a: Scalar, dtype: np.dtype) -> Scalar:
    if dtype.itemsize != a.dtype.itemsize:
        raise Untranslatable("the back end for scalar loops reinterprets only types of one size")
    return Scalar(code.let(f"bitcast {a} to {type_of(dtype)}"), dtype)


CASTS = {"convert_element_type": converted, "bitcast_convert_type": reinterpreted}
"""These also take the type of the result."""

ELEMENTWISE: dict[str, Callable[..., Scalar]] = {
    "add": add,
    "sub": subtract,
    "mul": multiply,
    "div": partial(_quotient, False),
    "rem": partial(_quotient, True),
    "max": maximum,
    "min": minimum,
    "neg": _negated,
    "abs": _absolute,
    "sign": _sign,
    "floor": partial(_unary, "floor"),
    "sqrt": partial(_unary, "sqrt"),
    "and": both,
    "or": either,
    "xor": differing,
    "not": lambda code, a: differing(code, a, constant(-1, a.dtype)),
    "clz": lambda code, a: _unary("ctlz", code, a, constant(0, BOOL)),
    "shift_left": partial(_shifted, "shl"),
    "shift_right_logical": partial(_shifted, "lshr"),
    "shift_right_arithmetic": partial(_shifted, "ashr"),
    "select_n": _select,
    **{relation: partial(compared, relation) for relation in ("eq", "ne", "lt", "le", "gt", "ge")},
}
