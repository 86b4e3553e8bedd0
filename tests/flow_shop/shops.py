"""Awkward random flow shops, and their makespans by a plain reading of the rules."""

import itertools
import random
from fractions import Fraction

import jaxopt_cells as jc


def awkward_shop(seed, parts=5, machines=4, families=3, unit=1):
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


def makespan(problem, sequence):
    setups = {(s.from_, s.to, s.machine): Fraction(str(s.time)) for s in problem.setups}
    done = [0] * len(sequence)
    for machine in (machine.name for machine in problem.machines):
        now, last = 0, None
        for i, (part, plan) in enumerate(sequence):
            if plan.get(machine):
                if part.family != last:
                    now += setups.get((last, part.family, machine), setups.get((last, part.family, None), 0))
                done[i] = now = max(now, done[i]) + Fraction(str(plan[machine]))
                last = part.family
    return max(done)


def makespan_of(problem, solution):
    parts = {part.name: part for part in problem.parts}
    rows = solution["sequence"]
    return makespan(
        problem, [(parts[row["part"]], parts[row["part"]].plans[row["plan"] - 1]) for row in rows]
    )


def brute_force(problem):
    return min(
        makespan(problem, list(zip(parts, plans, strict=True)))
        for parts in itertools.permutations(problem.parts)
        if len(list(itertools.groupby(part.family for part in parts))) == len(problem.families)
        for plans in itertools.product(*(part.plans for part in parts))
    )
