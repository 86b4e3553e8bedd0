"""A bound by shaving, after Carlier and Pinson, and Martin and Shmoys. It needs only NumPy.

Under a deadline each operation has a head, before which it cannot start, and a tail, which must follow it.
A probe supposes that an operation starts soon after its head. If edge finding refutes that, the head grows.
Time reversed, the same holds for tails. Once the windows refute themselves, no plan meets the deadline.
"""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.models.job_shop.numbered import Network

_LONGEST = 2**28  # of a plan, so that sums fit in int32
_FINEST = 2000  # no probe is narrower than this part of the deadline
_MOST_PAIRS = 10**5  # the machines, times the square of the longest queue
_PAIRS_IN_A_BATCH = 2**21  # the same, in all its probes


def shaved_bounds(
    network: Network, lowest: int, makespan: int, goes_on: Callable[[], bool], probes: bool = True
) -> Iterator[int]:
    """Rising bounds from about `lowest` up to `makespan`, in ticks, for as long as the work `goes_on`.

    The first come quickly, from edge finding alone. Without `probes` they are all.
    A shop with very long queues gets none.
    """
    if not 0 < network.machines * max(map(len, network.queues), default=0) ** 2 <= _MOST_PAIRS:
        return
    coarse, unit = network.coarsened(_LONGEST)
    shaver, low, high = _Shaver(coarse, goes_on), lowest // unit, -(-makespan // unit)
    for tighten in [shaver.propagated, shaver.shaved][: 1 + probes]:
        # Margins that hold under one deadline hold under every earlier one.
        margins, unrefuted = shaver.first_margins, high
        while low < unrefuted and goes_on():
            deadline = (low + unrefuted - 1) // 2
            if (tighter := tighten(margins, deadline)) is None:
                low = deadline + 1
                yield network.bound_from_coarsened(low, unit)
            else:
                margins, unrefuted = tighter, deadline


def _table(groups: list[list[int]], filler: int) -> NDArray:
    """A column for each group."""
    longest = max(map(len, groups))
    return np.array([[*group, *[filler] * (longest - len(group))] for group in groups]).T


class _Shaver:
    """Margins are the heads and then the tails, shaped (2, operations + 1). The last operation is a filler.

    Assemblies count only as tails.
    """

    def __init__(self, network: Network, goes_on: Callable[[], bool]) -> None:
        self._count = count = network.operations
        self._goes_on = goes_on
        self._time = np.array([*network.duration[:count], 0], np.int32)
        self.first_margins = np.array([[*own[:count], 0] for own in (network.head, network.tail)], np.int32)
        self._queues = _table(network.queues, count)
        self._routes = [_table([list(job[::way]) for job in network.jobs], count) for way in (1, -1)]
        self._batch = _PAIRS_IN_A_BATCH // (self._queues.size * len(self._queues))

    def propagated(self, margins: NDArray, deadline: int) -> NDArray | None:
        """The margins that follow without probes, or None if no plan meets the deadline."""
        tighter, refuted = self._settled(margins[None].copy(), None, deadline)
        return None if refuted[0] else tighter[0]

    def shaved(self, first: NDArray, deadline: int) -> NDArray | None:
        """The same with probes. One that fails is followed by a wider one, and others by a narrower one."""
        finest = deadline // _FINEST + 1
        widths = np.full((2, self._count), deadline // 8 + finest)
        while (margins := self.propagated(first, deadline)) is not None and self._goes_on():
            slack = (deadline - margins.sum(0) - self._time)[:-1]
            widths = np.maximum(np.minimum(widths, (slack + 1) // 2), finest)
            failed = self._failing_probes(margins, np.maximum(slack + 1 - widths, 0), deadline)
            if not failed.any() and (widths == finest).all():
                break
            first = margins + np.pad(widths * failed, [(0, 0), (0, 1)]).astype(np.int32)
            widths = np.where(failed, widths * 3 // 2 + 1, widths // 3)
        return margins

    def _failing_probes(self, margins: NDArray, squeezes: NDArray, deadline: int) -> NDArray:
        """By side and operation: whether no plan is left if the other side's margin grows by so much."""
        failed = np.zeros(2 * self._count, bool)
        for first in range(0, len(failed), self._batch):
            probes = np.arange(first, min(first + self._batch, len(failed)))
            side, operation = np.divmod(probes, self._count)
            supposed = np.repeat(margins[None], len(probes), 0)
            supposed[probes - first, 1 - side, operation] += squeezes[side, operation]
            failed[probes] = self._settled(supposed, margins, deadline)[1]
        return failed.reshape(2, -1)

    def _settled(self, margins: NDArray, before: NDArray | None, deadline: int) -> tuple[NDArray, NDArray]:
        """Tighten a stack of margins in place, and say which are refuted. `before` was settled already."""
        refuted, live = np.zeros(len(margins), bool), np.arange(len(margins))
        seen = np.broadcast_to(-1 if before is None else before, margins.shape)
        while len(live) and self._goes_on():
            own = self._along_jobs(margins[live])
            is_empty = (own.sum(1) + self._time > deadline).any(1)
            has_changed = (own != seen).any(1) & ~is_empty[:, None]
            probe, machine = np.nonzero(has_changed[:, self._queues].any(1))
            seen, tasks = own.copy(), self._queues[:, machine]
            for side in range(2):
                heads, ends_by = own[probe, side, tasks], deadline - own[probe, 1 - side, tasks]
                own[probe, side, tasks] = np.minimum(
                    _edge_finding(heads, ends_by, self._time[tasks]), deadline
                )
                own[:, side, -1] = 0
            margins[live], refuted[live] = own, is_empty
            is_moving = (own != seen).any((1, 2))
            live, seen = live[is_moving], seen[is_moving]
        return margins, refuted

    def _along_jobs(self, margins: NDArray) -> NDArray:
        for side, route in enumerate(self._routes):
            passed = self._time[route].cumsum(0, np.int32) - self._time[route]
            margins[:, side, route] = np.maximum.accumulate(margins[:, side, route] - passed, 1) + passed
        margins[:, :, -1] = 0
        return margins


def _edge_finding(heads: NDArray, ends_by: NDArray, times: NDArray) -> NDArray:
    """The new heads of each column's operations, which share a machine. Those of no time are fillers.

    Each operation stands for the set of all that must end by its own limit. Another that cannot end within
    that limit too must follow the whole set. So must it follow each that cannot start after its end.
    """
    order = np.argsort(heads, 0)
    head, limit, time = (np.take_along_axis(rows, order, 0) for rows in (heads, ends_by, times))
    # Tables are by operation in the order of their heads, by set, and by column.
    is_member = limit[:, None] <= limit
    must_precede = ((limit - time)[:, None] < head + time) & ~np.eye(len(head), dtype=bool)[:, :, None]
    work, ends = _work_from_each(is_member, head, time)
    earliest = ends.max(0)
    for row in range(1, len(ends)):
        np.maximum(ends[row], ends[row - 1], out=ends[row])
    follows = ~is_member & (np.maximum(ends, head[:, None] + work) + time[:, None] > limit)
    raised = np.maximum((follows * earliest).max(1), _work_from_each(must_precede, head, time)[1].max(0))
    is_overloaded = (earliest > limit).any(0)
    result = np.empty_like(heads)
    np.put_along_axis(result, order, np.where(is_overloaded, limit, np.maximum(head, raised)), 0)
    return result


def _work_from_each(is_member: NDArray, head: NDArray, time: NDArray) -> tuple[NDArray, NDArray]:
    """The work of a set's members from each operation on, and when that ends if a member begins it."""
    work = is_member * time[:, None]
    for row in reversed(range(len(work) - 1)):
        work[row] += work[row + 1]
    return work, (head[:, None] + work) * (is_member & (time > 0)[:, None])
