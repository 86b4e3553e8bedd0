"""Flat tables whose lengths are powers of two, as the scalar kernels need them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def power_of_two(count: int, least: int = 64) -> int:
    """The lowest one above `count`. Small problems share one size, and so one compilation."""
    return max(1 << count.bit_length(), least)


def padded(values: Any, size: int, dtype: type, filler: float = 0) -> Any:
    table: NDArray = np.full(size, filler, dtype)
    table[: len(values)] = np.array(values, dtype)
    return table


def lists_of(owners: NDArray, items: NDArray, size: int) -> tuple[Any, Any, Any]:
    """Where each of `size` owners' items begin, the items, and their owners. `size` owns the padding."""
    order, length = np.argsort(owners, kind="stable"), power_of_two(len(items))
    first = np.searchsorted(owners[order], np.arange(size)).astype(np.uint32)
    return first, padded(items[order], length, np.uint32), padded(owners[order], length, np.uint32, size)
