"""The compiled searches for projects, and for shops without waiting or without buffers, against CP-SAT."""

import random

import pytest

import jaxopt_cells as jc


def no_wait(draw, jobs):
    def route():
        return [
            {"machine": name, "time": draw.randint(1, 20), "wait": draw.choice([0, 0, 2]), "max_wait": 0}
            for name in "ABC"
        ]

    return {"jobs": [{"name": str(number), "operations": route()} for number in range(jobs)]}


def blocking(draw, jobs):
    def route():
        keys = (
            {"time": draw.randint(1, 20) / 2, "wait": draw.choice([0, 0, 2]), "blocks": draw.random() < 0.8}
            for _ in "ABC"
        )
        return [{"machine": name, **own} for name, own in zip(draw.sample("ABC", 3), keys, strict=True)]

    return {
        "jobs": [
            {"name": str(number), "release": draw.choice([0, 0, 5]), "operations": route()}
            for number in range(jobs)
        ]
    }


def project(draw, jobs):
    def operation(step):
        return {
            "machine": draw.choice([None, None, "M"]),
            "worker": draw.choice([None, None, "W", "V"]),
            "time": draw.randint(0, 9),
            "wait": draw.choice([0, 0, 2]),
            "release": draw.choice([None, None, 6]),
            "needs": {"jig": draw.randint(1, 300), "W": draw.randint(0, 1)},
            "after": draw.sample(range(1, step), draw.randint(0, step - 1)),
        }

    return {
        "tools": [{"name": "jig", "count": 400}],
        "workers": [{"name": "W", "count": 2}],
        "jobs": [
            {
                "name": str(number),
                "after": ["0"] if number == 2 else [],
                "operations": [operation(step) for step in (1, 2, 3)],
            }
            for number in range(jobs - 2)
        ],
    }


@pytest.mark.parametrize("fields_of", [no_wait, blocking, project])
def test_small_shops_are_solved_to_their_optimum(fields_of):
    for seed in range(12):
        shop = jc.Shop(**fields_of(random.Random(seed), 5))
        result = jc.solve(shop, iterations=5000)
        assert result.objective == jc.solve(shop, "exact").objective, seed
        assert result.stopped_by == "bound" or result.settings["walks"]


@pytest.mark.parametrize("fields_of", [no_wait, blocking, project])
def test_a_run_repeats_and_goes_on_from_a_start(fields_of):
    shop = jc.Shop(**fields_of(random.Random(0), 14))
    first, second = (jc.solve(shop, iterations=300) for _ in range(2))
    assert first.solution == second.solution
    assert jc.solve(shop, start=first, iterations=3000).objective <= first.objective


@pytest.mark.parametrize(("fields_of", "jobs"), [(no_wait, 2), (no_wait, 3)])
def test_the_fewest_jobs(fields_of, jobs):
    shop = jc.Shop(**fields_of(random.Random(1), jobs))
    assert jc.solve(shop, iterations=500).objective == jc.solve(shop, "exact").objective
