"""Reading XLA's programs: the loops of a lowered one, and the launches and waits of a compiled one."""

import os
import re
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple
from unittest import mock

from jaxopt_kernels.compiler import targets

_INSTRUCTION = re.compile(r"^\s+(?:ROOT )?%\S+ = .*?[\])}] ([a-z][a-z-]*)\((.*)$", re.MULTILINE)
_FREE = {"parameter", "constant", "tuple", "get-tuple-element", "bitcast", "after-all", "add-dependency"}


def _operations(operation: Any) -> Iterator[Any]:
    yield operation
    for block in (block for region in operation.regions for block in region.blocks):
        for inner in block.operations:
            yield from _operations(inner.operation)


def _is_constant(value: Any) -> bool:
    return getattr(value.owner, "name", None) == "stablehlo.constant"


def _has_a_known_length(loop: Any) -> bool:
    """Whether its condition only compares a counter with a constant, and that starts at one and counts up."""
    [condition], [body] = (region.blocks for region in loop.regions)
    test = list(condition.operations)[-1].operands[0].owner
    if getattr(test, "name", None) != "stablehlo.compare" or not _is_constant(test.operands[1]):
        return False
    counters = [n for n, argument in enumerate(condition.arguments) if argument == test.operands[0]]
    if not (counters and _is_constant(loop.operands[counters[0]])):
        return False
    following = list(body.operations)[-1].operands[counters[0]].owner
    if getattr(following, "name", None) != "stablehlo.add":
        return False
    return following.operands[0] == body.arguments[counters[0]] and _is_constant(following.operands[1])


def _is_an_open_branch(operation: Any) -> bool:
    """The choice of a form by the platform is settled when compiling."""
    is_a_branch = operation.name in ("stablehlo.case", "stablehlo.if")
    return is_a_branch and len(operation.regions) > 1 and not _is_constant(operation.operands[0])


def waiting_places(lowered: Any) -> list[str]:
    """The loops of unknown length and the branches, at each of which a GPU would wait for the host."""
    return [
        f"{own.name} at {str(own.location)[:200]}"
        for own in _operations(lowered.compiler_ir("stablehlo").operation)
        if (own.name == "stablehlo.while" and not _has_a_known_length(own)) or _is_an_open_branch(own)
    ]


class Counts(NamedTuple):
    """For one call. A loop of unknown length counts as one pass, and a sort as one launch."""

    launches: int
    waits: int


def counted(compiled: str) -> Counts:
    """From the text of a program that was compiled for a GPU."""
    pieces = re.findall(r"^(ENTRY )?%(\S+) \(.*?\{\n(.*?)^\}", compiled, re.MULTILINE | re.DOTALL)
    computations = {"ENTRY" if is_entry else name: text for is_entry, name, text in pieces}

    def count(name: str) -> Counts:
        launches = waits = 0
        for kind, rest in _INSTRUCTION.findall(computations[name]):
            if kind not in ("while", "call", "conditional"):
                launches += kind not in _FREE
                continue
            length = re.search(r'"known_trip_count":\{"n":"(\d+)"', rest)
            passes = int(length[1]) if length else 1
            waits += kind != "call" and not length
            called = re.findall(r"(?:body=|to_apply=|_computation=|branch_computations=\{)%([\w.-]+)", rest)
            for inner in map(count, called):
                launches, waits = launches + passes * inner.launches, waits + passes * inner.waits
        return Counts(launches, waits)

    return count("ENTRY")


@contextmanager
def translated_kernels() -> Iterator[list[str]]:
    """The PTX of each translated loop that is compiled for a GPU meanwhile."""
    made, ptx = [], targets.ptx

    def noted(text: str) -> str:
        made.append(ptx(text))
        return made[-1]

    with mock.patch.object(targets, "ptx", noted):
        yield made


def registers_and_spills(ptx: str) -> tuple[int, int]:
    """Of a thread on an H100, by NVIDIA's assembler. Spills are in bytes."""
    command = ["ptxas", "--verbose", "-arch=sm_90", "-o", os.devnull, "-"]
    report = subprocess.run(command, input=ptx, text=True, capture_output=True, check=True).stderr
    [registers], [spills] = (
        re.findall(rf"(\d+) {what}", report) for what in ("registers", "bytes spill stores")
    )
    return int(registers), int(spills)
