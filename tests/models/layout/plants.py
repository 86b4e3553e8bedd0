"""Awkward random plants, and an optimum by brute force over the checker."""

import itertools
import random

import jaxopt_cells as jc

CRITERIA = [
    {"kind": "expected"},
    {"kind": "chance", "confidence": 0.85},
    {"kind": "chance", "confidence": 0.2},
    {"kind": "budget", "budget": 1},
]


def awkward_plant(seed, facilities=3, locations=4, periods=2, fuzzy=True, scale=1, criterion=None):
    """Asymmetric, with diagonals, pins, spare locations, a layout of today, and both routes and flows."""
    draw = random.Random(seed)
    names = [f"F{i}" for i in range(facilities)]

    def matrix(size, symmetric=False):
        rows = [[draw.choice([0, 1, 2, 5, 9]) for _ in range(size)] for _ in range(size)]
        return [
            [rows[max(i, j)][min(i, j)] if symmetric else rows[i][j] for j in range(size)]
            for i in range(size)
        ]

    def demand():
        peak = draw.randint(1, 20)
        forms = [
            {"triangular": [peak - 6, peak, peak + 9]},
            {"trapezoidal": [peak - 1, peak, peak + 2, peak + 20]},
            {"normal": {"centre": peak, "sigma": 4}},
            {"bell": {"centre": peak, "width": 2, "slope": 1.5}},
        ]
        return draw.choice([peak, *forms]) if fuzzy else peak

    today, pins = (
        draw.sample(range(1, locations + 1), facilities),
        draw.sample(range(1, locations + 1), facilities),
    )
    fields = {
        "distances": matrix(locations, seed % 3 == 0),
        "facilities": [
            {
                "name": name,
                "move_cost": draw.choice([0, 7, 30, 90]) * scale,
                "start_at": draw.choice([None, spot]),
                "fixed_at": pin if draw.random() < 0.15 else None,
            }
            for name, spot, pin in zip(names, today, pins, strict=True)
        ],
        "flows": [
            [[scale * f for f in row] for row in matrix(facilities)] for _ in range(periods * (seed % 2))
        ],
        "products": [
            {
                "name": f"P{i}",
                "route": draw.choices(names, k=draw.randint(2, 4)),
                "unit_cost": draw.choice([1, 2]) * scale,
                "demand": [demand() for _ in range(periods)],
            }
            for i in range(facilities)
        ],
    }
    if criterion and "budget" in criterion:
        typical = jc.solve(jc.Layout(**fields), time_limit=0).objective
        criterion = criterion | {"budget": typical * draw.choice([0.4, 0.7, 1])}
    return jc.Layout(**fields, criterion=criterion or {"kind": "expected"})


def brute_force(problem):
    names = [facility.name for facility in problem.facilities]
    arrangements = [
        dict(zip(names, spots, strict=True))
        for spots in itertools.permutations(range(1, problem.locations + 1), len(names))
        if all(
            facility.fixed_at in (None, spot)
            for facility, spot in zip(problem.facilities, spots, strict=True)
        )
    ]
    plans = itertools.product(arrangements, repeat=problem.periods)
    return (max if problem.criterion.kind == "budget" else min)(
        jc.check(problem, {"periods": p}) for p in plans
    )
