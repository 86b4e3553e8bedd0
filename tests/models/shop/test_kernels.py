"""The shop's kernels against the host's exact timetable and the checker."""

import jax
import numpy as np
import pytest

import jaxopt_cells as jc
from jaxopt_cells.models.shop.arrays import Stretch, job_sinks
from jaxopt_cells.models.shop.auto.walker import Values, kernels, translator_for
from jaxopt_cells.models.shop.construct import first_timetable
from jaxopt_cells.models.shop.numbered import Works
from jaxopt_cells.models.shop.timetable import Timetable
from jaxopt_cells.search.annealing import cooling_rows
from jaxopt_cells.search.walks import jitted
from tests import kernel_checks
from tests.models.shop import shops


def walker(problem):
    first = first_timetable(works := Works(problem), None)
    translator, choices = translator_for(first, works.nodes), first.choices()
    prices = Values(translator.works, translator.unit).prices(
        is_window=False, has_options=translator.features.options
    )
    stretch = Stretch(translator, Timetable(works), [c.node for c in choices], job_sinks(works), prices)
    starts = [
        np.tile(stretch.row(choices), (2, 1)),
        cooling_rows(20, np.full(2, 0.1), 5000),
        np.uint32([5, 99]),
    ]
    return works, stretch, (*kernels(translator.features), stretch.floor, starts)


@pytest.mark.wide
@pytest.mark.parametrize(
    "features", [shops.FEATURES, [], ["workers", "counts"], ["setups", "branches"]], ids=str
)
def test_a_walks_plan_is_always_timed_as_the_host_times_it(features):
    works, stretch, (begin, advance, floor, starts) = walker(shops.awkward_shop(1, 30, features))
    begin, advance = jitted(begin, advance, False)
    walk, orders = begin(floor, *(column[0] for column in starts)), set()
    for _ in range(40):
        walk = advance(floor, walk, np.uint32(37))
        plan = jax.device_get(walk.plan)
        choices = stretch.choices(plan.order, plan.option, plan.trace.unit, plan.trace.crew)
        done = [choice.node for choice in choices]
        assert all(set(works.predecessors[node]) <= set(done[:place]) for place, node in enumerate(done))
        table = Timetable.of(works, choices)
        assert [table.slots[node].end for node in stretch.nodes] == plan.end[1 : works.nodes + 1].tolist()
        orders.add(tuple(done))
    assert len(orders) > 30


def test_the_walk_is_one_kernel_with_few_copies():
    """The copies that are meant are a few for each proposal, and none for each node."""
    kernel_checks.assert_one_kernel_without_copies(
        *walker(shops.awkward_shop(1, 30, shops.FEATURES))[2], largest=16, meant=15
    )


@pytest.mark.slow
def test_walks_agree_in_every_form_and_lower_for_cuda():
    arguments = walker(shops.awkward_shop(1, 30, shops.FEATURES))[2]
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
