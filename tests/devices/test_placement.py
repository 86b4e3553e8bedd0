"""Where each algorithm runs on a machine with a GPU, for which a stand-in takes the place."""

from contextlib import nullcontext
from types import SimpleNamespace

import jax
import pytest

import jaxopt_cells as jc
from jaxopt_cells.devices import placement
from jaxopt_cells.search import loop

GPU = SimpleNamespace(platform="gpu")


@pytest.fixture
def platforms(monkeypatch):
    """Gets the platform on which each search would compile. None does."""
    cpus, seen = jax.local_devices(backend="cpu"), []
    monkeypatch.setattr(jax, "local_devices", lambda backend=None: cpus if backend == "cpu" else [GPU])
    monkeypatch.setattr(jax, "default_device", lambda _: nullcontext())
    monkeypatch.setattr(loop, "launched", lambda *_: seen.append(placement.backend()))
    return seen


@pytest.mark.parametrize(
    ("model", "on_cpu", "on_gpu"),
    [
        ("job-shop", "auto exact", "hgapso"),
        ("colouring", "auto exact", "hgapso"),
        ("layout", "auto", "ga relax"),
        ("cell-formation", "auto exact", "ga mpso relax"),
        ("flow-shop", "auto sa exact", ""),
        ("agv-shop", "auto", "ga pso"),
    ],
)
def test_auto_follows_the_algorithm_and_a_named_device_is_obeyed(model, on_cpu, on_gpu, platforms):
    problem = jc.generate(model)
    for algorithm, best in (
        dict.fromkeys(on_cpu.split(), "cpu") | dict.fromkeys(on_gpu.split(), "gpu")
    ).items():
        for device in ("auto", "cpu", "gpu"):
            alone = jc.solve(problem, algorithm, iterations=0, device=device)
            [batched] = jc.solve_many([problem], algorithm, iterations=0, device=device)
            assert platforms[-2:] == [best if device == "auto" else device] * 2
            for result in (alone, batched):
                assert any("runs best on a CPU" in note for note in result.notes) == (
                    best == "cpu" != device == "gpu"
                )
