"""Monte Carlo against closed forms and against a plain replay."""

import json
import math
from statistics import NormalDist

import jax
import numpy as np
import pytest

import jaxopt_cells as jc
from jaxopt_cells.models.agv_shop import replay as agv
from jaxopt_cells.models.cell_formation import replay as cells
from jaxopt_cells.models.job_shop.replay import precedences
from jaxopt_cells.models.monte_carlo.request import Request
from jaxopt_cells.models.monte_carlo.tally import Tally
from jaxopt_kernels import noise
from jaxopt_kernels.agv_shop.replay import objectives
from jaxopt_kernels.cell_formation.queues import utilisations
from jaxopt_kernels.loops.members import each_sample
from jaxopt_kernels.scheduling import replay
from tests import ROOT
from tests.kernel_checks import assert_lowers_for_cuda
from tests.models.agv_shop.shops import small_shop
from tests.models.flow_shop import shops as flow_shops
from tests.models.job_shop import shops as job_shops

EXAMPLES = ROOT / "examples"
SAMPLES = ROOT / "tests" / "samples" / "format1"


def planned(problem):
    return jc.solve(problem, iterations=0)


def chain(*times):
    return jc.JobShop(jobs=[{"name": "a", "operations": [{"machine": "m", "time": time} for time in times]}])


def factor(random, cv):
    sigma = math.sqrt(math.log1p(cv**2))
    return random.lognormal(-(sigma**2) / 2, sigma)


def assert_agrees(outcome, values):
    error = math.hypot(outcome.standard_error, np.std(values) / math.sqrt(len(values)))
    assert outcome.mean == pytest.approx(np.mean(values), abs=4 * error)
    assert outcome.standard_error * math.sqrt(outcome.samples) == pytest.approx(np.std(values), rel=0.1)


def test_one_time_is_lognormal():
    outcome = jc.simulate(chain(10), planned(chain(10)), samples=300_000, cv=0.5, deadline=12)
    logarithm = NormalDist(math.log(10) - math.log(1.25) / 2, math.sqrt(math.log(1.25)))
    assert outcome.probability == pytest.approx(logarithm.cdf(math.log(12)), abs=0.003)
    for share, value in outcome.quantiles.items():
        assert value == pytest.approx(math.exp(logarithm.inv_cdf(float(share))), rel=0.007)


def test_a_sum_of_times_has_the_summed_mean_and_variance():
    times = [3, 0.5, 8, 2, 40] * 8
    outcome = jc.simulate(chain(*times), planned(chain(*times)), samples=100_000, cv=0.3)
    assert outcome.mean == pytest.approx(sum(times), abs=4 * outcome.standard_error)
    assert outcome.standard_error == pytest.approx(0.3 * math.hypot(*times) / math.sqrt(100_000), rel=0.02)


@pytest.mark.parametrize("seed", range(8))
def test_without_variation_a_plan_replays_to_its_objective(seed):
    for problem in (
        job_shops.awkward_shop(seed),
        flow_shops.awkward_shop(seed, unit=0.1),
        small_shop(seed, jobs=5, steps=3, risks=True, unit=0.1 if seed % 2 else 1),
        small_shop(seed, jobs=5, steps=3, risks=True, objective="cost-time"),
    ):
        result = planned(problem)
        outcome = jc.simulate(problem, result, samples=100, cv=0, deadline=result.objective)
        assert [outcome.mean, *outcome.quantiles.values()] == pytest.approx([result.objective] * 4, rel=1e-12)
        assert (outcome.standard_error, outcome.probability) == (0, 1)


def test_a_job_shop_agrees_with_a_plain_replay():
    problem, random = jc.read(EXAMPLES / "bicycles.json"), np.random.default_rng(0)
    solution = planned(problem).solution

    def once():
        free = {job.name: job.release for job in problem.jobs}
        for row in sorted(solution["operations"] + solution["assemblies"], key=lambda row: row["start"]):
            parts = (
                [row["job"]]
                if "job" in row
                else [j.name for j in problem.jobs if j.product == row["product"]]
            )
            holds = [*parts, ("on", row.get("machine", row.get("station")))]
            end = max(free.get(name, 0) for name in holds) + (row["end"] - row["start"]) * factor(random, 0.3)
            free |= dict.fromkeys(holds, end)
        return max(free.values())

    assert_agrees(jc.simulate(problem, solution, cv=0.3), [once() for _ in range(2000)])


def test_a_flow_shop_agrees_with_the_checker_on_redrawn_problems():
    parts = [{"name": f"p{i}", "family": "ab"[i % 2], "plans": [{"m": 3 + i, "n": 7 - i}]} for i in range(4)]
    setups = [{"from": a, "to": b, "machine": m, "time": 6} for a, b in ("ab", "ba") for m in "mn"]
    fields, random = {"machines": [{"name": "m"}, {"name": "n"}]}, np.random.default_rng(0)
    problem = jc.FlowShop(**fields, parts=parts, setups=setups)
    solution = planned(problem).solution

    def once():
        drawn = [
            p | {"plans": [{m: t * factor(random, 0.4) for m, t in p["plans"][0].items()}]} for p in parts
        ]
        changes = [setup | {"time": 6 * factor(random, 0.4)} for setup in setups]
        return 1.0 * flow_shops.makespan_of(jc.FlowShop(**fields, parts=drawn, setups=changes), solution)

    assert_agrees(jc.simulate(problem, solution, cv=0.4), [once() for _ in range(1500)])


def test_vehicles_agree_with_a_plain_replay_that_minds_maintenance():
    problem, random = small_shop(3, jobs=4, steps=3, risks=True), np.random.default_rng(0)
    problem = jc.AgvShop(**problem.model_dump(by_alias=True) | {"min_reliability": 0})
    solution, care = planned(problem).solution, {v.name: v.maintenance for v in problem.vehicles}

    def once():
        free = {job.name: job.release for job in problem.jobs}
        for row in sorted(solution["operations"] + solution["legs"], key=lambda row: row["start"]):
            holds = [name for name in (row["job"], row.get("machine") or row["vehicle"]) if name]
            start, time = (
                max(free.get(name, 0) for name in holds),
                (row["end"] - row["start"]) * factor(random, 0.1),
            )
            for k in range(1, 50) if "vehicle" in row else ():
                opens, pause = k * care[row["vehicle"]].interval, care[row["vehicle"]].duration
                start = opens + pause if start < opens + pause and start + time > opens else start
            free |= dict.fromkeys(holds, start + time)
        return max(free.values())

    assert_agrees(jc.simulate(problem, solution), [once() for _ in range(1500)])


def test_failures_follow_each_jobs_reliability():
    problem = small_shop(1, jobs=5, steps=3, risks=True)
    result = planned(problem)
    details = jc.simulate(problem, result, samples=200_000, cv=0).details
    stated = [job["reliability"] for job in result.solution["jobs"]]
    assert min(stated) < 0.99
    assert [job["reliability"] for job in details["jobs"]] == pytest.approx(stated, abs=0.003)
    assert details["share_without_failure"] == pytest.approx(math.prod(stated), abs=0.004)


def test_a_wait_for_maintenance_that_the_plan_chose_is_kept():
    vehicle = {"name": "v", "maintenance": {"interval": 20, "duration": 2}}
    problem = jc.AgvShop(
        depot="d",
        stations=[{"name": "d"}, {"name": "s", "machines": ["m"]}],
        travel=[[0, 5], [5, 0]],
        vehicles=[vehicle],
        jobs=[{"name": "j", "operations": [{"options": [{"machine": "m", "time": 3}]}]}],
    )
    for start, replayed in (22, 30), (7, 8):
        leg = {
            "vehicle": "v",
            "job": "j",
            "step": 1,
            "from": "d",
            "to": "s",
            "start": start,
            "end": start + 5,
        }
        row = {"job": "j", "step": 1, "machine": "m", "start": start + 5, "end": start + 8}
        assert jc.simulate(problem, {"operations": [row], "legs": [leg]}, samples=10, cv=0).mean == replayed


def workshop():
    machines = [
        {"service_rate": 2},
        {"service_rate": 3, "mtbf": 10, "mttr": 4},
        {"service_rate": 0.9},
        {"service_rate": 1},
    ]
    problem = jc.CellFormation(
        cells=2,
        machines=[{"name": name} | fields for name, fields in zip("abcd", machines, strict=True)],
        parts=[
            {"name": "p", "arrival_rate": 1, "machines": list("abc")},
            {"name": "q", "arrival_rate": 0.4, "machines": ["a"]},
        ],
    )
    return problem, {"machines": {"a": 1, "b": 1, "c": 2, "d": 2}, "parts": {"p": 1, "q": 2}}


def test_queues_agree_with_m_m_1_and_with_pollaczek_khinchine():
    outcome = jc.simulate(*workshop(), samples=8000, cv=0.2)
    plain, broken, swamped, idle = outcome.details["machines"]
    assert outcome.mean == pytest.approx(outcome.objective, abs=4 * outcome.standard_error)
    assert plain["utilisation"] == pytest.approx(1 / 2, rel=0.005)
    assert plain["waiting_time"] == pytest.approx(0.7 / (2 - 1.4), rel=0.02)
    assert plain["queue_length"] == pytest.approx(0.7**2 / 0.3, rel=0.02)
    mean, square = 1.4 / 3, 2 * (1.4 / 3) ** 2 + 2 * 4**2 / (10 * 3)  # of a service with its repairs
    assert broken["waiting_time"] == pytest.approx(square / (2 * (1 - mean)), rel=0.04)
    assert (swamped["waiting_time"], idle["waiting_time"], idle["utilisation"]) == (None, 0, 0)
    assert "cv has no effect" in outcome.notes[0]


@pytest.mark.parametrize(
    ("demand", "figures"), [({"triangular": [10, 20, 50]}, [25, 11, 20, 47, 2 / 3]), (20, [20] * 4 + [1])]
)
def test_a_layout_gives_the_credibility_counterparts(demand, figures):
    problem = jc.Layout(
        grid={"rows": 1, "columns": 2},
        facilities=[{"name": "a"}, {"name": "b"}],
        products=[{"name": "p", "route": ["a", "b"], "demand": [demand]}],
    )
    outcome = jc.simulate(problem, {"periods": [{"a": 1, "b": 2}]}, deadline=30)
    assert [outcome.mean, *outcome.quantiles.values(), outcome.probability] == pytest.approx(
        figures, rel=1e-3
    )
    assert (outcome.measure, outcome.standard_error < 1e-3) == ("credibility", True)


@pytest.mark.parametrize("count", [1, 7, 1000, 131_071, 131_072, 500_000])
def test_the_tally_of_a_stream_is_that_of_the_whole(count):
    request = Request(samples=count, seed=0, deadline=1e9 + 1)
    values, tally = 1e9 + np.random.default_rng(0).exponential(size=count), Tally(request)
    for first in range(0, count, 2048):
        tally.add(values[first : first + 2048])
    found = tally.estimate()
    assert found.curve == pytest.approx(np.quantile(values, request.shares, method="inverted_cdf"), abs=0.01)
    assert found.mean == pytest.approx(values.mean(), abs=1e-6)
    assert found.standard_error == (pytest.approx(values.std(ddof=1) / count**0.5) if count > 1 else None)


def test_normal_noise_has_the_right_moments_and_keys_are_independent():
    first, second = (
        np.asarray(noise.normal(noise.fold_in(np.uint32([1, 2]), i), (10**6,)), float) for i in (0, 1)
    )
    assert [first.mean(), first.var(), (first**4).mean() / 3] == pytest.approx([0, 1, 1], abs=0.012)
    assert np.abs(np.corrcoef([first[1:], first[:-1], second[1:]]) - np.eye(3)).max() < 0.004


def test_the_seed_decides_the_figures():
    runs = [jc.simulate(chain(1, 2), planned(chain(1, 2)), samples=9000, seed=seed) for seed in (1, 1, 2)]
    assert runs[0].mean == runs[1].mean != runs[2].mean


def test_replays_lower_for_cuda():
    request, key, shop = Request(samples=1, seed=0), np.zeros(2, np.uint32), small_shop(0, risks=True)
    problem, design = workshop()
    cases = {
        replay.makespans: precedences(chain(1), planned(chain(1)).solution).steps(request),
        objectives: agv.tables(shop, planned(shop).solution, request),
        utilisations: cells.tables(problem, cells.completed(problem, design)["queues"]),
    }
    with jax.enable_x64(True):
        for kernel, tables in cases.items():
            assert_lowers_for_cuda(lambda t, k, kernel=kernel: each_sample(kernel, t, k, 256, 1), tables, key)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("colouring", {}, "nothing uncertain"),
        ("cell-formation-efficacy", {}, "needs a service_rate"),
        ("job-shop", {"samples": 0}, "samples: must be greater"),
        ("job-shop", {"cv": -1}, "cv: must not be negative"),
        ("job-shop", {"deadline": math.nan}, "deadline: must be a finite"),
        ("job-shop", {"device": "gpu"}, "no GPU"),
    ],
)
def test_bad_requests_are_refused(name, options, message):
    with pytest.raises(jc.InputError, match=message):
        jc.simulate(jc.read(SAMPLES / f"{name}.json"), SAMPLES / f"{name}.result.json", **options)


@pytest.mark.slow
def test_the_command_writes_figures_and_a_picture_and_refuses_a_broken_plan(cli, tmp_path):
    words = "simulate", SAMPLES / "job-shop.json"
    done = cli(
        *words,
        SAMPLES / "job-shop.result.json",
        "--samples",
        500,
        "--deadline",
        20,
        "--output",
        "o.json",
        "--plot",
        "o.png",
    )
    assert done.returncode == 0, done.stderr
    found = json.loads((tmp_path / "o.json").read_text())
    assert (found["samples"], list(found["quantiles"])) == (500, ["0.05", "0.5", "0.95"])
    assert {"mean", "standard_error", "probability"} <= set(found)
    assert (tmp_path / "o.png").stat().st_size > 5000
    (tmp_path / "bad.json").write_text('{"operations": []}')
    assert cli(*words, "bad.json").returncode == 1


def tight_fleet():
    """The only leg runs from 6 to 10, and the vehicle's maintenance is from 10 to 15."""
    problem = jc.AgvShop(
        objective="cost-time",
        depot="d",
        stations=[{"name": "d"}, {"name": "s", "machines": ["m"]}],
        travel=[[0, 4], [4, 0]],
        vehicles=[{"name": "v", "trip_cost": 1000, "maintenance": {"interval": 10, "duration": 5}}],
        jobs=[{"name": "j", "release": 6, "operations": [{"options": [{"machine": "m", "time": 3}]}]}],
    )
    return problem, jc.solve(problem, iterations=0)


def test_a_deadline_is_for_the_makespan_whatever_the_objective():
    problem, plan = tight_fleet()
    late, in_time = (jc.simulate(problem, plan, cv=0, deadline=deadline) for deadline in (12.9, 13))
    assert (plan.objective, late.probability, in_time.probability) == (506.5, 0, 1)
    assert (in_time.details["makespan"]["mean"], in_time.details["share_in_time_without_failure"]) == (13, 1)
    assert "probability of a makespan of at most 13: 1" in str(in_time)
    assert [axes.get_xlabel() for axes in in_time.plot().axes] == ["cost-time", "makespan"]
    assert in_time.notes == []


def test_the_jump_that_a_missed_gap_before_a_maintenance_causes_is_explained():
    """Half of the legs take longer than planned. Those wait until 15, so the job ends at 22, not at 13."""
    outcome = jc.simulate(*tight_fleet(), cv=0.001, deadline=14, samples=100_000)
    assert outcome.probability == pytest.approx(0.5, abs=0.01)
    assert outcome.details["makespan"]["mean"] == pytest.approx((13 + 22) / 2, abs=0.1)
    [note] = outcome.notes
    assert f"in {100 * (1 - outcome.probability):.3g}% of the samples" in note
    assert "planned to end at 10 with the maintenance at 10; the other samples have the mean 506.4" in note
