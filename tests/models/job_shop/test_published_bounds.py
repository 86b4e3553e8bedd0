"""Every named bound against exact optima."""

import itertools

import pytest

import jaxopt_cells as jc
from tests.models.colouring.graphs import unit_shop
from tests.models.job_shop.shops import TIMES, awkward_shop, brute_force

OURS = ("job", "jackson", "stations")


def shop_of(*routes, **more):
    jobs = [
        {"name": number, "operations": [{"machine": machine, "time": 1} for machine in route]}
        for number, route in enumerate(routes)
    ]
    return jc.JobShop(jobs=jobs, **more)


def assert_enclose(problem, optimum):
    bounds, slack = jc.bounds(problem), 1e-12 * optimum
    assert {name: value for name, value in bounds["lower"].items() if value > optimum + slack} == {}
    assert {name: value for name, value in bounds["upper"].items() if value < optimum - slack} == {}
    assert jc.solve(problem, time_limit=0).bound >= max(bounds["lower"].values())
    for name in ("UB1", "UB2", "UB3"):
        assert bounds["upper"][name] <= bounds["upper"].get(f"{name} scaled", float("inf"))
    for name, value in bounds["lower"].items():
        assert value >= bounds["lower"].get(f"{name} scaled", 0)


@pytest.mark.wide
@pytest.mark.parametrize("kind", TIMES)
def test_the_bounds_enclose_the_optimum_of_awkward_shops(kind):
    for seed in range(60):
        problem = awkward_shop(seed, kind)
        assert_enclose(problem, brute_force(problem))


def test_the_bounds_enclose_the_optimum_of_unit_assembly_shops_and_each_is_tight_somewhere():
    tight = set()
    for seed in range(150):
        problem = unit_shop(seed, products=4, parts=1 + seed % 2, steps=4, machines=2 + seed % 7)
        optimum = jc.solve(problem, "exact").objective
        assert_enclose(problem, optimum)
        tight |= {
            name for side in jc.bounds(problem).values() for name, value in side.items() if value == optimum
        }
    assert tight == {"LB1", "LB2", "LB3", "LB4", "LB5", "UB1", "UB2", "UB3", *OURS}


def test_a_worked_example():
    bounds = jc.bounds(shop_of("ABC", "AB", "BA", "A"))
    assert [bounds["lower"][f"LB{n}"] for n in (1, 2, 3, 4)] == [3, 4, 3, 3]
    assert bounds["upper"] == {"UB1": 8, "UB2": 6, "UB3": 6}


@pytest.mark.parametrize("routes", [("B", "AB", "C"), ("AB", "B", "C")])
def test_ub3_lets_the_job_with_more_of_its_work_done_go_first(routes):
    """Machine B waits for the job that is half done, and only then takes the other."""
    assert jc.bounds(shop_of(*routes))["upper"]["UB3"] == 3


def test_ub3_breaks_a_circle_of_waits():
    """Each job's first step would wait for the other's second."""
    assert jc.bounds(shop_of("AB", "BA"))["upper"]["UB3"] == 4


def test_routes_of_random_lengths_tell_the_upper_bounds_apart():
    problem = jc.generate("job-shop", jobs=80, machines=5, min_steps=2, max_steps=8, max_time=1)
    routes = [[step.machine for step in job.operations] for job in problem.jobs]
    assert {len(route) for route in routes} == set(range(2, 9))
    assert all(a != b for route in routes for a, b in itertools.pairwise(route))
    assert len(set(jc.bounds(problem)["upper"].values())) == 3
    for size, cause in (({"min_steps": 2}, "no effect"), ({"min_steps": 3, "max_steps": 2}, "more than")):
        with pytest.raises(jc.InputError, match=cause):
            jc.generate("job-shop", **size)


def test_conflicts_do_not_add_up_as_the_printed_lb3_would_have_them():
    """Each job of length 3 has a conflict at all 3 steps, but one delay settles them all."""
    problem = shop_of("ABC", "ABC")
    assert jc.bounds(problem)["lower"]["LB3"] == brute_force(problem) == 4


def test_machines_resolve_their_conflicts_at_once_unlike_in_the_printed_lb4():
    """Four jobs use two machines at each step, which would give 2 + (4 - 2)."""
    problem = shop_of("AB", "AB", "CD", "CD")
    assert jc.bounds(problem)["lower"]["LB4"] == brute_force(problem) == 3


def test_assembly_adds_nothing_when_the_longest_job_is_no_part():
    problem = shop_of("ABC", products=[{"name": "kit", "assembly_time": 1}])
    assert jc.bounds(problem)["lower"]["LB1"] == brute_force(problem) == 3
