"""Many problems in one call, and one search on several devices."""

import json
import subprocess
import sys

import pytest

import jaxopt_cells as jc
from jaxopt_cells.devices import compiling
from jaxopt_cells.devices.placement import placed
from jaxopt_cells.search.launching import still_compiling


def shops(count):
    return [jc.generate("job-shop", jobs=9 + seed % 2, machines=10, seed=seed) for seed in range(count)]


def test_each_result_is_what_solve_gives_on_one_core_from_one_compilation():
    for thread in still_compiling():  # an earlier test's short time limit may have left one compiling
        thread.join()
    problems, before = shops(12), compiling.compilations()
    results = jc.solve_many(iter(problems), iterations=1500, seed=3)
    assert compiling.compilations() <= before + 2
    with placed(cores=1, one_of_many=True):
        assert [r.solution for r in results] == [
            jc.solve(p, iterations=1500, seed=3).solution for p in problems
        ]
    assert [jc.check(p, r) for p, r in zip(problems, results, strict=True)] == [r.objective for r in results]


def test_a_run_on_one_core_is_not_taken_for_one_of_many():
    [problem], options = shops(1), {"iterations": 30_000, "settings": {"walks": 1}}
    with placed(cores=1):
        alone = jc.solve(problem, **options)
    usual, [batched] = jc.solve(problem, **options), jc.solve_many([problem], **options)
    assert (alone.settings, alone.solution) == (usual.settings, usual.solution)
    assert alone.settings["walk_length"] < batched.settings["walk_length"]


def test_walks_in_a_batch_give_the_same_plans():
    problems = shops(7)
    settings = {"walk_length": 100, "population": 2}
    apart, together = (
        jc.solve_many(problems, settings=settings | {"vmap": v}, iterations=250) for v in (False, True)
    )
    assert [r.solution for r in together] == [r.solution for r in apart]


def test_models_may_be_mixed_and_the_list_may_be_empty():
    results = jc.solve_many([jc.generate("colouring", vertices=8), *shops(1)], iterations=0)
    assert [result.model for result in results] == ["colouring", "job-shop"]
    assert jc.solve_many([]) == []


@pytest.mark.parametrize(
    ("problems", "options", "message"),
    [
        (shops(1)[0], {}, "expected a list"),
        ([*shops(1), "shop.json"], {}, "problems #2: expected a problem"),
        (shops(1), {"settings": {"walk": 1}}, 'did you mean "walks"'),
        (shops(1), {"iterations": -1}, "iterations"),
        (shops(1), {"device": "gpu"}, "no GPU"),
        (shops(1), {"device": "tpu"}, "unknown device"),
    ],
)
def test_bad_input_is_refused(problems, options, message):
    with pytest.raises(jc.InputError, match=message):
        jc.solve_many(problems, **options)


def test_the_command_does_not_fall_back_from_a_missing_gpu(cli, tmp_path):
    jc.write(shops(1)[0], tmp_path / "shop.json")
    done = cli("solve", "shop.json", "--device", "gpu", "--output", "r.json")
    assert (done.returncode, "no GPU" in done.stderr, (tmp_path / "r.json").exists()) == (2, True, False)


ON_FOUR_DEVICES = """
import json, jax, jaxopt_cells as jc
from jaxopt_cells.devices import placement
from jaxopt_cells.search import generations, walks

spans = []
def watch(kind, array):
    close = kind.close
    kind.close = lambda self: spans.append(len(array(self).sharding.device_set)) or close(self)
watch(walks.BatchedWalks, lambda self: self._batch.walks.best)
watch(generations.Generations, lambda s: min(jax.tree.leaves(s._run), key=lambda a: a.is_fully_replicated))

cases = [
    (jc.generate("job-shop"), "auto", {"walks": 8, "vmap": True, "walk_length": 20, "population": 4}),
    (jc.generate("cell-formation", parts=20, machines=12), "ga", {"population": 16}),
]
found = []
for problem, algorithm, settings in cases:
    for count in (4, 1):
        with placement.placed(devices=tuple(jax.devices()[:count]), cores=1):
            found.append(jc.solve(problem, algorithm, settings=settings, iterations=45).solution)
print(json.dumps([spans, found]))
"""


@pytest.mark.slow
def test_walks_and_populations_are_sharded_and_give_the_same_plans(environment):
    forced = environment | {
        "XLA_FLAGS": "--xla_force_host_platform_device_count=4",
    }
    done = subprocess.run([sys.executable, "-c", ON_FOUR_DEVICES], env=forced, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    spans, solutions = json.loads(done.stdout)
    assert (spans[:3], spans[-1]) == ([4, 1, 4], 1)
    assert solutions[0::2] == solutions[1::2]
