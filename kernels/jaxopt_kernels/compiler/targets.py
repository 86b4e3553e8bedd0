"""From LLVM's text to code: an object file for this CPU, or PTX for an NVIDIA GPU."""

import functools
from typing import Any

import llvmlite.binding as llvm

_GPU = "nvptx64-nvidia-cuda"
_OLDEST_GPU = "sm_70"  # the driver compiles PTX for it, or for any later one


@functools.cache
def processor() -> tuple[str, str]:
    """Its name and its features."""
    return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()


def _machine(triple: str, name: str, features: str) -> Any:
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    return llvm.Target.from_triple(triple).create_target_machine(
        name, features, opt=2, reloc="pic", codemodel="small", jit=True
    )


def _optimised(text: str, machine: Any, vectorises: bool) -> Any:
    module = llvm.parse_assembly(text, llvm.create_context())
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization = options.slp_vectorization = vectorises
    builder = llvm.create_pass_builder(machine, options)
    builder.getModulePassManager().run(module, builder)
    return module


def object_file(text: str) -> bytes:
    machine = _machine(llvm.get_process_triple(), *processor())
    return machine.emit_object(_optimised(text, machine, vectorises=True))


def ptx(text: str) -> str:
    machine = _machine(_GPU, _OLDEST_GPU, "+ptx70")
    return machine.emit_assembly(_optimised(text, machine, vectorises=False))


class Library:
    """An object file in this process. Its code is freed with it."""

    def __init__(self, code: bytes) -> None:
        machine = _machine(llvm.get_process_triple(), *processor())
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly("", llvm.create_context()), machine)
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()

    def address(self, function: str) -> int:
        return self._engine.get_function_address(function)
