"""Awkward random shops, and an optimum by brute force that shares no code with the package."""

import functools
import random
from fractions import Fraction

import jaxopt_cells as jc

TIMES = {
    "whole": [1, 2, 3, 5, 8, 13],
    "zeros": [0, 0, 1, 4, 7],
    "unit": [1],
    "fractions": [0.1, 0.25, 0.7, 1.5, 2, 1 / 3],
    "large": [3_000_000_001, 5_000_000_002, 7, 2**40 + 1],
    "irregular": [0.6180339887498949, 1234.5678901234567, 314.1592653589793, 1e-9],
}


def awkward_shop(seed, kind="whole", jobs=4, steps=3, machines=3, products=3):
    """Jobs of unlike lengths, with revisits, releases, loose jobs and products without parts."""
    draw, times = random.Random(seed), TIMES[kind]
    names = [f"P{i}" for i in range(draw.randint(0, products))]
    return jc.JobShop(
        assembly_stations=draw.randint(1, 3),
        products=[
            {"name": name, "assembly_time": draw.choice(times) * draw.choice([1, 2])} for name in names
        ],
        jobs=[
            {
                "name": f"J{j}",
                "product": draw.choice([*names, *names, None]),
                "release": draw.choice([0, 0, draw.choice(times)]),
                "operations": [
                    {"machine": f"M{draw.randrange(machines)}", "time": draw.choice(times)}
                    for _ in range(draw.randint(1, steps))
                ],
            }
            for j in range(jobs)
        ],
    )


def brute_force(problem):
    """The least makespan over every order of placing operations, and then assemblies."""
    jobs, machines = problem.jobs, problem.machines

    @functools.cache
    def assemble(waiting, free):
        return min(
            (
                assemble(
                    waiting[:i] + waiting[i + 1 :], tuple(sorted((max(free[0], ready) + time, *free[1:])))
                )
                for i, (ready, time) in enumerate(waiting)
            ),
            default=max(free),
        )

    @functools.cache
    def make(steps, ready, free):
        options = []
        for j, job in enumerate(jobs):
            if steps[j] < len(job.operations):
                operation = job.operations[steps[j]]
                m, time = machines.index(operation.machine), Fraction(operation.time)
                end = max(ready[j], free[m]) + time if time else ready[j]
                after = (*free[:m], end, *free[m + 1 :]) if time else free
                options.append(
                    make(
                        (*steps[:j], steps[j] + 1, *steps[j + 1 :]), (*ready[:j], end, *ready[j + 1 :]), after
                    )
                )
        if options:
            return min(options)
        waiting = tuple(
            (
                max([0, *(end for end, job in zip(ready, jobs, strict=True) if job.product == p.name)]),
                Fraction(p.assembly_time),
            )
            for p in problem.products
            if p.assembly_time
        )
        return max(*ready, assemble(waiting, (0,) * problem.assembly_stations))

    best = make((0,) * len(jobs), tuple(Fraction(job.release) for job in jobs), (0,) * len(machines))
    return int(best) if best == int(best) else float(best)
