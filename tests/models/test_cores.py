"""With the settings that a result records, a run by iterations does not depend on the cores."""

import pytest

import jaxopt_cells as jc
from jaxopt_cells.devices import machine

SIZES = [
    ("flow-shop", {"parts": 40, "machines": 15, "cells": 0}),
    ("flow-shop", {}),
    ("job-shop", {}),
    ("agv-shop", {}),
    ("agv-shop", {"vehicles": 0}),
    ("shop", {"jobs": 8}),
    ("layout", {}),
    ("colouring", {}),
    ("cell-formation", {}),
]


@pytest.mark.wide
@pytest.mark.parametrize(("model", "size"), SIZES)
def test_the_cores_do_not_change_a_run_by_iterations(model, size, monkeypatch):
    problem, results, settings = jc.generate(model, **size), [], None
    for cores in (3, 1):
        monkeypatch.setattr(machine, "cores", lambda cores=cores: cores)
        results.append(jc.solve(problem, iterations=600, settings=settings))
        settings = results[0].settings
    assert (results[0].solution, results[0].evaluations) == (results[1].solution, results[1].evaluations)
