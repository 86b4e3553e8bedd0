"""The code that a GPU gets, run on the CPU one thread after another."""

import re
from contextlib import contextmanager
from unittest import mock

import jax

from jaxopt_cells.devices import compiling
from jaxopt_cells.models.monte_carlo import sampling
from jaxopt_kernels.compiler import mapped
from jaxopt_kernels.compiler.ir import Function

_module = mapped.module


def _thread_by_thread(mapping, is_for_a_gpu):
    text, scratch = _module(mapping, is_for_a_gpu=True)
    parameters = re.search(r"@run\((.*?)\)", text)[1]
    text = text.replace("ptx_kernel void @run(", "internal void @thread(i64 %ctaid, i64 %tid, ")
    text = re.sub(r"call +i32 @llvm.nvvm.read.ptx.sreg.(\w+).x\(\)", r"trunc i64 %\1 to i32", text)
    launch = Function()
    for group, lane in launch.indices([-(-mapping.members // mapping.lanes), mapping.lanes]):
        launch.do(f"call void @thread(i64 {group}, i64 {lane}, {parameters})")
    launcher = re.sub(r", !llvm.loop !\d+|\n!.*", "", launch.text(f"void @run({parameters})"))
    return re.sub(r"declare .*nvvm.*", "", text) + launcher, scratch


def _forget():
    jax.clear_caches()
    compiling.once.cache_clear()


@contextmanager
def as_on_a_gpu():
    _forget()
    with (
        mock.patch.object(mapped, "module", _thread_by_thread),
        mock.patch.object(jax.lax, "platform_dependent", lambda *given, cpu, default: default(*given)),
        mock.patch.dict(sampling._BLOCK, cpu=sampling._BLOCK["other"]),
    ):
        yield
    _forget()
