"""The entry point by which XLA calls a translated function.

Its structures are those of `xla/ffi/api/c_api.h`.
"""

_VERSION = 0, 3
_METADATA = 1

_TYPES = """
%Buffer = type {i64, ptr, i32, ptr}
%Buffers = type {i64, ptr, i64, ptr, ptr}
%Frame = type {i64, ptr, ptr, ptr, i32, %Buffers, %Buffers}
%Extension = type {i64, i32, ptr, ptr}
%Metadata = type {i64, {i64, ptr, i32, i32}, i32}
"""


def handler(operands: int, results: int) -> str:
    """The LLVM function `handler`. It tells XLA its version when asked, and otherwise calls `run`."""
    lines, pointers = [], []
    for name, field, count in ("operand", 5, operands), ("result", 6, results):
        lines.append(f"%{name}s.at = getelementptr %Frame, ptr %frame, i32 0, i32 {field}, i32 4")
        lines.append(f"%{name}s = load ptr, ptr %{name}s.at")
        for number in range(count):
            own = f"%{name}{number}"
            lines.append(f"{own}.at = getelementptr ptr, ptr %{name}s, i32 {number}")
            lines.append(f"{own}.buffer = load ptr, ptr {own}.at")
            lines.append(f"{own}.data = getelementptr %Buffer, ptr {own}.buffer, i32 0, i32 3")
            lines.append(f"{own} = load ptr, ptr {own}.data")
            pointers.append(f"ptr {own}")
    fetching = "\n".join(lines)
    return f"""{_TYPES}
define ptr @handler(ptr %frame) {{
  %extension.at = getelementptr %Frame, ptr %frame, i32 0, i32 1
  %extension = load ptr, ptr %extension.at
  %is_extended = icmp ne ptr %extension, null
  br i1 %is_extended, label %extended, label %execute
extended:
  %kind.at = getelementptr %Extension, ptr %extension, i32 0, i32 1
  %kind = load i32, ptr %kind.at
  %asks = icmp eq i32 %kind, {_METADATA}
  br i1 %asks, label %describe, label %execute
describe:
  %metadata.at = getelementptr %Extension, ptr %extension, i32 0, i32 3
  %metadata = load ptr, ptr %metadata.at
  %major = getelementptr %Metadata, ptr %metadata, i32 0, i32 1, i32 2
  %minor = getelementptr %Metadata, ptr %metadata, i32 0, i32 1, i32 3
  %traits = getelementptr %Metadata, ptr %metadata, i32 0, i32 2
  store i32 {_VERSION[0]}, ptr %major
  store i32 {_VERSION[1]}, ptr %minor
  store i32 0, ptr %traits
  ret ptr null
execute:
{fetching}
  call void @run({", ".join(pointers)}) noinline
  ret ptr null
}}
"""
