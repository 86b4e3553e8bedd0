"""The shop's kernels against the host's exact timetable and the checker."""

from types import SimpleNamespace

import jax
import numpy as np
import pytest

import jaxopt_cells as jc
from jaxopt_cells.models.shop.data import ShopData
from jaxopt_cells.models.shop.engines.anneal.tuning import TUNING
from jaxopt_cells.models.shop.engines.anneal.walker import (
    ScaledPrices,
    builder_for,
    choices_in_time,
    for_walks,
    walker_for,
)
from jaxopt_cells.models.shop.engines.arrays import Subproblem, job_sinks
from jaxopt_cells.models.shop.engines.dispatch import first_timetable
from jaxopt_cells.models.shop.timetable import Timetable
from jaxopt_cells.search.annealing import cooling_rows
from jaxopt_kernels.shop.decode import MOST_WITH_GAPS
from tests import kernel_checks
from tests.kernel_checks import on_the_host
from tests.models.shop import shops

WITH_GAPS = [name for name in shops.FEATURES if name not in ("shifts", "closed", "setups")]


def walker(problem):
    first = first_timetable(data := ShopData(problem), None)
    builder, choices = builder_for(first, data.nodes), first.choices()
    prices = ScaledPrices(builder.data, builder.unit).prices(
        is_window=False, has_options=builder.features.options
    )
    subproblem = Subproblem(builder, Timetable(data), [c.node for c in choices], job_sinks(data), prices)
    starts = [
        np.tile(subproblem.row(choices), (2, 1)),
        cooling_rows(20, np.full(2, 0.1), 5000),
        np.uint32([5, 99]),
    ]
    return data, subproblem, (*walker_for(for_walks(builder, subproblem.arrays), subproblem.arrays), starts)


@pytest.mark.wide
@pytest.mark.parametrize(
    ("features", "fills_gaps"),
    [
        (shops.FEATURES, False),
        (["setups", "branches"], False),
        (WITH_GAPS, True),
        ([], True),
        (["workers", "counts"], True),
        (["zero", "waits"], True),
    ],
    ids=str,
)
def test_a_walks_plan_is_always_timed_as_the_host_times_it(features, fills_gaps):
    data, subproblem, (begin, advance, arrays, starts) = walker(shops.awkward_shop(1, 30, features))
    begin, advance = on_the_host(begin, advance)
    walk, orders, has_filled_a_gap = begin(arrays, *(column[0] for column in starts)), set(), False

    def ends(choices):
        table = Timetable.of(data, choices)
        return [table.slots[node].end for node in subproblem.nodes]

    for _ in range(200):
        walk = advance(arrays, walk, np.uint32(37))
        plan = jax.device_get(walk.plan)
        units, found = (plan.trace.unit, plan.trace.crew), plan.end[1 : data.nodes + 1].tolist()
        choices = choices_in_time(subproblem, plan.order, plan.option, plan.end, *units)
        done = [choice.node for choice in choices]
        assert all(set(data.predecessors[node]) <= set(done[:place]) for place, node in enumerate(done))
        assert ends(choices) == found
        has_filled_a_gap |= ends(subproblem.choices(plan.order, plan.option, *units)) != found
        orders.add(tuple(done))
    assert len(orders) > 30
    assert has_filled_a_gap == fills_gaps


@pytest.mark.parametrize(
    ("term", "nodes", "entries", "fills_gaps"),
    [
        ("flow_time", TUNING.most_nodes_with_gaps, MOST_WITH_GAPS, True),
        ("flow_time", TUNING.most_nodes_with_gaps + 1, MOST_WITH_GAPS, False),
        ("flow_time", 5, 2 * MOST_WITH_GAPS, False),
        ("makespan", 5, 64, False),
    ],
)
def test_gaps_are_filled_for_the_jobs_of_a_small_shop(term, nodes, entries, fills_gaps):
    problem = jc.Shop(**shops.awkward_fields(1, nodes, []) | {"objective": {term: 1}})
    arrays = SimpleNamespace(nodes=SimpleNamespace(release=np.zeros(entries)))
    builder = builder_for(first_timetable(ShopData(problem), None), nodes)
    assert for_walks(builder, arrays).fills_gaps == fills_gaps


@pytest.mark.parametrize("features", [shops.FEATURES, WITH_GAPS], ids=["all", "with gaps"])
def test_the_walk_is_one_kernel_with_few_copies(features):
    """The copies that are meant are a few for each proposal, and none for each node."""
    kernel_checks.assert_no_copies(*walker(shops.awkward_shop(1, 30, features))[2], largest=165)


@pytest.mark.slow
@pytest.mark.parametrize("features", [shops.FEATURES, WITH_GAPS], ids=["all", "with gaps"])
def test_walks_agree_in_every_form_and_lower_for_cuda(features):
    arguments = walker(shops.awkward_shop(1, 30, features))[2]
    kernel_checks.assert_forms_agree(*arguments, steps=300)
    kernel_checks.assert_walks_lower_for_cuda(*arguments)


@pytest.mark.wide
@pytest.mark.parametrize("seed", range(4))
def test_the_batched_objective_is_the_checkers(seed):
    features = [name for name in shops.FEATURES if name not in ("limits", "fixed")]
    problem = shops.awkward_shop(seed, 9, features if seed % 2 == 0 else [])
    objective = jc.batched_objective(problem)
    keys = np.random.default_rng(seed).random((6, objective.size), np.float32)
    values = [jc.check(problem, objective.decode(row)) for row in keys]
    assert objective(keys).tolist() == pytest.approx(values)
    if seed:
        assert jax.vmap(objective)(keys).tolist() == pytest.approx(values)
