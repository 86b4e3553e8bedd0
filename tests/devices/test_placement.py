"""Where each algorithm runs on a machine with a GPU, for which a stand-in takes the place."""

import itertools
from contextlib import nullcontext
from types import SimpleNamespace

import jax
import pytest

import jaxopt_cells as jc
from jaxopt_cells.devices import placement
from jaxopt_cells.search import loop

GPU = SimpleNamespace(platform="gpu", memory_stats=dict)


@pytest.fixture
def platforms(monkeypatch):
    """Gets the platform on which each search would compile. None does."""
    cpus, seen = jax.local_devices(backend="cpu"), []
    monkeypatch.setattr(jax, "local_devices", lambda backend=None: cpus if backend == "cpu" else [GPU])
    monkeypatch.setattr(jax, "default_device", lambda _: nullcontext())

    def note_the_devices(*_):
        seen.append(
            "+".join([placement.backend(), *(own.platform for own in placement.current().accelerators)])
        )

    monkeypatch.setattr(loop, "launched", note_the_devices)
    return seen


@pytest.mark.parametrize(
    ("model", "on_cpu", "on_gpu", "on_both"),
    [
        ("job-shop", "exact", "hgapso", "auto"),
        ("colouring", "exact", "hgapso", "auto"),
        ("layout", "", "ga relax", "auto"),
        ("cell-formation", "exact", "ga mpso relax", "auto"),
        ("flow-shop", "sa exact", "", "auto"),
        ("agv-shop", "", "ga pso", "auto"),
        ("shop", "exact", "", "auto"),
    ],
)
def test_auto_follows_the_algorithm_and_a_named_device_is_obeyed(model, on_cpu, on_gpu, on_both, platforms):
    problem = jc.generate(model)
    for names, best in ((on_cpu, "cpu"), (on_gpu, "gpu"), (on_both, "cpu+gpu")):
        for algorithm, device in itertools.product(names.split(), ("auto", "cpu", "gpu")):
            alone = jc.solve(problem, algorithm, iterations=0, device=device)
            [batched] = jc.solve_many([problem], algorithm, iterations=0, device=device)
            wanted = {"auto": best, "cpu": "cpu", "gpu": best if "gpu" in best else "gpu"}[device]
            assert platforms[-2:] == [wanted, "cpu" if (best, device) == ("cpu+gpu", "auto") else wanted]
            for result in (alone, batched):
                assert any("runs best on a CPU" in note for note in result.notes) == (
                    best == "cpu" != device == "gpu"
                )
