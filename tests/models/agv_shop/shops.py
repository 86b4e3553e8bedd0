"""Small random shops, and their optima by enumeration that shares nothing with the product."""

import itertools
import math

import numpy as np

import jaxopt_cells as jc


def small_shop(seed, *, jobs=2, steps=2, vehicles=2, objective="makespan", risks=False, unit=1):
    """With `risks`: second paths, failures, maintenance and a floor."""
    random = np.random.default_rng(seed)

    def between(low, high):
        return int(random.integers(low, high + 1))

    def operation():
        machines = random.choice(["A1", "A2", "B1", "C1"], between(1, 2), replace=False)
        return {"options": [{"machine": str(m), "time": between(1, 9) * unit} for m in machines]}

    def vehicle(number):
        fields = {"name": f"V{number}", "speed": 1 + number % 2, "capacity": 9 - 4 * (number % 2)}
        care = {"interval": between(12, 20) * unit, "duration": between(1, 4) * unit, "cost": 7}
        frail = {"failure": {"scale": 60 * unit, "shape": 2}, "maintenance": care}
        return fields | {"trip_cost": between(0, 9)} | (frail if risks else {})

    stations = {"dock": [], "A": ["A1", "A2"], "B": ["B1"], "C": ["C1"]}
    paths = []
    for a, b in itertools.permutations(stations, 2):  # times of 3 to 5 leave no shortcut
        paths.append(
            {"from": a, "to": b, "time": between(3, 5) * unit, "cost": 2, "reliability": 1 - 0.04 * risks}
        )
        paths += [{"from": a, "to": b, "time": 6 * unit, "cost": 3}] * risks
    return jc.AgvShop(
        objective=objective,
        min_reliability=0.93 * risks,
        depot="dock",
        stations=[{"name": name, "machines": machines} for name, machines in stations.items()],
        paths=paths,
        vehicles=[vehicle(number) for number in range(vehicles)],
        jobs=[
            {
                "name": f"J{number}",
                "release": between(0, 3) * unit,
                "weight": between(1, 9),
                "waiting_cost": between(0, 3),
                "operations": [operation() for _ in range(steps)],
            }
            for number in range(jobs)
        ],
    )


def optimum(problem):
    """Over every order of legs and operations. For shops without `risks`."""
    home = {machine: station.name for station in problem.stations for machine in station.machines}
    ways = {(path.from_, path.to): (path.time, path.cost) for path in problem.paths}
    ways |= {(station.name,) * 2: (0, 0) for station in problem.stations}
    seen = {}

    def replaced(row, index, value):
        return (*row[:index], value, *row[index + 1 :])

    def best(jobs, fleet, free):
        """A job is (step, ready, place, chosen option). Returns what is still to pay."""
        if (jobs, fleet, free) in seen:
            return seen[jobs, fleet, free]
        found, alpha = [], 0 if problem.objective == "makespan" else problem.alpha
        for j, (job, (step, ready, place, chosen)) in enumerate(zip(problem.jobs, jobs, strict=True)):
            for option in (
                [chosen] if chosen else job.operations[step].options if step < len(job.operations) else []
            ):
                goal, machine = home[option.machine], list(home).index(option.machine)
                if goal == place or not problem.vehicles:
                    end = max(ready, free[machine]) + option.time
                    rest = best(
                        replaced(jobs, j, (step + 1, end, goal, None)), fleet, replaced(free, machine, end)
                    )
                    found.append(rest + alpha * job.waiting_cost * (end - option.time - ready))
                    continue
                for v, (vehicle, (idle, parked)) in enumerate(zip(problem.vehicles, fleet, strict=True)):
                    if job.weight <= vehicle.capacity:
                        start = max(ready, idle + ways[parked, place][0] / vehicle.speed)
                        end = start + ways[place, goal][0] / vehicle.speed
                        cost = ways[parked, place][1] + ways[place, goal][1] + vehicle.trip_cost
                        rest = best(
                            replaced(jobs, j, (step, end, goal, option)),
                            replaced(fleet, v, (end, goal)),
                            free,
                        )
                        found.append(rest + alpha * (cost + job.waiting_cost * (start - ready)))
        ends = [ready for _, ready, _, _ in jobs]
        last = max(ends) if problem.objective == "makespan" else (1 - alpha) * math.fsum(ends) / len(ends)
        return seen.setdefault((jobs, fleet, free), min(found, default=last))

    start = tuple((0, job.release, "dock", None) for job in problem.jobs)
    return best(start, ((0, "dock"),) * len(problem.vehicles), (0,) * len(home))
