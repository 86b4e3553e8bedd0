"""Which combinations of levels a tuning tries: an orthogonal array, or all of them."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.errors import InputError, unknown
from jaxopt_cells.core.limits import MAX_VARIANTS, refuse_above

_TIMES_IN_GF4 = np.array([[0, 0, 0, 0], [0, 1, 2, 3], [0, 2, 3, 1], [0, 3, 1, 2]])
_DIFFERENCES = np.array(
    [list(map(int, row)) for row in ("000000", "001122", "010212", "022110", "012021", "021201")]
)
"""Any two columns differ by 0, 1 and 2, modulo 3, equally often."""


def _linear(prime: int, digits: int) -> NDArray:
    """A row for each vector over the field, and a column for each direction."""
    vectors = np.array(list(itertools.product(range(prime), repeat=digits)))
    directions = [vector[::-1] for vector in vectors[1:] if vector[vector > 0][-1] == 1]
    return vectors @ np.array(directions).T % prime


def _l16(wide: int) -> NDArray:
    """`wide` columns of four levels. Each of the other five is split into three of two levels."""
    a, b = np.divmod(np.arange(16), 4)
    fours = [a, *(b ^ _TIMES_IN_GF4[factor, a] for factor in range(4))]
    twos = [
        bits for column in fours[wide:] for bits in (column >> 1, column & 1, (column >> 1) ^ (column & 1))
    ]
    return np.column_stack([*fours[:wide], *twos])


def _l18() -> NDArray:
    block, shift = np.divmod(np.arange(18), 3)
    return np.column_stack([block // 3, block % 3, (_DIFFERENCES[block] + shift[:, None]) % 3])


def arrays() -> Iterator[NDArray]:
    """The smallest first. Levels count from 0."""
    yield from (_linear(2, 2), _linear(2, 3), _linear(3, 2), *map(_l16, range(6)), _l18(), _linear(3, 3))


def design(kind: str, levels: Sequence[int]) -> tuple[str, NDArray]:
    """The design's name, and a row for each trial with the level of each factor.

    A factor with fewer levels than its column repeats its first ones, which keeps the effects apart.
    """
    if kind == "factorial":
        refuse_above(math.prod(levels), MAX_VARIANTS, "combinations")
        return "full factorial", np.array(list(itertools.product(*map(range, levels))))
    if kind != "taguchi":
        raise InputError(unknown("design", kind, ("taguchi", "factorial")))
    for array in arrays():
        free, taken = sorted(enumerate(array.max(0) + 1), key=lambda column: column[1]), []
        for count in levels:
            if fit := next((column for column in free if column[1] >= count), None):
                free.remove(fit)
                taken.append(fit[0])
        if len(taken) == len(levels):
            return f"L{len(array)}", array[:, taken] % levels
    raise InputError(
        f"no array up to L27 holds the levels {' x '.join(map(str, levels))}; try --design factorial"
    )
