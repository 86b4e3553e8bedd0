"""Dispatching rules: which of the operations that wait for a machine goes next.

They are forms of apparent tardiness cost with setups (ATCS, after Lee, Bhaskaran and Pinedo). An operation's
urgency is its weight over its time, and falls exponentially with its slack and with its changeover.
"""

import heapq
import math
from collections import defaultdict
from typing import NamedTuple

from jaxopt_cells.models.shop.data import ShopData

_FAMILIES_COMPARED = 12  # with more waiting, only the machine's own and the most urgent one are
_WORK_AHEAD = 0.3  # the share of a job's remaining work that counts into an operation's time
_HARD = 1000  # how much more a deadline or a fixed start weighs than a due date


class Rule(NamedTuple):
    lead: float
    """How much time is allowed for each unit of the work that is still to come."""
    foresight: float
    """The slack, in usual times, over which urgency falls by a factor of e. With 0, only slack counts."""
    loyalty: float
    """By how many such factors a changeover as long as a usual time lowers it."""


BY_GIVEN_STARTS = Rule(1, 0, 3)
"""For following a rough plan, whose starts then stand in for the latest ones."""


def rules_for(data: ShopData) -> list[Rule]:
    """The likeliest first."""
    by_slack = [Rule(2, 0, 2), Rule(1, 0, 8), Rule(4, 0, 0.5)]
    by_cost = [
        Rule(4, 8, 2),
        Rule(2, 3, 1),
        Rule(6, 20, 4),
        Rule(3, 8, 0.5),
        Rule(1.5, 1.5, 4),
        Rule(8, 8, 2),
    ]
    if data.weights.keys() & {"tardiness", "late_jobs", "flow_time"} and not data.has_limits:
        return by_cost + by_slack
    return by_slack + by_cost


class Urgencies:
    """For each node, when it should start at the latest, and the logarithm of its time over its weight."""

    def __init__(self, data: ShopData, rule: Rule) -> None:
        self.data, self.rule = data, rule
        time, usual = data.least_time, data.usual_time
        due, weight = [math.inf] * data.nodes, [0.0] * data.nodes
        # Jobs without a date of their own are due together, after those that have one.
        dates = [date for job in data.jobs for date in (job.due, job.deadline) if date is not None]
        undated = max(dates + data.release) + 2 * rule.lead * max(data.tail) if dates or data.fixed else 0
        follows_dues = bool(data.weights.keys() & {"tardiness", "late_jobs", "max_tardiness"})
        for job in data.jobs:
            due[job.last] = job.due if follows_dues and job.due is not None else undated
            weight[job.last] = float(job.weight)
            if job.deadline is not None and job.deadline <= due[job.last]:
                due[job.last], weight[job.last] = job.deadline, _HARD * (1 + float(job.weight))
        self.latest = [0.0] * data.nodes
        for node in reversed(data.in_order):
            for later in data.successors[node]:
                due[node], weight[node] = min(due[node], self.latest[later]), max(weight[node], weight[later])
            self.latest[node] = (
                due[node] - data.wait[node] - (rule.lead if data.needs_units[node] else 1) * time[node]
            )
            if node in data.fixed:
                self.latest[node], weight[node] = data.release[node], _HARD * (1 + weight[node])
        self.burden = [
            math.log((own + _WORK_AHEAD * tail + 1e-3 * usual) / (share or 1e-9))
            for own, tail, share in zip(time, data.tail, weight, strict=True)
        ]


class _FamilyQueue:
    """Slack shrinks alike for all, so nodes that have some keep their order, as do those that have none."""

    def __init__(self) -> None:
        self.early: list[tuple[float, int]] = []
        self.urgent: list[tuple[float, int]] = []


class Queue:
    """The nodes that wait for one machine. A node may wait for several, and is skipped once it is `taken`."""

    def __init__(self, machine: str, urgencies: Urgencies, taken: list[bool]) -> None:
        self._machine, self._urgencies, self._taken = machine, urgencies, taken
        data, rule = urgencies.data, urgencies.rule
        self._scale = (rule.foresight or 1) * data.usual_time
        self._families: dict[int, _FamilyQueue] = defaultdict(_FamilyQueue)
        self._all = _FamilyQueue()

    def add(self, node: int) -> None:
        urgencies = self._urgencies
        burden = urgencies.burden[node] if urgencies.rule.foresight else 0
        entry = burden + urgencies.latest[node] / self._scale, node
        heapq.heappush(self._all.early, entry)
        if urgencies.data.has_setups:
            heapq.heappush(self._families[urgencies.data.family[node]].early, entry)

    def next(self, now: int, family: int) -> int | None:
        """The most urgent node for a unit that is set up for `family`."""
        data, leader = self._urgencies.data, self._top(self._all, now)
        if leader is None or not data.has_setups:
            return leader and leader[1]
        few = len(self._families) <= _FAMILIES_COMPARED
        price, best = self._urgencies.rule.loyalty / data.usual_time, (math.inf, leader[1])
        for other in list(self._families) if few else {family, data.family[leader[1]]}:
            if (top := self._top(self._families[other], now)) is None:
                del self._families[other]
            else:
                best = min(best, (top[0] + price * data.setup(self._machine, family, other), top[1]))
        return best[1]

    def _top(self, queue: _FamilyQueue, now: int) -> tuple[float, int] | None:
        """The least negative logarithm of an urgency, and its node."""
        early, urgent, taken, urgencies = queue.early, queue.urgent, self._taken, self._urgencies
        while early and (
            taken[node := early[0][1]] or (urgencies.rule.foresight and urgencies.latest[node] <= now)
        ):
            heapq.heappop(early)
            if not taken[node]:
                heapq.heappush(urgent, (urgencies.burden[node], node))
        while urgent and taken[urgent[0][1]]:
            heapq.heappop(urgent)
        best = (early[0][0] - now / self._scale, early[0][1]) if early else None
        return urgent[0] if urgent and (best is None or urgent[0] < best) else best
