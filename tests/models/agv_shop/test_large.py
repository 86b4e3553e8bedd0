"""The sweeps of a large shop with costs, and the prices of a shop with a wide choice of machines."""

from functools import partial

import numpy as np
import pytest

import jaxopt_cells as jc
from jaxopt_cells.models.agv_shop import arrays
from jaxopt_cells.models.agv_shop.auto.nodes import Nodes
from jaxopt_cells.models.agv_shop.auto.population import Rows
from jaxopt_cells.models.agv_shop.auto.prices import regrets
from jaxopt_cells.models.agv_shop.construct import first_timetable
from jaxopt_cells.models.agv_shop.numbered import FleetData
from jaxopt_cells.models.agv_shop.timetable import candidate_of
from jaxopt_cells.search.annealing import cooling_rows
from jaxopt_kernels.agv_shop import sweep
from tests import kernel_checks
from tests.kernel_checks import on_the_host


def sweeps():
    shop = FleetData(jc.generate("agv-shop", jobs=17, vehicles=3))
    rows, first = Rows(shop), first_timetable(shop, None)
    plans, cooling = np.tile(rows.of_plan(first.plan()), (2, 1)), cooling_rows(50, np.full(2, 0.05), 9000)
    kernels = sweep.begin, partial(sweep.advance, features=rows.features)
    return shop, first, kernels, arrays.tables_of(shop), (plans, cooling, np.array([5, 77], np.uint32))


def test_a_sweep_knows_the_cost_of_its_plan_wherever_its_cursor_is():
    shop, first, kernels, tables, starts = sweeps()
    begin, advance = on_the_host(*kernels)
    walk, cursors = begin(tables, *(column[0] for column in starts)), []
    for _ in range(40):
        walk = advance(tables, walk, np.uint32(211))
        cursors.append(int(walk.cursor))
        plan = arrays.plan_of(shop, np.array(walk.best_order), np.array(walk.best_genes))
        assert candidate_of(shop, plan).objective == pytest.approx(float(walk.best), rel=1e-5)
    assert (min(cursors), max(cursors)) == (0, 80)
    assert walk.best < 0.97 * first.candidate().objective


@pytest.mark.slow
def test_a_sweep_is_the_same_in_chunks_and_in_a_batch():
    _, _, kernels, tables, starts = sweeps()
    kernel_checks.assert_forms_agree(*kernels, tables, starts, 400)


def test_prices_make_a_quick_machine_as_dear_as_a_slow_one_that_it_needs():
    operation, machine = np.repeat(np.arange(30), 3), np.tile([0, 1, 2], 30)
    assert regrets(operation, machine, np.tile([10, 20, 500], 30))[:3] == pytest.approx([0, 0, 9], abs=0.5)


def parallel_machines(machines):
    times = np.random.default_rng(machines).integers(10, 40, (5, 2, machines)).tolist()
    routes = [
        [{"options": [{"machine": m, "time": t} for m, t in enumerate(own)]} for own in job] for job in times
    ]
    return jc.AgvShop(jobs=[{"name": name, "operations": own} for name, own in enumerate(routes)])


@pytest.mark.parametrize("machines", [4, 5])
def test_both_sides_of_a_wide_choice_reach_the_optimum(machines):
    problem = parallel_machines(machines)
    assert Nodes(FleetData(problem)).is_priced == (machines == 5)
    assert jc.solve(problem, iterations=30_000).objective == jc.solve(problem, "exact").objective


def test_a_tolerance_opens_the_cheapest_options_and_never_none():
    nodes = Nodes(FleetData(parallel_machines(5)))
    counts = nodes.stop_options(np.array([0, 0.3, np.inf]))[:, 1:11] - nodes.first[:-1]
    assert counts[0].min() == 1
    assert counts[1].tolist() == (nodes.regret.reshape(10, 5) <= 0.3).sum(1).tolist()
    assert set(counts[2]) == {5}
