"""The plans that come from prices."""

from itertools import accumulate

import numpy as np
import pytest

import jaxopt_cells as jc
from jaxopt_cells.models.shop.data import ShopData
from jaxopt_cells.models.shop.engines.anneal import starts
from jaxopt_cells.models.shop.engines.anneal.tuning import TUNING
from jaxopt_cells.models.shop.engines.anneal.walker import ScaledPrices
from jaxopt_cells.models.shop.engines.dispatch import dispatched_by, first_timetable, in_order_of
from jaxopt_cells.models.shop.engines.lagrangian import relaxation
from jaxopt_cells.models.shop.engines.lagrangian.tuning import RELAXATION
from tests.models.shop import shops


def rough_plans(problem, sweeps):
    first = first_timetable(data := ShopData(problem), None)
    prices = ScaledPrices(first.data).relaxation_prices()
    return data, list(relaxation.Relaxation(first, prices).rough_plans(sweeps, 0, np.random.default_rng(0)))


def test_a_job_alone_books_its_quickest_route_at_once():
    options = [{"machine": "slow", "time": 40}, {"machine": "quick", "time": 8}]
    steps = [{"machine": "saw", "time": 8, "wait": 16}, {"options": options}, {"machine": "saw", "time": 8}]
    data, found = rough_plans(jc.Shop(jobs=[{"name": "a", "due": 0, "release": 24, "operations": steps}]), 1)
    assert found[-1].options == [0, 1, 0]
    assert np.array(found[-1].starts) * float(data.ticks.length) == pytest.approx([24, 48, 56], abs=0.5)


def test_on_one_machine_prices_come_near_smiths_rule():
    random = np.random.default_rng(1)
    jobs = list(zip(random.integers(4, 20, 12).tolist(), random.integers(1, 9, 12).tolist(), strict=True))
    stated = [
        {"name": i, "weight": weight, "operations": [{"machine": "M", "time": time}]}
        for i, (time, weight) in enumerate(jobs)
    ]
    times, weights = zip(*sorted(jobs, key=lambda job: job[0] / job[1]), strict=True)
    optimum = np.dot(list(accumulate(times)), weights)
    data, found = rough_plans(jc.Shop(jobs=stated, objective="flow_time"), 200)
    assert optimum <= min(in_order_of(data, rough_plan).rank()[1] for rough_plan in found) <= 1.02 * optimum


def test_every_sketch_gives_valid_plans():
    features = [name for name in shops.FEATURES if name not in ("limits", "fixed")]
    for seed in range(12):
        problem = shops.awkward_shop(seed, operations=30, features=features)
        data, found = rough_plans(problem, 8)
        for table in (
            timed(data, rough_plan) for rough_plan in found for timed in (in_order_of, dispatched_by)
        ):
            assert jc.check(problem, table.solution()) == pytest.approx(float(table.rank()[1]))


def test_the_calendars_rows_count_open_ticks():
    data = ShopData(jc.generate("shop", jobs=10, seed=0))
    calendar = next(o.needs.calendar for own in data.options for o in own if not o.needs.calendar.always_open)
    bucket, edges = 7, 2048
    is_open = np.array([calendar.next_open(tick) == tick for tick in range(bucket * edges)])
    open_by, last_open, _ = relaxation.calendar_rows(calendar, bucket, edges)
    assert bucket * open_by == pytest.approx(np.cumsum([0, *is_open])[: bucket * edges : bucket])
    ends = np.maximum.accumulate(np.where(is_open, np.arange(1, len(is_open) + 1), 0))[
        bucket - 1 : -1 : bucket
    ]
    assert bucket * last_open[1:][ends > 0] == pytest.approx(ends[ends > 0])


@pytest.mark.parametrize(("steps", "sizes"), [(128, [128]), (129, [128, 1])])
def test_a_long_route_is_cut_into_trees(steps, sizes):
    problem = jc.Shop(jobs=[{"name": "a", "operations": [{"machine": "M", "time": 1}] * steps}])
    assert list(map(len, relaxation.trees_of(ShopData(problem))[0])) == sizes


@pytest.mark.slow
@pytest.mark.parametrize("most_nodes", [900, 100])
def test_the_relaxation_beats_dispatching_and_repeats(most_nodes, retune, monkeypatch):
    retune(TUNING, most_nodes=most_nodes, most_nodes_with_calendars=most_nodes)
    retune(RELAXATION, share=40, decisive_share=40)
    problem, offered = jc.generate("shop", jobs=100, load=1.0, seed=0), []
    monkeypatch.setattr(starts, "report", lambda table, _: offered.append(table.rank()[1]))
    first, again = (jc.solve(problem, iterations=2000, seed=3) for _ in range(2))
    assert first.solution == again.solution
    assert first.objective <= min(offered) < 0.9 * jc.solve(problem, iterations=0).objective


@pytest.mark.parametrize(
    ("jobs", "objective", "iterations", "uses_relaxation"),
    [
        (25, "flow_time", 10**6, True),
        (24, "flow_time", 10**6, False),
        (25, "makespan", 10**6, False),
        (25, "flow_time", 10**3, False),
    ],
)
def test_the_relaxation_is_used_only_where_it_pays(jobs, objective, iterations, uses_relaxation, monkeypatch):
    class Launched(Exception):
        pass

    def stop(self, *_):
        made(self, *_)
        raise Launched(self.uses_relaxation)

    made = starts.Starts.__init__
    monkeypatch.setattr(starts.Starts, "__init__", stop)
    stated = [
        {"name": i, "family": i % 2, "operations": [{"machine": "M", "time": 1 + i}]} for i in range(jobs)
    ]
    problem = jc.Shop(jobs=stated, objective=objective, setups=[{"from": "*", "to": 1, "time": 3}])
    with pytest.raises(Launched, match=str(uses_relaxation)):
        jc.solve(problem, iterations=iterations)
