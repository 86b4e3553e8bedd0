"""A translated function for each member of a batch, as one JAX operation.

A CPU calls it through XLA's foreign function interface, and loops over the members. On an NVIDIA GPU it is
one kernel with a thread for each member, which XLA loads and launches. Other devices get a plain `vmap`.
"""

import ctypes
import hashlib
import math
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend.core import Primitive, jaxpr_as_fun
from jax.interpreters import mlir

from jaxopt_kernels.compiler import targets
from jaxopt_kernels.compiler.arrays import Buffer, Memory
from jaxopt_kernels.compiler.cache import cached
from jaxopt_kernels.compiler.equations import Block, Value
from jaxopt_kernels.compiler.ffi import handler
from jaxopt_kernels.compiler.ir import Function, Position
from jaxopt_kernels.compiler.translation import Translation

WARP = 32
_SCRATCH_ROW = 64  # bytes; scratch space has two axes, since JAX counts along one in 32 bits


@dataclass(frozen=True, eq=False)
class Mapping:
    jaxpr: Any
    block: Block
    varies: tuple[bool, ...]
    """For each operand: whether it has a row for each member, or is shared."""
    members: int
    lanes: int
    """On a GPU: the members that share a warp."""


def each_member(function: Callable[..., Any], shared: Any, *rows: Any, lanes: int = WARP) -> Any:
    """`function(shared, *member)` for each member. It composes with `jit` and `vmap`, and has no gradient.

    Members whose loops differ much in length are better off with fewer `lanes`.
    """
    tree: Any
    operands, tree = jax.tree.flatten((shared, *rows))
    operands = [jax.lax.stop_gradient(jnp.asarray(own)) for own in operands]
    varies = [False] * len(jax.tree.leaves(shared)) + [True] * len(jax.tree.leaves(rows))
    one = [
        jax.ShapeDtypeStruct(own.shape[flag:], own.dtype) for own, flag in zip(operands, varies, strict=True)
    ]
    jaxpr, shapes = jax.make_jaxpr(lambda *leaves: function(*tree.unflatten(leaves)), return_shape=True)(*one)
    mapping = Mapping(jaxpr, Block(jaxpr), tuple(varies), len(operands[-1]), lanes)
    return jax.tree.unflatten(jax.tree.structure(shapes), _mapped(mapping, *operands))


def _mapped(mapping: Mapping, *operands: Array) -> list[Array]:
    if not mapping.members:
        return [jnp.zeros(own.shape, own.dtype) for own in _results(mapping)]

    @jax.custom_batching.custom_vmap
    def run(*operands: Array) -> list[Array]:
        return _primitive.bind(*operands, mapping=mapping)

    @run.def_vmap
    def run_batches(
        batches: int, is_batched: Sequence[bool], *operands: Array
    ) -> tuple[list[Array], list[bool]]:
        """All members of all batches are one batch."""

        def joined(operand: Array, has_batches: bool, varies: bool) -> Array:
            if not (has_batches or varies):
                return operand
            operand = operand if has_batches else operand[None]
            operand = operand if varies else operand[:, None]
            shape = operand.shape[2:]
            return jnp.broadcast_to(operand, (batches, mapping.members, *shape)).reshape(
                batches * mapping.members, *shape
            )

        varies = tuple(a or b for a, b in zip(is_batched, mapping.varies, strict=True))
        wider = replace(mapping, varies=varies, members=batches * mapping.members)
        results = _mapped(wider, *map(joined, operands, is_batched, mapping.varies))
        return [own.reshape(batches, mapping.members, *own.shape[1:]) for own in results], [True] * len(
            results
        )

    return run(*operands)


def _results(mapping: Mapping) -> list[Any]:
    return [jax.core.ShapedArray((mapping.members, *own.shape), own.dtype) for own in mapping.block.results]


def module(mapping: Mapping, is_for_a_gpu: bool) -> tuple[str, int]:
    """The function `run`, and the bytes of its scratch space.

    It takes a pointer for each operand, one for each result, and one for that space.
    """
    code, block, lanes = Function(), mapping.block, mapping.lanes
    pointers = [f"%array{number}" for number in range(len(block.inputs) + len(block.results))]
    with ExitStack() as for_each_member:
        if is_for_a_gpu:
            group, lane = (_register(code, name) for name in ("ctaid", "tid"))
            member = code.plus(code.times(group, lanes), lane)
            for_each_member.enter_context(code.when(code.let(f"icmp ult i64 {member}, {mapping.members}")))
            offset = code.let(f"mul i64 {group}, SCRATCH_OF_A_GROUP")
            memory = Memory(
                code, code.let(f"getelementptr inbounds i8, ptr %scratch, i64 {offset}"), lanes, lane
            )
        else:
            member, memory = (
                for_each_member.enter_context(code.counting(mapping.members)),
                Memory(code, "%scratch"),
            )

        def array(pointer: str, value: Value, varies: bool = True) -> Any:
            offset = code.times(member, varies * math.prod(value.shape) * value.dtype.itemsize)
            start = code.let(f"getelementptr inbounds i8, ptr {pointer}, i64 {offset}")
            return memory.whole(Buffer(code, start, value.dtype), value.shape)

        done = Translation(memory, block, list(map(array, pointers, block.inputs, mapping.varies)))
        memory.assign(list(map(array, pointers[len(block.inputs) :], block.results)), done.results)
    parameters = ", ".join(f"ptr noalias {own}" for own in (*pointers, "%scratch"))
    if not is_for_a_gpu:
        return code.text(f"void @run({parameters})"), memory.size
    text = code.text(f"ptx_kernel void @run({parameters})").replace(
        "SCRATCH_OF_A_GROUP", str(lanes * memory.size)
    )
    return text, _groups(mapping) * lanes * memory.size


def _groups(mapping: Mapping) -> int:
    return -(-mapping.members // mapping.lanes)


def _register(code: Function, name: str) -> Position:
    number = code.intrinsic(f"nvvm.read.ptx.sreg.{name}.x", np.dtype(np.uint32))
    return code.let(f"zext {number} to i64")


def _called(target: str, mapping: Mapping, scratch: int, *operands: Array, **how: Any) -> Sequence[Array]:
    space = jax.ShapeDtypeStruct((scratch // _SCRATCH_ROW + 1, _SCRATCH_ROW), np.uint8)
    return jax.ffi.ffi_call(target, [*_results(mapping), space], **how)(*operands)[:-1]


_libraries: dict[str, targets.Library] = {}  # XLA may call one for as long as the process lives
_registering = threading.Lock()


def _on_a_cpu(*operands: Array, mapping: Mapping) -> Sequence[Array]:
    text, scratch = module(mapping, is_for_a_gpu=False)
    text += handler(len(operands), len(mapping.block.results) + 1)
    target = "jaxopt_cells_" + hashlib.sha256(text.encode()).hexdigest()[:32]
    with _registering:
        if target not in _libraries:
            library = targets.Library(cached(target, lambda: targets.object_file(text)))
            jax.ffi.register_ffi_target(
                target, jax.ffi.pycapsule(ctypes.c_void_p(library.address("handler")))
            )
            _libraries[target] = library
    return _called(target, mapping, scratch, *operands)


def _on_a_gpu(*operands: Array, mapping: Mapping) -> Sequence[Array]:
    text, scratch = module(mapping, is_for_a_gpu=True)
    ptx = cached(text, lambda: targets.ptx(text)).replace('"', "\\22").replace("\n", "\\n")
    outputs = list(range(len(operands), len(operands) + len(mapping.block.results) + 1))
    launch = (
        f'{{name = "run", kernel_type = "ptx", kernel_data = "{ptx}", output_indices = {outputs}, '
        f"grid_x = {_groups(mapping)}, grid_y = 1, grid_z = 1, "
        f"block_x = {mapping.lanes}, block_y = 1, block_z = 1, shared_mem_bytes = 0}}"
    )
    return _called(
        "__gpu$xla.gpu.ptx",
        mapping,
        scratch,
        *operands,
        custom_call_api_version=1,
        legacy_backend_config=launch,
    )


def _elsewhere(*operands: Array, mapping: Mapping) -> Sequence[Array]:
    return jax.vmap(jaxpr_as_fun(mapping.jaxpr), [0 if flag else None for flag in mapping.varies])(*operands)


_primitive = Primitive("each_member")
_primitive.multiple_results = True
_primitive.def_abstract_eval(lambda *_, mapping: _results(mapping))
_primitive.def_impl(lambda *operands, mapping: jax.jit(partial(_primitive.bind, mapping=mapping))(*operands))
for _platform, _form in (("cpu", _on_a_cpu), ("cuda", _on_a_gpu), (None, _elsewhere)):
    mlir.register_lowering(_primitive, mlir.lower_fun(_form), _platform)
