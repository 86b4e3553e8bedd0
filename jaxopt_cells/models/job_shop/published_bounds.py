"""The bounds of Daneshamooz and Behnamian, in forms that hold for every shop."""

import heapq
from collections import defaultdict, deque
from collections.abc import Callable, Iterable

from jaxopt_cells.models.job_shop.bounds import lower_bounds, readiness
from jaxopt_cells.models.job_shop.numbered import NONE, Network, Plan
from jaxopt_cells.models.job_shop.problem import JobShop
from jaxopt_cells.models.record import Bounds


def all_bounds(problem: JobShop) -> Bounds:
    """A "scaled" bound counts operations, and multiplies by the shortest or the longest time."""
    network = Network.of(problem)
    lower, upper = _lower(network), _upper(network)
    if network.tasks and network != (unit := network.unit()):
        shortest, longest = min(network.duration), max(network.duration)
        lower |= {f"{name} scaled": count * shortest for name, count in _lower(unit).items()}
        wait = network.latest_release
        upper |= {f"{name} scaled": wait + count * longest for name, count in _upper(unit).items()}
    sides = {"lower": lower | lower_bounds(network), "upper": upper}
    return {side: {name: network.ticks.time(t) for name, t in found.items()} for side, found in sides.items()}


def _lower(network: Network) -> dict[str, int]:
    head, duration, jobs = network.head, network.duration, network.jobs
    ends = [head[job[-1]] + duration[job[-1]] for job in jobs]
    after = [end - head[task] - duration[task] for job, end in zip(jobs, ends, strict=True) for task in job]
    steps: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for job in jobs:
        for step, task in enumerate(job):
            steps[step][network.machine[task]].append(task)

    def busiest(queues: Iterable[list[int]]) -> int:
        spans = (
            min(head[t] for t in q) + sum(duration[t] for t in q) + min(after[t] for t in q) for q in queues
        )
        return max(spans, default=0)

    shop = {
        "LB1": max(ends, default=0),
        "LB2": busiest(network.queues),
        "LB3": busiest(queue for queues in steps.values() for queue in queues.values()),
        "LB4": max(ends, default=0),
    }
    if jobs:
        sharing = min(-(-sum(map(len, queues.values())) // len(queues)) for queues in steps.values())
        last = [task for queue in steps[len(steps) - 1].values() for task in queue]
        queued = min(head[t] for t in last) + sum(sorted(duration[t] for t in last)[:sharing])
        shop["LB4"] = max(shop["LB4"], queued)
    if not network.assemblies:
        return shop
    times, stations = sorted(duration[network.operations :]), network.stations
    # A job that feeds no assembly may be the last to end.
    assembly = 0 if any(network.successor[job[-1]] == NONE for job in jobs) else times[0]
    work = max(-(-sum(times) // stations), sum(times[: -(-len(times) // stations)]))
    return {name: t + assembly for name, t in shop.items()} | {"LB5": min(readiness(network)[0]) + work}


def _upper(network: Network) -> dict[str, int]:
    stations = [0] * network.stations
    for time in sorted(network.duration[network.operations :], reverse=True):
        heapq.heapreplace(stations, stations[0] + time)

    def oriented(weight: Callable[[int, int], float]) -> int:
        """The lower weight goes first. It depends on the steps done and the job's steps."""
        weights = [weight(done, len(job)) for job in network.jobs for done in range(len(job))]
        ends = network.ends(Plan(_order_by(network, weights), []))
        return max([network.latest_release, *ends]) + max(stations, default=0)

    return {
        "UB1": oriented(lambda _, steps: steps),
        "UB2": oriented(lambda _, steps: 1 / steps),
        "UB3": oriented(lambda done, steps: -done / steps),
    }


def _order_by(network: Network, weights: list[float]) -> list[int]:
    """The operations, such that each machine takes its own by rising weight wherever the jobs allow that.

    Weights that fall along a job can close a circle of waits. The lightest operation whose job is ready
    then goes ahead of its turn.
    """
    queues = [deque(sorted(queue, key=weights.__getitem__)) for queue in network.queues]
    ready: set[int] = set()
    by_weight: list[tuple[float, int]] = []
    in_turn: list[int] = []
    placed: dict[int, None] = {}

    def make_ready(task: int) -> None:
        ready.add(task)
        heapq.heappush(by_weight, (weights[task], task))
        if queues[network.machine[task]][0] == task:
            in_turn.append(task)

    for job in network.jobs:
        make_ready(job[0])
    while ready:
        task = in_turn.pop() if in_turn else heapq.heappop(by_weight)[1]
        if task in placed:
            continue
        ready.remove(task)
        placed[task], queue = None, queues[network.machine[task]]
        while queue and queue[0] in placed:
            queue.popleft()
        if queue and queue[0] in ready:
            in_turn.append(queue[0])
        if 0 <= network.successor[task] < network.operations:
            make_ready(network.successor[task])
    return list(placed)
