"""Small plants, and a plain reading of what a design must keep to."""

import json
import math
import random
from collections import Counter

import pytest

import jaxopt_cells as jc


def part(name, route, demand=(100,), each=1, **more):
    """`route` has a letter for each step."""
    return {
        "name": name,
        "demand": list(demand),
        "route": [{"machine": m, "time_each": each} for m in route],
        **more,
    }


def plant(parts, machines={}, **more):  # noqa: B006
    """`machines` has the keys of those that need any."""
    names = dict.fromkeys([*(step["machine"] for own in parts for step in own["route"]), *machines])
    listed = [{"name": name, **machines.get(name, {})} for name in names]
    return jc.Plant(**{"period_length": 1000, "machines": listed, "parts": parts} | more)


def awkward_plant(seed):
    """With twins that are nearly full, repeated visits, idle and fixed machines, and demands of 0."""
    draw = random.Random(seed)
    counts = {name: draw.choice([1, 1, 2, 3]) for name in "ABCD"[: draw.randint(2, 4)]}
    periods, places = draw.randint(1, 2), draw.sample(range(1, 13), sum(counts.values()))
    parts = [
        {
            "name": f"P{number}",
            "lot": draw.choice([None, 7, 12.5]),
            "unit_cost": draw.choice([0, 0.5, 2]),
            "demand": [draw.choice([0, 10, 25]) + (number == 0) for _ in range(periods)],
            "route": [
                {"machine": name, "time": draw.choice([0, 3]), "time_each": draw.choice([0, 1, 1.5])}
                for name in draw.choices(list(counts), k=draw.randint(1, 4))
            ],
        }
        for number in range(draw.randint(1, 9))
    ]
    machines = []
    for name, count in counts.items():
        own = [places.pop() for _ in range(count)]
        fixed = [place if draw.random() < 0.2 else None for place in own]
        machines.append(
            {
                "name": name,
                "count": count,
                "start_at": own,
                "fixed_at": fixed,
                "move_cost": draw.choice([0, 40]),
            }
        )
        machines[-1] |= draw.choice([{}, {"mtbf": 90, "mttr": 10}])
    transport = draw.choice(
        [{}, {"speed": 3}, {"vehicles": [{"name": "V", "speed": 2}], "depot": draw.choice(["A", 5])}]
    )
    grid = {"rows": 3, "columns": 4, "cell_width": 2.5}
    fields = {
        "machines": machines,
        "parts": parts,
        "grid": grid,
        "max_machines_per_cell": draw.choice([None, 2, 4]),
    }
    return jc.Plant(**fields | transport)


def families_in(design):
    """The machines of each cell."""
    cells = design.cells.solution["machines"]
    return sorted(sorted(name for name in cells if cells[name] == cell) for cell in set(cells.values()))


def read_folder(folder):
    """By stage, its problem and its result, once `check` has accepted them."""
    stages = {}
    for path in folder.glob("*.problem.json"):
        stage, problem = path.name.partition(".")[0], jc.read(path)
        result = json.loads((folder / f"{stage}.json").read_text(encoding="utf-8"))
        assert jc.check(problem, folder / f"{stage}.json") == pytest.approx(result["objective"])
        stages[stage] = problem, result["solution"]
    return stages


def assert_faithful(given, stages, period_length):
    """The stages state the plant, whose demands are crisp, and agree with each other."""
    types = {
        m.name if m.count == 1 else f"{m.name} {i + 1}": m for m in given.machines for i in range(m.count)
    }
    (cell_problem, cells), (layout, floors) = stages["cells"], stages["layout"]
    assert {f.name: f.group for f in layout.facilities} == {
        name: f"cell {cells['machines'][name]}" for name in types
    }
    assert max(Counter(cells["machines"].values()).values()) <= (given.max_machines_per_cell or math.inf)
    assert len(set(cells["machines"].values())) <= (given.cells or math.inf)
    busy, routes = Counter(), {}
    for own, product, visits in zip(given.parts, layout.products, cell_problem.parts, strict=True):
        assert (product.demand, product.unit_cost) == (own.demand, own.unit_cost)
        assert [types[name].name for name in product.route] == [step.machine for step in own.route]
        assert set(visits.machines) == set(routes.setdefault(own.name, product.route))
        for period, pieces in enumerate(own.demand):
            lots = math.ceil(pieces / (own.lot or pieces or 1))
            for name, step in zip(product.route, own.route, strict=True):
                busy[name, period] += lots * step.time + pieces * step.time_each
    for queue in cells["queues"]:
        machine = types[queue["machine"]]
        up = period_length * (machine.mtbf or 1) / ((machine.mtbf or 1) + (machine.mttr or 0))
        loads = [busy[queue["machine"], period] / up for period in range(given.periods)]
        assert max(loads) <= 1 + 1e-9
        assert queue["total_load"] / queue["effective_rate"] == pytest.approx(
            sum(loads) / len(loads), abs=1e-4
        )
    _assert_schedule(given, routes, layout.grid, floors["periods"][0], *stages["schedule"])


def _assert_schedule(given, routes, grid, places, problem, solution):
    def distance(a, b):
        (row, column), (down, across) = (divmod(places[name] - 1, grid.columns) for name in (a, b))
        return abs(row - down) * grid.cell_height + abs(column - across) * grid.cell_width

    assert problem.model == ("agv-shop" if given.vehicles else "shop")
    rows, expected = {(row["job"], row["step"]): row for row in solution["operations"]}, 0
    speed = given.vehicles[0].speed if given.vehicles else given.speed or 1
    for own in given.parts:
        left, route = own.demand[0], routes[own.name]
        for number in range(1, math.ceil(left / (own.lot or left or 1)) + 1):
            pieces, job = min(left, own.lot or left), f"{own.name} #{number}"
            left, expected = left - pieces, expected + len(route)
            for step, (name, work) in enumerate(zip(route, own.route, strict=True), 1):
                row = rows[job, step]
                assert row["machine"] == name
                assert row["end"] - row["start"] == pytest.approx(work.time + pieces * work.time_each)
                if before := rows.get((job, step - 1)):
                    assert row["start"] - before["end"] >= distance(before["machine"], name) / speed - 1e-3
    assert len(rows) == expected
