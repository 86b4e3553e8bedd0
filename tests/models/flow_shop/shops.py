"""Awkward random flow shops, and their makespans by a plain reading of the rules."""

import itertools
import random
from fractions import Fraction

import jaxopt_cells as jc


def awkward_shop(seed, parts=5, machines=4, families=3, unit=1, order="shared"):
    """With skips, empty plans, and setups that are missing, special, or shorter by a detour."""
    draw, names = random.Random(seed), [f"M{i}" for i in range(machines)]
    members = [f"F{draw.randrange(families)}" for _ in range(parts)]
    used = sorted(set(members))

    def plan():
        return {
            name: draw.choice([0, 1, 2, 5, 9]) * unit
            for name in draw.sample(names, draw.randint(0, machines))
        }

    return jc.FlowShop(
        family_order=order,
        machines=[{"name": name, "cell": f"C{i % 2}"} for i, name in enumerate(names)],
        parts=[
            {"name": f"P{i}", "family": family, "plans": [plan() for _ in range(draw.choice([1, 1, 2, 3]))]}
            for i, family in enumerate(members)
        ],
        setups=[
            {"from": a, "to": b, "machine": machine, "time": draw.choice([0, 1, 4, 20]) * unit}
            for a, b, machine in itertools.product([None, *used], used, [None, *names[:2]])
            if draw.random() < (0.3 if machine else 1 - seed % 2 / 4)
        ],
    )


def makespan(problem, sequence, orders=None):
    """`orders` has the families of each cell that does not follow the sequence."""
    setups = {(s.from_, s.to, s.machine): Fraction(str(s.time)) for s in problem.setups}
    done = [0] * len(sequence)
    for machine in problem.machines:
        now, last, name, queue = 0, None, machine.name, list(enumerate(sequence))
        if orders and machine.cell in orders:
            queue = [row for family in orders[machine.cell] for row in queue if row[1][0].family == family]
        for i, (part, plan) in queue:
            if plan.get(name):
                if part.family != last:
                    now += setups.get((last, part.family, name), setups.get((last, part.family, None), 0))
                done[i] = now = max(now, done[i]) + Fraction(str(plan[name]))
                last = part.family
    return max(done)


def makespan_of(problem, solution):
    parts = {part.name: part for part in problem.parts}
    sequence = [
        (parts[row["part"]], parts[row["part"]].plans[row["plan"] - 1]) for row in solution["sequence"]
    ]
    return makespan(problem, sequence, {o["cell"]: o["families"] for o in solution.get("family_orders", [])})


def brute_force(problem):
    free = (
        sorted({m.cell for m in problem.machines}, key=str)[1:] if problem.family_order == "by_cell" else []
    )
    return min(
        makespan(problem, list(zip(parts, plans, strict=True)), dict(zip(free, orders, strict=True)))
        for parts in itertools.permutations(problem.parts)
        if len(list(itertools.groupby(part.family for part in parts))) == len(problem.families)
        for plans in itertools.product(*(part.plans for part in parts))
        for orders in itertools.product(*(itertools.permutations(problem.families) for _ in free))
    )
