"""Lower bounds on the makespan, in ticks."""

from collections import defaultdict
from itertools import accumulate

from jaxopt_cells.models.job_shop.numbered import NONE, Network
from jaxopt_cells.models.scheduling.one_machine import jackson


def lower_bounds(network: Network) -> dict[str, int]:
    head, duration, tail = network.head, network.duration, network.tail
    return {
        "job": max([network.latest_release, *map(sum, zip(head, duration, tail, strict=True))]),
        "jackson": max(
            (jackson((head[t], duration[t], tail[t]) for t in queue) for queue in network.queues), default=0
        ),
        "stations": _station_bound(network),
    }


def _station_bound(network: Network) -> int:
    """The stations share the work of the products that cannot be ready before some time."""
    if not network.assemblies:
        return 0
    ready, kth_ready = readiness(network)
    times = network.duration[network.operations :]
    stations, count = network.stations, len(times)
    by_readiness = sorted(zip(ready, times, strict=True))
    bound = max(start + time for start, time in by_readiness)
    # Either we know which products come late, or only that the shortest ones might.
    late_work = list(accumulate(time for _, time in reversed(by_readiness)))
    least_work = list(accumulate(sorted(times)))
    for starts, work in ((sorted(ready), late_work), (kth_ready, least_work)):
        total = [0, *accumulate(starts)]
        for k in range(count):
            used = min(stations, count - k)
            bound = max(bound, -(-(total[k + used] - total[k] + work[count - k - 1]) // used))
    bound = max(bound, kth_ready[0] + least_work[(count - 1) // stations])  # the fullest station
    if count > stations:  # some station takes two of the longest
        longest = sorted(times, reverse=True)
        bound = max(bound, kth_ready[0] + longest[stations - 1] + longest[stations])
    return bound


def readiness(network: Network) -> tuple[list[int], list[int]]:
    """The earliest that each product's parts can be done, and that any k products' can."""
    uses: dict[int, dict[int, list[tuple[int, int, int]]]] = defaultdict(lambda: defaultdict(list))
    for job in network.jobs:
        if (assembly := network.successor[job[-1]]) != NONE:
            for task in job:
                tail = network.tail[task] - network.duration[assembly]
                uses[network.machine[task]][assembly].append(
                    (network.head[task], network.duration[task], tail)
                )
    ready = network.head[network.operations :]
    kth_ready = [0] * len(ready)
    for products in uses.values():
        for assembly, tasks in products.items():
            ready[assembly - network.operations] = max(ready[assembly - network.operations], jackson(tasks))
        margin = sum(min(task[side] for tasks in products.values() for task in tasks) for side in (0, 2))
        loads = sorted(sum(task[1] for task in tasks) for tasks in products.values())
        for k, load in enumerate(accumulate(loads), len(ready) - len(loads)):
            kth_ready[k] = max(kth_ready[k], margin + load)
    return ready, list(map(max, kth_ready, sorted(ready)))
