"""The checker's values under uncertain times, against closed forms and a plain replay."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import jaxopt_cells as jc
from jaxopt_cells.models.shop import outlook
from jaxopt_cells.models.shop.calendars import Calendar
from jaxopt_cells.models.shop.check import replay
from jaxopt_cells.models.shop.check.evaluation import evaluate
from jaxopt_cells.models.shop.check.plan import checked_plan
from jaxopt_cells.models.shop.check.working_hours import TabulatedHours, WorkingHours
from jaxopt_cells.models.shop.hours import Hours, merged
from tests.models.shop.uncertain_shops import at_confidence, made_fuzzy, planned_shops, replayed, with_keys


def lone(way, criterion, due=None, end=None, **keys):
    """A shop of one operation, and its plan."""
    problem = jc.Shop(
        jobs=[{"name": "J", "due": due, "operations": [{"machine": "M", **way}]}], criterion=criterion, **keys
    )
    row = {"job": "J", "step": 1, "machine": "M", "start": 0, "end": end or way["time"]}
    return problem, {"operations": [row]}


def evaluation(problem, solution):
    return evaluate(problem, checked_plan(problem, solution))


def lognormal(mean, cv):
    return stats.lognorm(math.sqrt(math.log1p(cv**2)), scale=mean / math.sqrt(1 + cv**2))


def expected_excess(mean, cv, due):
    sigma = math.sqrt(math.log1p(cv**2))
    above = math.log(mean / due) / sigma + sigma / 2
    return mean * stats.norm.cdf(above) - due * stats.norm.cdf(above - sigma)


@pytest.mark.parametrize("kind", ["expected", "chance", "budget"])
def test_the_reported_interval_covers_the_truth_as_often_as_it_says(kind):
    errors = []
    for mean in range(50, 350):
        criterion, truth = {
            "expected": lambda m=mean: ("expected", expected_excess(m, 0.3, m + 10)),
            "chance": lambda m=mean: ("chance=0.9", lognormal(m, 0.3).ppf(0.9) - m - 10),
            "budget": lambda m=mean: ("budget=5", lognormal(m, 0.3).cdf(m + 15)),
        }[kind]()
        found = evaluation(*lone({"time": mean}, criterion, due=mean + 10, cv=0.3))
        errors.append((found.objective - truth) / found.standard_error)
    assert 0.91 <= np.mean(np.abs(errors) < 1.96) <= 0.985
    assert 0.6 <= np.mean(np.abs(errors) < 1) <= 0.76
    assert abs(np.mean(errors)) < 0.2


def test_a_job_gets_its_chance_and_its_range_and_an_option_has_its_own_cv():
    found = evaluation(*lone({"time": 100, "cv": 0.5}, "expected", due=120, cv=0.1)).prospects
    assert found.on_time[0] == pytest.approx(lognormal(100, 0.5).cdf(120), abs=0.015)
    assert [found.low[0], found.high[0]] == pytest.approx(lognormal(100, 0.5).ppf([0.05, 0.95]), rel=0.03)
    certain = evaluation(*lone({"time": 100, "cv": 0}, "budget=100", cv=0.3))
    assert certain[:2] == (1, 0)


def test_an_extreme_confidence_gets_more_samples():
    found = evaluation(*lone({"time": 100}, "chance=0.999", cv=0.3))
    assert found.samples == 50_000
    assert found.objective == pytest.approx(lognormal(100, 0.3).ppf(0.999), abs=3 * found.standard_error)


def test_failures_come_only_in_work_and_their_repairs_use_open_time():
    machine = {"name": "M", "mtbf": 50, "mttr": 20}
    found = evaluation(*lone({"time": 100}, "expected", machines=[machine]))
    assert found.objective == pytest.approx(100 + 2 * 20, abs=3 * found.standard_error)
    assert found.standard_error == pytest.approx(math.sqrt(2 * 2 * 20**2 / 10_000), rel=0.05)
    closing = [machine | {"closed": [[100, 1100]]}]
    found = evaluation(*lone({"time": 100}, "expected", due=1099, machines=closing, objective="makespan"))
    assert found.prospects.on_time[0] == pytest.approx(math.exp(-2), abs=0.012)
    assert found.objective == pytest.approx(140 + 1000 * (1 - math.exp(-2)), abs=3 * found.standard_error)


@pytest.mark.parametrize(
    "number",
    [
        jc.fuzzy.Triangular(4, 10, 22),
        jc.fuzzy.Trapezoidal(-2, 8, 12, 15),
        jc.fuzzy.Normal(10, 4),
        jc.fuzzy.Bell(10, 3, 2),
        jc.fuzzy.Bell(10, 3, 0.7),
    ],
    ids=str,
)
def test_fuzzy_values_of_one_operation_are_those_of_its_credibility(number):
    def beyond(time):
        own = float(number.membership(time)) / 2
        return own if time > number.cut(1)[1] else 0.5 if time >= number.cut(1)[0] else 1 - own

    problem = jc.Shop(jobs=[{"name": "J", "due": 13, "operations": [{"machine": "M", "time": number}]}])
    plan = jc.solve(problem, iterations=0)
    parts = [(0, 4), (4, 8), (8, 10), (10, 12), (12, 13), (13, 15), (15, 22), (22, math.inf)]
    areas = [integrate.quad(beyond, *part)[0] for part in parts]
    assert plan.solution["operations"][0]["end"] == pytest.approx(sum(areas), rel=1e-7)
    found = evaluation(with_keys(problem, criterion="expected"), plan.solution)
    assert (found.objective, found.standard_error) == (pytest.approx(sum(areas[5:]), rel=1e-7), 0)
    assert found.prospects.on_time[0] == pytest.approx(1 - beyond(13), abs=1e-5)
    assert jc.check(with_keys(problem, criterion="budget=1"), plan) == pytest.approx(1 - beyond(14), abs=1e-9)
    assert jc.check(with_keys(problem, criterion="chance=0.95"), plan) == pytest.approx(
        number.cut(0.1)[1] - 13
    )


@pytest.mark.parametrize("uses_to_tabulate", [1, 100])
def test_a_chance_value_is_a_plain_replay_with_all_the_rules(uses_to_tabulate, monkeypatch):
    monkeypatch.setattr(replay, "_USES_TO_TABULATE", uses_to_tabulate)
    cases = list(planned_shops(range(uses_to_tabulate, uses_to_tabulate + 50), 7))
    assert len(cases) > 25
    for seed, crisp, solution in cases:
        for confidence in (0.13, 0.5, 0.75, 1):
            problem = made_fuzzy(crisp, seed, f"chance={confidence}")
            truth = replayed(problem, solution, at_confidence(confidence))[0]
            assert evaluation(problem, solution).objective == pytest.approx(truth, abs=1e-7), (
                seed,
                confidence,
            )


def test_the_expected_value_and_the_credibility_follow_from_the_chance_values():
    for seed, crisp, solution in planned_shops(range(3), 5):
        problem = made_fuzzy(crisp, seed, "expected")
        values = [replayed(problem, solution, at_confidence((i + 0.5) / 400))[0] for i in range(400)]
        steps = np.abs(np.diff(values)).sum() / 400
        assert jc.check(problem, solution) == pytest.approx(np.mean(values), abs=steps / 2 + 1e-9)
        budget = values[250] + 1e-6
        within = next((i for i, own in enumerate(values) if own > budget), 400) / 400
        credibility = jc.check(with_keys(problem, criterion=f"budget={budget}"), solution)
        assert credibility == pytest.approx(within, abs=1 / 400)


def test_a_jump_is_integrated_exactly():
    machines = [{"name": "M", "closed": [[math.pi * 4, 1000]]}]
    problem, plan = lone({"time": {"triangular": [4, 10, 16]}}, "expected", end=10, machines=machines)
    beyond = (16 - math.pi * 4) / 12
    assert jc.check(problem, plan) == pytest.approx(10 + beyond * (1000 - math.pi * 4), rel=1e-10)


@pytest.mark.parametrize("kind", [WorkingHours, TabulatedHours])
@pytest.mark.parametrize("closures", [0, 3, 32, 33])
@pytest.mark.parametrize("shifts", [(), ((0, 5), (9, 20), (160, 168)), ((7, 13), (31, 40))])
def test_work_is_done_when_the_calendar_of_the_search_says(kind, closures, shifts):
    random = np.random.default_rng(closures)
    hours = Hours(
        168 * bool(shifts), shifts, merged((50 * i + 3, 50 * i + 9 + i % 7) for i in range(closures))
    )
    own, calendar = kind(hours), Calendar(hours)
    for latest, pausable in [(2000, True), (2000, False), (20_000, True)]:
        ready, time = random.integers(2 * latest, size=200) / 2, random.integers(40, size=200) / 2
        truth = [
            calendar.work(r, t, pausable or t > hours.longest_stretch)[1]
            for r, t in zip(ready, time, strict=True)
        ]
        assert own.done(ready, time, pausable) == pytest.approx(truth)


def test_many_jobs_are_replayed_in_parts_with_the_same_figures(monkeypatch):
    monkeypatch.setattr(replay, "_MOST_NUMBERS", 700)
    found = evaluation(*lone({"time": 77}, "expected", due=90, cv=0.3))
    assert found.samples == 10_000
    assert found.objective == pytest.approx(expected_excess(77, 0.3, 90), abs=3 * found.standard_error)
    problem, plan = lone({"time": {"triangular": [4, 10, 24]}}, "expected", due=17, end=12)
    assert outlook.job_rows(problem, evaluation(problem, plan).prospects) == [
        {"job": "J", "on_time": 0.75, "finish_low": 4.6, "finish_high": 22.6}
    ]


def test_a_plan_must_be_valid_at_mean_times():
    problem, plan = lone({"time": {"triangular": [4, 10, 24]}}, "chance=0.9", end=10)
    with pytest.raises(jc.InvalidSolution, match="but takes 12"):
        jc.check(problem, plan)


FUZZY = {"triangular": [1, 2, 4]}


@pytest.mark.parametrize(
    ("way", "keys", "message"),
    [
        (
            {"time": FUZZY},
            {"cv": 0.1},
            r'jobs #1 "J", operations #1, time: is fuzzy, but the shop\'s cv is random',
        ),
        ({"time_each": FUZZY, "cv": 0.1}, {}, "time_each: is fuzzy, but the cv of jobs #1"),
        ({"time": FUZZY}, {"machines": [{"name": "M", "mtbf": 1, "mttr": 1}]}, 'the mtbf of machine "M"'),
        ({}, {"cv": -0.1}, "cv: must not be negative"),
        ({"cv": -1}, {}, "operations #1, cv: must not be negative"),
        ({}, {"cv": 30}, "cv: must be less than or equal to 3"),
        ({}, {"machines": [{"name": "M", "mtbf": 9}]}, 'machines #1 "M": has an "mtbf", but no "mttr"'),
        ({}, {"machines": [{"name": "M", "mttr": 9}]}, 'has an "mttr", but no "mtbf"'),
        ({}, {"machines": [{"name": "M", "mtbf": 0, "mttr": 1}]}, "mtbf: must be greater than 0"),
        ({}, {"cv": 0.1, "criterion": "chance=90"}, "criterion, confidence: must be less than or equal to 1"),
        ({}, {"cv": 0.1, "criterion": "chance=0"}, "criterion, confidence: must be greater than 0"),
        ({}, {"cv": 0.1, "criterion": "chance=1"}, "random times have no upper end"),
        ({}, {"cv": 0.1, "criterion": "chance"}, "criterion: must be like"),
        ({}, {"cv": 0.1, "criterion": "expectd"}, 'unknown criterion "expectd"'),
        ({}, {"cv": 0.1, "criterion": {"kind": "budget"}}, 'criterion: the key "budget" is missing'),
        ({}, {"criterion": "expected"}, "criterion: nothing in this shop is uncertain"),
        ({"time": {"triangular": [3, 2, 4]}}, {}, "operations #1, time: triangular: the points"),
        (
            {"time": {"bell": {"centre": 3, "width": 1, "slope": 0.5}}},
            {},
            "time: a bell has no expected value",
        ),
        (
            {"time": {"normal": {"centre": 3, "sigma": 1}}},
            {"criterion": "chance=1"},
            "time: has no upper end",
        ),
        ({"machine": None, "cv": 0.1, "options": [{"machine": "A"}]}, {}, "its cv belongs inside those"),
    ],
)
def test_bad_uncertainty_is_refused_with_its_place(way, keys, message):
    with pytest.raises(jc.InputError, match=message):
        jc.Shop(jobs=[{"name": "J", "operations": [{"machine": "M", **way}]}], **keys)
