"""Groups of facilities on a grid: their pieces, and the fixed places that would split them."""

from collections import deque
from collections.abc import Collection, Iterator, Mapping
from functools import cache

from jaxopt_cells.core.errors import InputError, shown


@cache
def neighbours(rows: int, columns: int) -> tuple[tuple[int, ...], ...]:
    """By location, those that share an edge with it. All count from 0."""

    def beside(row: int, column: int) -> Iterator[int]:
        for down, across in ((row - 1, column), (row, column - 1), (row, column + 1), (row + 1, column)):
            if 0 <= down < rows and 0 <= across < columns:
                yield down * columns + across

    return tuple(tuple(beside(row, column)) for row in range(rows) for column in range(columns))


def pieces_of(locations: Collection[int], beside: tuple[tuple[int, ...], ...]) -> list[list[int]]:
    """The connected sets among these locations, the largest first."""
    left, pieces = set(locations), []
    for first in locations:
        if first in left:
            left.remove(first)
            pieces.append(piece := [first])
            for location in piece:
                reached = [other for other in beside[location] if other in left]
                left.difference_update(reached)
                piece += reached
    return sorted(pieces, key=len, reverse=True)


def bridges_from(
    origins: Collection[int],
    own: Collection[int],
    taken: Collection[int],
    beside: tuple[tuple[int, ...], ...],
) -> dict[int, tuple[int, int | None]]:
    """For each location that a group can reach: the fewest free ones on the way, and the one before it.

    The group has its `own` locations already, and cannot pass the others that are `taken`.
    """
    ways: dict[int, tuple[int, int | None]] = dict.fromkeys(origins, (0, None))
    queue = deque(origins)
    while queue:
        location = queue.popleft()
        for other in beside[location]:
            if other in ways or (other in taken and other not in own):
                continue
            ways[other] = ways[location][0] + (other not in own), location
            (queue.appendleft if other in own else queue.append)(other)
    return ways


def refuse_split_by_pins(
    group: str,
    pins: Mapping[int, str],
    movable: int,
    taken: Collection[int],
    beside: tuple[tuple[int, ...], ...],
) -> None:
    """`pins` are the group's fixed facilities by location, and `taken` are all fixed locations."""

    def fixed(location: int) -> str:
        return f"{shown(pins[location])} (fixed at {location + 1})"

    first = next(iter(pins))
    ways = bridges_from([first], pins, taken, beside)
    cause = f"the group {shown(group)} cannot be in one piece"
    for location in pins:
        if location not in ways:
            raise InputError(f"{cause}: other fixed facilities part {fixed(first)} from {fixed(location)}")
        if (needed := ways[location][0]) > movable:
            raise InputError(
                f"{cause}: joining {fixed(first)} to {fixed(location)} takes {needed} of its movable "
                f"facilities, but it has {movable}"
            )
    if (room := len(ways) - len(pins)) < movable:
        raise InputError(
            f"{cause}: other fixed facilities leave room for {room} of its {movable} movable ones "
            f"around {fixed(first)}"
        )
