import os
import subprocess
import sys

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def environment(tmp_path_factory):
    """The environment of a user whose caches are not the tester's own."""
    return os.environ | {"XDG_CACHE_HOME": str(tmp_path_factory.mktemp("cache"))}


@pytest.fixture
def cli(tmp_path, environment):
    """Run the command in a process of its own, inside `tmp_path`."""

    def run(*words):
        command = [sys.executable, "-m", "jaxopt_cells", *map(str, words)]
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=200
        )

    return run


@pytest.fixture
def retune(monkeypatch):
    """Change a search's tuned numbers for one test."""

    def change(tuning, **numbers):
        for name, number in numbers.items():
            assert hasattr(tuning, name)
            monkeypatch.setitem(vars(tuning), name, number)

    return change
