"""Many walks of one local search: one to a thread on a CPU, or in one `vmap` over all devices."""

import contextlib
import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import jax
import numpy as np
from jax.sharding import NamedSharding, PartitionSpec
from numpy.typing import NDArray

from jaxopt_cells.core.limits import refuse_unfitting
from jaxopt_cells.devices import compiling, placement
from jaxopt_cells.devices.caching import made_once
from jaxopt_kernels.loops.scalar import as_batch, as_one_kernel

Kernel = Callable[..., Any]

_GPU_WALKS = 1024
_MOST_WALKS_A_CORE = 8


def plan_walks(walks: int | None, vmap: bool | None, most: int) -> tuple[int, bool]:
    """Fill in the two settings. A CPU wants a long walk on each core, and a GPU a wide batch."""
    on_cpu, most, cores = placement.backend() == "cpu", max(most, 1), placement.cores()
    refuse_unfitting("walks", walks, most)
    if placement.current().batch is not None:
        return walks or 1, True
    walks = walks or min(cores if on_cpu else _GPU_WALKS * len(placement.devices()), most)
    return walks, (not on_cpu or walks > _MOST_WALKS_A_CORE * cores) if vmap is None else vmap


@made_once
def jitted(
    begin: Kernel, advance: Kernel, vmap: bool, on_cpu: bool = True, mesh: Any = None
) -> tuple[Any, Any]:
    """The two kernels for one walk or for a batch, in which all walks share the problem."""
    if not vmap:
        return jax.jit(begin), jax.jit(as_one_kernel(advance) if on_cpu else advance)

    def begin_all(problem: Any, *starts: Any) -> Any:
        return jax.vmap(functools.partial(begin, problem))(*starts)

    advance_all = as_batch(advance, (None, 0, None))
    if mesh is None:
        return jax.jit(begin_all), jax.jit(advance_all)
    # Each device loops over its own walks. They meet only on the host, between rounds.
    whole, split = PartitionSpec(), PartitionSpec("members")
    local = jax.shard_map(
        advance_all, mesh=mesh, in_specs=(whole, split, whole), out_specs=split, check_vma=False
    )
    everywhere, shared = NamedSharding(mesh, whole), NamedSharding(mesh, split)
    return (
        jax.jit(begin_all, out_shardings=shared),
        jax.jit(local, in_shardings=(everywhere, shared, everywhere), out_shardings=shared),
    )


class Walks:
    """Runs `begin(problem, *start)` and `advance(problem, walk, steps)` for `count` walks.

    Both forms give the same walks. The kernels must be hashable and long-lived, so that their
    compiled code is found again. Walks stay on the device; `read` fetches single fields. A walk has
    the fields `steps`, `best` (its lowest cost) and `best_step` (when it got there).
    """

    def __init__(self, begin: Kernel, advance: Kernel, problem: Any, count: int, vmap: bool) -> None:
        self.device, self._batch = placement.backend(), placement.current().batch
        self._mesh = placement.mesh_for(count) if vmap and self._batch is None else None
        self._plain, self._vmap = (begin, advance), vmap
        self._kernels = jitted(begin, advance, vmap, self.device == "cpu", self._mesh)
        self._wide_integers = compiling.has_wide_numbers(problem)
        alone = self.device == "cpu" and self._mesh is None and self._batch is None
        threads = min(count, placement.cores()) if alone else 1
        width = next(count // n for n in range(threads, 0, -1) if count % n == 0) if vmap else 1
        self._groups = [slice(i, i + width) if vmap else i for i in range(0, count, width)]
        self._width = width
        self._threads = placement.threads(threads) if threads > 1 else None
        self._walks: list[Any] = [None] * len(self._groups)
        self._starts: Sequence[NDArray] | None = None
        self.steps = self._earlier_steps = 0
        """Of all walks, since the first start."""
        self.replace_problem(problem)

    def replace_problem(self, problem: Any) -> None:
        """Use other tables of the same shapes and types."""
        with self._precision():
            self._problem = placement.on_every_device(problem, self._mesh) if self._batch is None else problem

    def _precision(self) -> contextlib.AbstractContextManager[Any]:
        # The setting holds for this thread and this block only, so the user's is untouched.
        return jax.enable_x64(self._wide_integers)

    def compile(self, starts: Sequence[NDArray]) -> None:
        """Compile for starts like these, which have one row for each walk."""
        start, (begin, advance) = [column[self._groups[0]] for column in starts], self._kernels
        if self._batch is not None:
            self._begin, self._advance = self._batch.prepare(self._plain, self._problem, start)
            return
        with self._precision():
            self._begin, self._advance = compiling.once(
                (self._kernels, compiling.signature(self._problem, start)),
                lambda: compiling.both(
                    begin.lower(self._problem, *start),
                    lambda walk: advance.lower(self._problem, walk, np.uint32(0)),
                ),
            )

    def restart(self, starts: Sequence[NDArray]) -> None:
        """Have the next `advance` begin each walk anew from its row of `starts`."""
        self._starts, self._earlier_steps = starts, self.steps

    def advance(self, steps: int) -> None:
        starts, self._starts = self._starts, None

        def run(group: slice | int, walk: Any) -> Any:
            if self._batch is not None:
                return self._batch.advance((self._begin, self._advance), self._problem, starts, walk, steps)
            with self._precision():
                if starts is not None:
                    walk = self._begin(self._problem, *(column[group] for column in starts))
                return jax.block_until_ready(self._advance(self._problem, walk, np.uint32(steps)))

        self._walks = list((self._threads.map if self._threads else map)(run, self._groups, self._walks))
        self.steps = self._earlier_steps + int(self.read("steps").sum())

    def leader(self) -> tuple[int, Any]:
        """The best walk and its cost. The first to get there wins a tie, wherever the chunks end."""
        costs = self.read("best")
        index = int(np.lexsort((self.read("best_step"), costs))[0])
        return index, costs[index].item()

    def read(self, field: str) -> NDArray:
        """One field of every walk, stacked."""
        arrays = [np.asarray(getattr(walk, field)) for walk in self._walks]
        return np.concatenate(arrays) if self._vmap else np.array(arrays)

    def snapshot(self, index: int, fields: Iterable[str]) -> Callable[[], list[NDArray]]:
        """A function that fetches these fields of one walk, as they are now."""
        arrays = [getattr(self._walks[index // self._width], field) for field in fields]
        return lambda: [np.asarray(a)[index % self._width] if self._vmap else np.asarray(a) for a in arrays]

    def close(self) -> None:
        if self._threads:
            self._threads.shutdown()
