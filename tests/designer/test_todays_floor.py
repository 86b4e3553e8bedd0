"""A proposal never costs more than leaving the machines where they are."""

import random

import pytest

import jaxopt_cells as jc


def tiny_plant(seed):
    draw = random.Random(seed)
    names, places = [f"m{number}" for number in range(draw.randint(2, 5))], draw.sample(range(1, 9), 5)
    machines = [
        {
            "name": name,
            "move_cost": draw.choice([0, 500, 5000]),
            draw.choice(["start_at"] * 3 + ["fixed_at"]): [place],
        }
        for name, place in zip(names, places, strict=False)
    ]
    routes = ([{"machine": name, "time": 1} for name in draw.sample(names, 2)] for _ in range(3))
    parts = [
        {"name": f"p{i}", "demand": [draw.randint(1, 30)], "route": route} for i, route in enumerate(routes)
    ]
    limits = draw.choice([{}, {"max_machines_per_cell": 3}, {"cells": 2}])
    return jc.Plant(
        machines=machines, parts=parts, period_length=2000, grid={"rows": 2, "columns": 4}, **limits
    )


@pytest.mark.wide
@pytest.mark.parametrize("seed", range(6))
def test_a_proposal_is_never_dearer_than_today(seed):
    design = jc.design(tiny_plant(seed), time_limit=1)
    proposal = design._proposal
    assert proposal.costs.total <= proposal.today.costs.total + 1e-9
    assert proposal.pays or not proposal.costs.moves.any()
    for name, result in proposal.results.items():
        assert jc.check(design.problems[name], result) == result.objective


def test_the_draft_of_a_killed_design_is_removed(tmp_path):
    (draft := tmp_path / ".draft-abcd_123").mkdir()
    (draft / "cells.json").write_text("{")
    jc.design(tiny_plant(0), tmp_path, time_limit=0)
    assert not list(tmp_path.glob(".draft*"))
