from functools import partial

import pytest

from jaxopt_cells.api.solving import solve
from jaxopt_cells.designer import stages


@pytest.fixture
def uncompiled(monkeypatch):
    """Designs that compile nothing: small floors are exact, schedules are built, and none is replayed."""

    def quick(problem, **options):
        is_small = problem.model == "layout" and problem.locations <= 6
        return solve(problem, **options | {"time_limit": None, "iterations": int(is_small)})

    monkeypatch.setattr(stages, "solve", quick)
    monkeypatch.setattr(stages, "simulate", lambda *_, **__: None)
    return partial(stages.design, time_limit=10**4)
