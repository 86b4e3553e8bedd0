"""What a model tells of its real keys: how they become plans as arrays, and solutions, and back."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.schema import Solution


class Kernel(NamedTuple):
    """A function of tables and of keys shaped (members, size). Problems of one shape have equal kernels."""

    function: Callable[..., Any]
    static: tuple[Any, ...] = ()
    """Its first arguments."""

    def __call__(self, tables: Any, keys: Any) -> Any:
        return self.function(*self.static, tables, keys)


@dataclass(frozen=True, kw_only=True)
class Encoding:
    size: int
    tables: Callable[[], Any]
    """NumPy arrays, in the widest types that JAX has enabled."""
    values: Kernel
    """Gives the objective, with a penalty for broken rules."""
    plans: Kernel | None
    """Gives what `arrays` does, and `objective` and `violation`. Without it, plans are made on the host."""
    decode: Callable[[Any], Solution]
    encode: Callable[[Solution], NDArray | None]
    """Keys whose plan is this valid solution or is near it, if they can be told."""
    arrays: Callable[[Solution], dict[str, Any]]
    """The decisions and the terms of a completed solution."""
    operations: Sequence[int] = ()
    """If the first keys are priorities, for which start times will do: the operation of each."""
    jobs: Sequence[int] = ()
    """The job of each of those keys."""
    periods: int = 1
    """Into how many like rows the other keys fall."""


def schedule_arrays(rows: Iterable[Mapping[str, Any]], machines: Iterable[str]) -> dict[str, Any]:
    """`start`, `end` and `machine` of these operations. One that needs no machine has -1."""
    rows, number = list(rows), {name: index for index, name in enumerate(machines)}
    times = {key: np.array([row[key] for row in rows], float) for key in ("start", "end")}
    return times | {"machine": np.array([number.get(row["machine"], -1) for row in rows], np.int32)}


def rows_by_job(jobs: Iterable[Any], solution: Solution) -> list[Mapping[str, Any]]:
    """The solution's operations in the problem's order."""
    rows = {(row["job"], row["step"]): row for row in solution["operations"]}
    return [rows[job.name, step] for job in jobs for step in range(1, len(job.operations) + 1)]
