"""The one-machine relaxation that bounds schedules and colourings alike."""

import heapq
from collections.abc import Iterable


def jackson(tasks: Iterable[tuple[int, int, int]]) -> int:
    """The optimum of one machine that may interrupt its tasks, each a (head, duration, tail)."""
    arrivals = sorted(tasks, reverse=True)
    running: list[tuple[int, int]] = []
    now = bound = 0
    while arrivals or running:
        if not running:
            now = max(now, arrivals[-1][0])
        while arrivals and arrivals[-1][0] <= now:
            _, duration, tail = arrivals.pop()
            heapq.heappush(running, (-tail, duration))
        urgency, left = heapq.heappop(running)
        worked = min(left, arrivals[-1][0] - now) if arrivals else left
        now += worked
        if worked < left:
            heapq.heappush(running, (urgency, left - worked))
        else:
            bound = max(bound, now - urgency)
    return bound
