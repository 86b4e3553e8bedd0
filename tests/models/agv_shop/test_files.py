import copy
import math

import pytest

import jaxopt_cells as jc

SHOP = {
    "objective": "cost-time",
    "alpha": 0.25,
    "min_reliability": 0.9,
    "depot": "dock",
    "stations": [{"name": "dock"}, {"name": "hall", "machines": ["M1", "M2"]}],
    "paths": [
        {"from": "dock", "to": "hall", "time": 8, "cost": 20, "reliability": 0.97},
        {"from": "dock", "to": "hall", "time": 8, "reliability": 0.5},
        {"from": "hall", "to": "dock", "time": 4, "cost": 1},
    ],
    "vehicles": [
        {
            "name": "V",
            "speed": 2,
            "capacity": 5,
            "trip_cost": 100,
            "failure": {"scale": 100, "shape": 2},
            "maintenance": {"interval": 8, "duration": 2, "cost": 30},
        },
        {"name": "W", "capacity": 1},
    ],
    "jobs": [
        {"name": "a", "weight": 4, "operations": [{"options": [{"machine": "M1", "time": 12}]}]},
        {
            "name": "b",
            "release": 1,
            "waiting_cost": 3,
            "operations": [
                {"options": [{"machine": "M1", "time": 2}]},
                {"options": [{"machine": "M2", "time": 1}]},
            ],
        },
    ],
}
PLAN = {
    "operations": [
        {"job": "a", "step": 1, "machine": "M1", "start": 4, "end": 16},
        {"job": "b", "step": 1, "machine": "M1", "start": 16, "end": 18},
        {"job": "b", "step": 2, "machine": "M2", "start": 18, "end": 19},
    ],
    "legs": [
        {
            "vehicle": "V",
            "job": "a",
            "step": 1,
            "from": "dock",
            "to": "hall",
            "path": 1,
            "start": 0,
            "end": 4,
        },
        {
            "vehicle": "V",
            "job": None,
            "step": None,
            "from": "hall",
            "to": "dock",
            "path": 1,
            "start": 4,
            "end": 6,
        },
        {
            "vehicle": "V",
            "job": "b",
            "step": 1,
            "from": "dock",
            "to": "hall",
            "path": 1,
            "start": 10,
            "end": 14,
        },
    ],
}


def changed(document, path, change):
    """`change` updates the object at `path`. None removes it, and a list replaces it."""
    document = parent = copy.deepcopy(document)
    for key in path[:-1]:
        parent = parent[key]
    if change is None:
        del parent[path[-1]]
    else:
        parent[path[-1]] = parent[path[-1]] | change if isinstance(change, dict) else change
    return document


def test_the_cost_and_its_parts_match_a_calculation_on_paper():
    problem = jc.AgvShop(**SHOP)
    assert jc.check(problem, PLAN) == 0.25 * (200 + 41 + 30 + 3 * 11) + 0.75 * 17.5
    solution = jc.solve(problem, start=PLAN, iterations=0).solution
    assert solution["cost"].keys() == {"trips", "paths", "maintenance", "waiting", "total"}
    assert solution["jobs"][0]["reliability"] == pytest.approx(0.97 * math.exp(-(0.04**2)))


@pytest.mark.parametrize(
    ("path", "change", "message"),
    [
        (("operations", 2), None, "step 2 is missing"),
        (("operations", 2), {"step": 1}, "scheduled twice"),
        (("operations", 2), {"machine": "M1"}, "not one of its options"),
        (("operations", 2), {"end": 20}, "but takes 1"),
        (("operations", 2), {"start": 17, "end": 18}, "before step 1 ends"),
        (("operations", 1), {"start": 15, "end": 17}, "overlap on machine"),
        (("operations", 0), {"start": 3, "end": 15}, "before the job arrives"),
        (("legs", 0), None, "needs a leg"),
        (("legs", 0), {"vehicle": "X"}, "unknown vehicle"),
        (("legs", 0), {"step": None}, "both a job and a step"),
        (("legs", 0), {"to": "dock"}, "is wrong"),
        (("legs", 0), {"path": 3}, "does not exist"),
        (("legs", 0), {"path": 2}, "below the min_reliability"),
        (("legs", 0), {"end": 3}, "but takes 4"),
        (("legs", 1), None, 'then stands at "hall"'),
        (("legs", 1), {"start": 3, "end": 5}, "overlap on vehicle"),
        (("legs", 1), {"job": "b", "step": 2}, "before step 1 ends"),
        (("legs", 2), {"start": 6, "end": 10}, "maintenance is from 8 to 10"),
        (("legs", 2), {"start": 9, "end": 13}, "maintenance is from 8 to 10"),
        (("legs", 2), {"start": 0, "end": 4}, "before its release"),
    ],
)
def test_the_checker_rejects(path, change, message):
    with pytest.raises(jc.InvalidSolution, match=message):
        jc.check(jc.AgvShop(**SHOP), changed(PLAN, path, change))


def test_the_checker_rejects_an_overload():
    shop = changed(changed(SHOP, ("vehicles", 0), {"capacity": 3}), ("vehicles", 1), {"capacity": 9})
    with pytest.raises(jc.InvalidSolution, match="above the capacity 3"):
        jc.check(jc.AgvShop(**shop), PLAN)


@pytest.mark.parametrize(
    ("path", "change", "message"),
    [
        (("jobs", 1, "operations", 1), {"options": []}, '"b", operations #2, options: must not be empty'),
        (("stations", 1), {"machines": ["M1"]}, '"b", operations #2: the machine "M2" is in no station'),
        (("stations", 0), {"machines": ["M1"]}, 'already in "dock"'),
        (("paths",), [], '"a": step 1 needs a leg from "dock" to station "hall", but no path'),
        (("paths", 0), {"to": "hal"}, 'paths #1, to: unknown station "hal"; did you mean "hall"'),
        (("jobs", 0), {"weight": 6}, '"a": its weight 6 is too much for every vehicle'),
        (("vehicles", 0), {"speed": 1}, '"a".*path 1 takes vehicle "V" 8, and only 6 lies between'),
        (("vehicles", 0, "maintenance"), {"duration": 8}, '"V", maintenance: the duration must be shorter'),
        (("min_reliability",), 0.98, '"a": no paths and vehicles can deliver it.*the best is 0.968'),
        (("depot",), None, '"depot" is missing'),
        (("travel",), [[0, 1], [1]], "travel #2: expected 2 times"),
    ],
)
def test_bad_input_is_named(path, change, message):
    with pytest.raises(jc.InputError, match=message):
        jc.AgvShop(**changed(SHOP, path, change))


def test_a_travel_matrix_fills_in_only_the_missing_pairs():
    problem = jc.AgvShop(**changed(SHOP, ("paths", 2), None), travel=[[0, 99], [4, 0]])
    assert jc.check(problem, PLAN) == jc.check(jc.AgvShop(**SHOP), PLAN) - 0.25


@pytest.mark.parametrize(
    ("text", "machines"),
    [("2 2 1.5\n1 2 1 3 2 4\n1\n1 2 0.5\n", "12"), ("2 2\n1 2 0 3 1 4\n1 1 1 0.5", "01")],
)
def test_fjs_keeps_its_machine_numbers(tmp_path, text, machines):
    (tmp_path / "a.fjs").write_text(text)
    problem = jc.read(tmp_path / "a.fjs")
    assert problem.machines == tuple(machines)
    assert jc.solve(problem, "exact").objective == 3
    jc.write(problem, tmp_path / "b.fjs")
    assert jc.read(tmp_path / "b.fjs") == problem


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 2\n1 1 1 3\n", "is it cut off"),
        ("1 2\n1 0\n", "line 2.*options of job 1 step 1"),
        ("1 2\n1 1 3 3\n", "line 2.*machine 3"),
        ("1 2\n1 1 1 -3\n", "line 2.*negative"),
        ("1 2\n1 1 1 3 4\n", "one of its counts is wrong"),
        ("1 2\n1 1 1 3\n1 1 1 3\n", "line 3.*one job too many"),
        ("1000000000 2\n", "limit"),
    ],
)
def test_bad_fjs_is_named(tmp_path, text, message):
    (tmp_path / "a.fjs").write_text(text)
    with pytest.raises(jc.InputError, match=message):
        jc.read(tmp_path / "a.fjs")


def test_the_generator_keeps_to_the_published_ranges(tmp_path):
    problem = jc.generate("agv-shop", jobs=20, stations=10, vehicles=4, seed=2)
    for job in problem.jobs:
        assert [job.operations[i].options[0].machine for i in (0, 4)] == ["S1-1", "S10-1"]
        assert all(10 <= option.time <= 30 for step in job.operations for option in step.options)
    assert all(5 <= path.time <= 20 for path in problem.paths)
    jc.write(problem, tmp_path / "a.json")
    assert jc.read(tmp_path / "a.json") == problem
    with pytest.raises(jc.InputError, match=r"use \.json"):
        jc.write(problem, tmp_path / "a.fjs")


def test_the_chart_and_the_table_show_vehicles():
    result = jc.solve(jc.AgvShop(**changed(SHOP, ("vehicles", 1), None)), start=PLAN, iterations=0)
    figure = result.plot()
    assert [label.get_text() for label in figure.axes[0].get_yticklabels()] == ["M1", "M2", "V"]
    legend = [
        text.get_text()
        for box in [*figure.legends, figure.axes[0].get_legend()]
        if box
        for text in box.get_texts()
    ]
    assert {"empty run", "maintenance"} <= set(legend)
    assert result.to_frame()["vehicle"].count() == 3
    assert "cost 304 = trips 200 + paths 41 + maintenance 30 + waiting 33" in str(result)
