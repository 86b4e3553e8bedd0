"""Lower bounds on the makespan, in ticks."""

from collections import defaultdict

from jaxopt_cells.models.flow_shop.construct import first_sequence
from jaxopt_cells.models.flow_shop.numbered import GENERAL, FlowData
from jaxopt_cells.models.flow_shop.problem import FlowShop
from jaxopt_cells.models.record import Bounds


def all_bounds(problem: FlowShop) -> Bounds:
    shop = FlowData.of(problem)
    return {
        "lower": {name: shop.ticks.time(ticks) for name, ticks in lower_bounds(shop).items()},
        "upper": {"constructed": shop.candidate(first_sequence(shop, None)).objective},
    }


def lower_bounds(shop: FlowData) -> dict[str, int]:
    work = [sum(time for _, time in route) for route in shop.routes]
    least = [min(work[plan] for plan in shop.plans(part)) for part in range(shop.parts)]
    return {
        "part": max(least),
        "work": -(-sum(least) // shop.machines),
        "machine": _machine_bound(shop, work),
    }


def _machine_bound(shop: FlowData, work: list[int]) -> int:
    """Taillard's bound, on the load that no choice of plans avoids, with the setups that it needs."""
    head, tail, load = [shop.horizon] * shop.machines, [shop.horizon] * shop.machines, [0] * shop.machines
    certain: list[set[int]] = [set() for _ in load]
    for part in range(shop.parts):
        times = defaultdict(list)
        for plan in shop.plans(part):
            done = 0
            for machine, time in shop.routes[plan]:
                head[machine], tail[machine] = (
                    min(head[machine], done),
                    min(tail[machine], work[plan] - done - time),
                )
                times[machine].append(time)
                done += time
        for machine, options in times.items():
            if len(options) == len(shop.plans(part)):
                load[machine] += min(options)
                certain[machine].add(shop.family_of[shop.first_plan[part]])

    given: dict[tuple[int, int], dict[int, int]] = defaultdict(dict)
    for (machine, earlier, later), time in shop.setups.items():
        given[machine, later][earlier] = time

    def least_setups(machine: int, family: int) -> tuple[int, int]:
        """From any family or none, and from another family."""
        into = given[GENERAL, family] | given[machine, family]
        first = into.pop(0, 0)
        later = min(into.values(), default=first) if len(into) == len(shop.families) - 1 else 0
        return min(first, later), later

    general = {family: least_setups(GENERAL, family) for family in shop.families}
    special = {(machine, later) for machine, _, later in shop.setups}
    bound = 0
    for machine, families in enumerate(certain):
        if families:
            setups = [least_setups(machine, f) if (machine, f) in special else general[f] for f in families]
            # One family may be the machine's first, and be set up while its first part is on its way.
            saved = max(later - max(first, head[machine]) for first, later in setups)
            bound = max(bound, sum(later for _, later in setups) - saved + load[machine] + tail[machine])
    return bound
