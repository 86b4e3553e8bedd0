"""From equations to instructions: which arrays are stored, which are changed in place, and loops."""

from collections.abc import Iterable, Sequence
from functools import partial

from jaxopt_kernels.compiler.arrays import Array, Memory, filled
from jaxopt_kernels.compiler.equations import Block, Equation, Value
from jaxopt_kernels.compiler.ir import constant
from jaxopt_kernels.compiler.rules import READING, WRITING, Rules
from jaxopt_kernels.compiler.scalars import CASTS, ELEMENTWISE

_DEEPEST = 120  # operations behind an element, for Python's limit on recursion


class Translation:
    """Of one block. It may change the buffers that it `owns`, and those that it makes."""

    def __init__(
        self, memory: Memory, block: Block, inputs: Sequence[Array], owns: Iterable[Array] = ()
    ) -> None:
        self._memory = memory
        self._arrays: dict[Value, Array] = {}
        self._in_memory: list[Value] = []  # those that a write could change
        self._foreign = {buffer for own in inputs for buffer in own.reads} - {own.buffer for own in owns}
        self.copies: list[int] = []
        """The sizes of the arrays that its loops copy only because their old contents are still needed."""
        self.copies_outside_loops: list[int] = []
        for value, array in zip(block.inputs, inputs, strict=True):
            if value.last_use >= 0:
                self._bind(value, array)
        for self._number, equation in enumerate(block.equations):
            for value, array in zip(equation.results, self._results_of(equation), strict=True):
                self._bind(value, array)
        self.results = list(map(self._array, block.results))

    def _bind(self, value: Value, array: Array) -> None:
        if array.size == 1 or array.depth > _DEEPEST or (array.depth and len(value.loops) > 1):
            array = self._memory.detached(array)
        self._arrays[value] = array
        if array.reads:
            self._in_memory.append(value)

    def _array(self, value: Value) -> Array:
        if value not in self._arrays:
            assert value.constant is not None
            if value.constant.size == 1:
                return filled(value.shape, constant(value.constant.item(), value.dtype))
            self._arrays[value] = self._memory.table(value.constant)
            self._foreign |= self._arrays[value].reads
        return self._arrays[value]

    def _results_of(self, equation: Equation) -> list[Array]:
        name, operands, result = equation.name, equation.operands, equation.results[0]
        if name == "while":
            return self._loop(equation)
        if 0 in result.shape:
            return [filled(result.shape, constant(0, result.dtype))]
        rules = Rules(self._memory, result.shape, result.dtype)
        if name in WRITING:
            target = self._writable(operands[0], operands[1:])
            return [WRITING[name](rules, target, *map(self._array, operands[1:]), **equation.parameters)]
        if name in READING:
            return [READING[name](rules, *map(self._array, operands), **equation.parameters)]
        formula = partial(CASTS[name], dtype=result.dtype) if name in CASTS else ELEMENTWISE[name]
        return [rules.elementwise(formula, *map(self._array, operands))]

    def _writable(self, value: Value, other_operands: Sequence[Value]) -> Array:
        """The value in a buffer that nothing else needs.

        Whatever is computed from its old contents is stored.
        """
        array = self._array(value)
        if (buffer := array.buffer) is None:
            return self._memory.copy(array)
        self._in_memory = [own for own in self._in_memory if own.last_use >= self._number]
        readers = [
            own
            for own in self._in_memory
            if buffer in self._arrays[own].reads and (own.last_use > self._number or own in other_operands)
        ]
        if buffer in self._foreign or any(self._arrays[own].buffer is buffer for own in readers):
            self.copies_outside_loops.append(array.size)
            return self._memory.copy(array)
        for reader in readers:
            self._arrays[reader] = self._memory.detached(self._arrays[reader])
        return array

    def _loop(self, equation: Equation) -> list[Array]:
        code, operands, parameters = self._memory.code, equation.operands, equation.parameters
        condition, body = parameters["condition"], parameters["body"]
        for_condition = parameters["cond_nconsts"]
        first_carried = for_condition + parameters["body_nconsts"]
        pairs = zip(body.inputs[parameters["body_nconsts"] :], body.results, strict=True)
        changed = [place for place, (old, new) in enumerate(pairs, first_carried) if old is not new]
        carried = {
            place: self._writable(operands[place], operands[:place] + operands[place + 1 :])
            for place in changed
        }
        given = [carried.get(place) or self._array(value) for place, value in enumerate(operands)]

        head, end = code.label(), code.label()
        code.begin(head)
        going = Translation(self._memory, condition, given[:for_condition] + given[first_carried:])
        code.leave_unless(going.results[0].item().name, end)
        done = Translation(self._memory, body, given[for_condition:], carried.values())
        self._memory.assign(
            list(carried.values()), [done.results[place - first_carried] for place in changed]
        )
        code.do(f"br label %{head}{code.rolled()}\n{end}:")
        self.copies += done.copies + done.copies_outside_loops
        return given[first_carried:]
