"""The fleet's beam search, against plain Python."""

import jax
import numpy as np
import pytest

import jaxopt_cells as jc
from jaxopt_cells.models.agv_shop import arrays
from jaxopt_cells.models.agv_shop.auto import fleet
from jaxopt_cells.models.agv_shop.auto.beams import outlook_of
from jaxopt_cells.models.agv_shop.numbered import FleetData
from jaxopt_kernels.agv_shop import beam, beam_guide


@pytest.mark.parametrize("columns", [1, 2, 7])
def test_survivors_are_the_best_children_that_have_done_different_work(columns):
    random = np.random.default_rng(columns)
    guides = random.permutation(8 * columns).reshape(8, columns).astype(np.float32)
    guides[5], marks = np.inf, random.integers(11, size=guides.shape, dtype=np.uint32)
    children = [(row, column) for row in range(8) for column in np.argsort(guides[row])[:3] if row != 5]
    best_with_a_mark = {}
    for child in sorted(children, key=guides.__getitem__):
        best_with_a_mark.setdefault(marks[child], child)
    rows, chosen, is_alive = jax.device_get(jax.jit(beam._survivors)(guides, marks))
    assert list(zip(rows[is_alive], chosen[is_alive], strict=True)) == list(best_with_a_mark.values())[:8]


def plain_approaches(tables, usual, nodes, window, driver, children, row, column):
    size = len(window.job)
    for number, (parked, free) in enumerate(zip(nodes.parked[row], nodes.vehicles.free[row], strict=True)):
        if number == driver.number[row, 0] and children.moves[row, column]:
            parked, free = children.station[row, column], children.vehicle.free[row, column]
        times = [usual]
        for other, job in enumerate(window.job):
            can_lift = tables.jobs.weight[job] <= tables.fleet.capacity[number]
            if other != column and window.unfinished[row, other] and can_lift:
                pair = tables.fleet.layer[number] + tables.paths.stations * parked + window.place[row, other]
                run = tables.paths.empty_time[pair] / tables.fleet.speed[number]
                times.append(max(run, window.ready[row, other] - free) + 0.3 * usual * other / size)
        yield min(times) * driver.useful[row, number]


@pytest.mark.slow
def test_a_child_is_charged_for_each_vehicles_way_to_another_job():
    shop = FleetData(jc.generate("agv-shop", jobs=9, stations=6, vehicles=3))
    tables, features, outlook = arrays.tables_of(shop), arrays.features_of(shop), outlook_of(shop, 1, 0, 1)

    @jax.jit
    def some_levels_on(tables, outlook):
        start = beam.begin(tables, outlook, 4, len(shop.machines), 3)
        nodes = beam.advance(features, tables, outlook, start, 17).nodes
        window = beam._window(tables, outlook, nodes)
        driver = beam._first_free_vehicle(tables, nodes, window)
        state = nodes, window, driver, beam._children(features, tables, outlook, nodes, window, driver)
        return state, beam_guide._approaches(tables, outlook, *state)

    state, found = jax.device_get(some_levels_on(tables, outlook))
    assert len({tuple(done) for done in state[0].operation}) == 4
    for child in np.ndindex(found.shape):
        expected = sum(plain_approaches(tables, outlook.usual_leg, *state, *child))
        assert found[child] == pytest.approx(expected, rel=1e-5)
    assert len(np.unique(found)) > 9


@pytest.mark.slow
def test_a_run_by_iterations_does_not_depend_on_the_cores(monkeypatch):
    problem, results = jc.generate("agv-shop", jobs=30, stations=6, vehicles=3), []
    for count in (1, 3):
        monkeypatch.setattr(fleet, "cores", lambda count=count: count)
        results.append(jc.solve(problem, iterations=20_000, settings={"walks": 3}).solution)
    assert results[0] == results[1]
