"""Walks as JAX arrays, which one kernel advances all at once. On a GPU each has a thread."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import jax
import numpy as np
from jax.sharding import PartitionSpec

from jaxopt_cells.devices import compiling, placement
from jaxopt_cells.devices.trust import Disagreement
from jaxopt_kernels.compiler.host import compiled, name_of
from jaxopt_kernels.loops.members import each_member

GPU_WALKS = 4096
"""About 32 for each multiprocessor of an H100, which is as many blocks as one can hold."""
LANES = 1
"""Walks in a warp. They would wait for each other in every loop, so each has its own."""
_TRIAL_STEPS = 300

Kernel = Callable[..., Any]


def begin_all(begin: Kernel, tables: Any, *starts: Any) -> Any:
    return each_member(begin, tables, *starts)


def advance_all(advance: Kernel, tables: Any, walks: Any, steps: Any) -> Any:
    return each_member(
        lambda shared, walk: advance(shared[0], walk, shared[1]), (tables, steps), walks, lanes=LANES
    )


class Batch:
    """Making it compiles the kernels, and raises `Disagreement` unless their first steps are the CPU's."""

    def __init__(
        self, begin: Kernel, advance: Kernel, tables: Any, starts: Sequence[Any], devices: tuple[Any, ...]
    ) -> None:
        self._is_wide = compiling.has_wide_numbers((tables, starts))
        with placement.placed(devices=devices), self.precision():
            mesh = placement.mesh_for(len(starts[0]))
            self._whole, self._split = (
                jax.NamedSharding(mesh, spec) if mesh else devices[0]
                for spec in (PartitionSpec(), PartitionSpec("members"))
            )
            self.replace_tables(tables)
            key = (
                name_of(begin) or begin,
                name_of(advance) or advance,
                LANES,
                compiling.signature(tables, starts),
            )
            self._begin, self._advance = compiling.once(
                key, lambda: _jitted(begin, advance, len(starts), mesh)
            )
        self._try_out(begin, advance, tables, starts)

    def precision(self) -> Any:
        """The setting holds for this thread and one block only, so the user's is untouched."""
        return jax.enable_x64(self._is_wide)

    def replace_tables(self, tables: Any) -> None:
        with self.precision():
            self._tables = jax.device_put(tables, self._whole)

    def begin(self, starts: Sequence[Any]) -> None:
        with self.precision():
            self.walks = self._begin(self._tables, *jax.device_put(list(starts), self._split))

    def advance(self, steps: int | np.uint32) -> None:
        with self.precision():
            self.walks = jax.block_until_ready(self._advance(self._tables, self.walks, np.uint32(steps)))

    def fetch(self, number: int) -> Any:
        """One walk, on the host."""
        with self.precision():
            return jax.device_get(_row(self.walks, np.int32(number)))

    def _try_out(self, begin: Kernel, advance: Kernel, tables: Any, starts: Sequence[Any]) -> None:
        self.begin(starts)
        self.advance(steps := np.uint32(_TRIAL_STEPS))
        for number in {0, len(starts[0]) - 1}:
            start = [column[number] for column in starts]
            walk = compiled(begin, tables, *start)(tables, *start)
            compiled(advance, tables, walk, steps, updates=1)(tables, walk, steps)
            pairs = zip(jax.tree.leaves(walk.views), jax.tree.leaves(self.fetch(number)), strict=True)
            if not all(np.array_equal(*pair, equal_nan=True) for pair in pairs):
                raise Disagreement(f"the first {steps} steps of a walk differ from the CPU's")


@jax.jit
def _row(walks: Any, number: jax.Array) -> Any:
    return jax.tree.map(lambda rows: rows[number], walks)


def _jitted(begin: Kernel, advance: Kernel, columns: int, mesh: Any) -> tuple[Any, Any]:
    """Each device works on its own walks. They meet only between rounds."""
    whole, split = PartitionSpec(), PartitionSpec("members")

    def on_each_device(kernel: Kernel, *specs: Any) -> Any:
        if mesh is None:
            return jax.jit(kernel)
        return jax.jit(jax.shard_map(kernel, mesh=mesh, in_specs=specs, out_specs=split, check_vma=False))

    return (
        on_each_device(partial(begin_all, begin), whole, *[split] * columns),
        on_each_device(partial(advance_all, advance), whole, split, whole),
    )
