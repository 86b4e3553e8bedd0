"""How much of a pool is in use over time, and a journal by which changes to lists are taken back."""

from bisect import bisect_left, bisect_right
from typing import Any


class Journal:
    def __init__(self) -> None:
        self._entries: list[tuple[list[Any], int, int, list[Any]]] = []

    def splice(self, items: list[Any], first: int, stop: int, new: list[Any]) -> None:
        self._entries.append((items, first, first + len(new), items[first:stop]))
        items[first:stop] = new

    def write(self, items: list[Any], place: int, value: Any) -> None:
        self._entries.append((items, place, place + 1, [items[place]]))
        items[place] = value

    def mark(self) -> int:
        return len(self._entries)

    def back_to(self, mark: int) -> None:
        entries = self._entries
        for _ in range(len(entries) - mark):
            items, first, stop, old = entries.pop()
            items[first:stop] = old

    def forget(self) -> None:
        self._entries.clear()


class Profile:
    """A step function: each level holds from its time to the next."""

    def __init__(self, size: int, journal: Journal) -> None:
        self._size, self._journal = size, journal
        self._times, self._levels = [-1], [0]

    def clash(self, first: int, stop: int, amount: int) -> int:
        """`first` if that much is free until `stop`, or else a later time before which no try can succeed."""
        times, levels, most = self._times, self._levels, self._size - amount
        place = bisect_left(times, stop) - 1
        while levels[place] <= most:
            if times[place] <= first:
                return first
            place -= 1
        return times[place + 1]

    def add(self, first: int, stop: int, amount: int) -> None:
        times, levels = self._times, self._levels
        begin, end = bisect_left(times, first), bisect_right(times, stop)
        inner = bisect_right(times, first), bisect_left(times, stop)
        steps = [(first, levels[inner[0] - 1] + amount)]
        steps += ((times[place], levels[place] + amount) for place in range(*inner))
        steps.append((stop, levels[end - 1]))
        if steps[-1][1] == steps[-2][1]:
            steps.pop()
        if steps[0][1] == levels[begin - 1]:
            steps.pop(0)
        self._journal.splice(times, begin, end, [time for time, _ in steps])
        self._journal.splice(levels, begin, end, [level for _, level in steps])
