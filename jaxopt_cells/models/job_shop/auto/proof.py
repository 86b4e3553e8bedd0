"""A short exact search for small shops, so that `auto` can stop early with a proof.

It needs only NumPy, so a toy shop is solved before JAX has compiled anything.
"""

import contextlib

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.models.job_shop.numbered import NONE, Network, Plan

_FAR = 2**61


class _OutOfEffort(Exception):
    pass


def close_gap(network: Network, lowest: int, makespan: int, passes: int) -> tuple[int, Plan | None]:
    """A bound of at least `lowest`, and the best plan found that is shorter than `makespan`.

    The effort is counted in `passes` of propagation, not in seconds, so the answer is repeatable.
    """
    coarse, unit = network.coarsened(_FAR // 2)
    prover, best, halve = _Prover(coarse, passes), None, False
    low, high = lowest // unit, -(-makespan // unit)
    with contextlib.suppress(_OutOfEffort):
        while low < high:
            # Asking for one less ends the proof, and halving copes with fine ticks.
            deadline = (low + high - 1) // 2 if halve else high - 1
            if (plan := prover.plan_by(deadline)) is None:
                low = deadline + 1
            else:
                best, high = plan, coarse.makespan(plan)
            halve = not halve
    return max(lowest, network.bound_from_coarsened(low, unit)), best


class _Prover:
    """Branching on the order of pairs, with time windows tightened after each choice."""

    def __init__(self, network: Network, passes: int) -> None:
        self._network = network
        self._passes = passes
        self._duration = np.array(network.duration, np.int64)
        self._head = np.array(network.head, np.int64)
        self._tail = np.array(network.tail, np.int64)
        self._follows = np.zeros((network.tasks, network.tasks), bool)
        for task in reversed(range(network.tasks)):
            if (successor := network.successor[task]) != NONE:
                self._follows[task] = self._follows[successor]
                self._follows[task, successor] = True

    def plan_by(self, deadline: int, stations: tuple[int, ...] = ()) -> Plan | None:
        """A plan that ends by `deadline` with its first assemblies on `stations`, if there is one."""
        complete = len(stations) == len(self._network.assemblies)
        # The shop alone is often the obstacle, and finding that out spares every assignment.
        starts = self._starts(deadline, stations, branch=complete or not stations)
        if starts is None:
            return None
        if complete:
            return Plan(np.argsort(starts, kind="stable").tolist(), stations)
        # Stations are alike, so only the first unused one is tried.
        for station in reversed(range(min(max(stations, default=-1) + 2, self._network.stations))):
            if (plan := self.plan_by(deadline, (*stations, station))) is not None:
                return plan
        return None

    def _starts(self, deadline: int, stations: tuple[int, ...], branch: bool) -> NDArray | None:
        """Start times that meet the deadline if the assemblies without a station never wait."""
        network = self._network
        resource = network.machine + [network.machines + station for station in stations]
        resource += range(-1, len(resource) - network.tasks - 1, -1)
        rivals = np.equal.outer(resource, resource) & ~np.eye(network.tasks, dtype=bool)
        pending = [(self._follows.copy(), self._head, deadline - self._tail)]
        while pending:
            before, earliest, latest = pending.pop()
            if (tightened := self._tighten(rivals, before, earliest, latest)) is None:
                continue
            earliest, latest, slack = tightened
            first, second = np.nonzero(rivals & ~before & ~before.T)
            if not (branch and first.size):
                return earliest
            pair = np.argmin((slack[first, second] + 1.0) * (slack[second, first] + 1.0))
            orders = (first[pair], second[pair]), (second[pair], first[pair])
            for order in sorted(orders, key=slack.__getitem__):  # the roomier order is popped first
                chosen = before.copy()
                chosen[order] = True
                pending.append((chosen, earliest, latest))
        return None

    def _tighten(
        self, rivals: NDArray, before: NDArray, earliest: NDArray, latest: NDArray
    ) -> tuple[NDArray, NDArray, NDArray] | None:
        """Add forced orders to `before`, and give the windows and each order's slack, or None."""
        duration = self._duration
        while True:
            self._passes -= 1
            if self._passes < 0:
                raise _OutOfEffort
            slack = (latest - duration) - (earliest + duration)[:, None]
            before |= rivals & (slack.T < 0)
            if (earliest + duration > latest).any() or (before & before.T).any():
                return None
            # A task waits for each predecessor, and for the total of those on its own machine.
            queued = before & rivals
            first = np.where(queued, earliest[:, None], _FAR).min(0) * queued.any(0)
            starts = np.maximum((before * (earliest + duration)[:, None]).max(0), first + duration @ queued)
            last = np.where(queued, latest, -_FAR).max(1) - queued @ duration
            ends = np.where(before, latest - duration, _FAR).min(1)
            ends = np.minimum(ends, np.where(queued.any(1), last, _FAR))
            if (starts <= earliest).all() and (ends >= latest).all():
                return earliest, latest, slack
            earliest, latest = np.maximum(earliest, starts), np.minimum(latest, ends)
