"""The walks of many problems in one `vmap`.

Each problem is solved on a thread of its own, by the usual host loop. A thread that needs its walks
advanced waits here. When all of them wait, those whose tables have one shape go in one call.
"""

import threading
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxopt_cells.devices import compiling
from jaxopt_cells.devices.caching import made_once
from jaxopt_kernels.loops.scalar import as_batch

Kernels = tuple[Callable[..., Any], Callable[..., Any]]


class _Request(NamedTuple):
    kernel: Any
    arguments: Any  # with one row for each walk
    answer: Future


@made_once
def stacked(kernels: Kernels) -> tuple[Any, Any]:
    """The kernels for walks that each have their own tables and their own number of steps."""
    return jax.jit(jax.vmap(kernels[0])), jax.jit(as_batch(kernels[1], (0, 0, 0)))


def _repeated(tables: Any, rows: int) -> Any:
    return jax.tree.map(lambda leaf: np.broadcast_to(leaf, (rows, *np.shape(leaf))), tables)


class Batch:
    """Every call is filled up to `width` problems, so that a shape compiles once."""

    def __init__(self, width: int) -> None:
        self.width = width
        self._lock = threading.Lock()
        self._working = 0
        self._waiting: list[_Request] = []

    @contextmanager
    def member(self) -> Iterator[None]:
        """The others wait for a thread while it is in this block."""
        with self._lock:
            self._working += 1
        try:
            yield
        finally:
            with self._lock:
                self._working -= 1
                self._run_if_all_wait()

    def prepare(self, kernels: Kernels, tables: Any, starts: Sequence[Any]) -> tuple[Any, Any]:
        def make() -> tuple[Any, Any]:
            (begin, advance), rows = stacked(kernels), self.width * len(starts[0])
            wide, first = _repeated((tables, [column[0] for column in starts]), rows)
            steps = np.zeros(rows, np.uint32)
            return compiling.both(begin.lower(wide, *first), lambda walks: advance.lower(wide, walks, steps))

        with jax.enable_x64(compiling.has_wide_numbers(tables)):
            return compiling.once((kernels, self.width, compiling.signature(tables, starts)), make)

    def advance(self, compiled: tuple[Any, Any], tables: Any, starts: Any, walks: Any, steps: int) -> Any:
        """The `walks`, or new ones from `starts`, after `steps` more."""
        rows = len(walks.steps if starts is None else starts[0])
        tables = _repeated(tables, rows)
        if starts is not None:
            walks = self._call(compiled[0], (tables, *starts))
        return self._call(compiled[1], (tables, walks, np.full(rows, steps, np.uint32)))

    def _call(self, kernel: Any, arguments: Any) -> Any:
        request = _Request(kernel, arguments, Future())
        with self._lock:
            self._waiting.append(request)
            self._run_if_all_wait()
        return request.answer.result()

    def _run_if_all_wait(self) -> None:
        if len(self._waiting) < self._working:
            return
        groups, self._waiting, waiting = defaultdict(list), [], self._waiting
        for request in waiting:
            groups[id(request.kernel)].append(request)
        for group in groups.values():
            try:
                for request, answer in zip(group, self._run(group), strict=False):
                    request.answer.set_result(answer)
            except Exception as error:
                for request in group:
                    request.answer.set_exception(error)

    def _run(self, group: list[_Request]) -> list[Any]:
        filled = [request.arguments for request in group] + [group[0].arguments] * (self.width - len(group))
        arguments = jax.tree.map(lambda *leaves: np.concatenate(leaves), *filled)
        with jax.enable_x64(compiling.has_wide_numbers(arguments[0])):
            leaves, tree = jax.tree.flatten(group[0].kernel(*arguments))
        return [
            jax.tree.unflatten(tree, own)
            for own in zip(*(np.split(np.asarray(a), self.width) for a in leaves), strict=True)
        ]
