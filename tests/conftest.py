import os
import subprocess
import sys
import tempfile
from contextlib import nullcontext

import pytest
from hypothesis import HealthCheck, settings

from tests.browser import chromium

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_configure(config):
    """All workers, and the commands that they start, share one compilation cache. Several runs may too."""
    if not hasattr(config, "workerinput"):
        folder = tempfile.TemporaryDirectory(prefix="jaxopt-cells-tests-", ignore_cleanup_errors=True)
        config.add_cleanup(folder.cleanup)
        home = os.environ.get("JAXOPT_CELLS_TEST_HOME", folder.name)
        os.environ["JAX_COMPILATION_CACHE_DIR"] = os.path.join(home, "jaxopt-cells")
        os.environ["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests in a browser are slow, and so are all but the first case of a `wide` one."""
    seen = set()
    for item in items:
        is_a_further_case = item.get_closest_marker("wide") and item.function in seen
        if is_a_further_case or "browser" in item.fixturenames:
            item.add_marker(pytest.mark.slow)
        seen.add(item.function)
    items.sort(key=lambda item: "notebooks" not in item.name)  # the longest must not be left to run alone


@pytest.fixture(scope="session")
def environment():
    """The environment of a user, in which the commands find the tests' cache by themselves."""
    own = {name: value for name, value in os.environ.items() if "_CACHE_" not in name}
    return own | {"XDG_CACHE_HOME": os.path.dirname(os.environ["JAX_COMPILATION_CACHE_DIR"])}


@pytest.fixture(scope="session")
def browser():
    if (started := chromium()) is None:
        assert "JAXOPT_CELLS_NEEDS_BROWSER" not in os.environ
        pytest.skip("needs chromium and chromedriver")
    with started:
        yield started


@pytest.fixture
def cli(tmp_path, environment):
    """Run the command in a process of its own, inside `tmp_path`."""

    def run(*words):
        command = [sys.executable, "-m", "jaxopt_cells", *map(str, words)]
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=200
        )

    return run


@pytest.fixture(params=["cpu", "emulated gpu"])
def form(request):
    """Runs a test on the code for each device."""
    from tests.emulation import as_on_a_gpu

    with nullcontext() if request.param == "cpu" else as_on_a_gpu():
        yield


@pytest.fixture
def retune(monkeypatch):
    """Change a search's tuned numbers for one test."""

    def change(tuning, **numbers):
        for name, number in numbers.items():
            assert hasattr(tuning, name)
            monkeypatch.setitem(vars(tuning), name, number)

    return change


@pytest.fixture(autouse=True)
def failures_are_errors(request, monkeypatch):
    """A solve survives a failing part with a warning, which would hide the fault from a test."""

    def raised(error, part):
        raise error

    if "test_failures" not in request.node.nodeid:
        monkeypatch.setattr("jaxopt_cells.search.failures.note_of", raised)
