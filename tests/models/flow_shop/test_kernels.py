"""The kernels against plain Python, and in each of their forms."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxopt_cells as jc
from jaxopt_cells.models.flow_shop import arrays
from jaxopt_cells.models.flow_shop.auto import beams
from jaxopt_cells.models.flow_shop.construct import random_decisions
from jaxopt_cells.models.flow_shop.numbered import FlowData
from jaxopt_cells.models.flow_shop.published import SaSettings, problem_of, random_starts
from jaxopt_kernels.flow_shop import greedy, insertion, published, reinsert, states
from tests import kernel_checks
from tests.kernel_checks import on_the_host
from tests.models.flow_shop.shops import awkward_shop, makespan_of

RANDOM = np.random.default_rng(0)


def plain_makespan(rows):
    free = [0] * len(rows[0])
    for row in rows:
        for j, time in enumerate(row):
            free[j] = max(free[j], free[j - 1] if j else 0) + int(time)
    return free[-1]


@pytest.mark.parametrize(("parts", "machines", "dtype"), [(2, 1, np.int32), (19, 6, np.uint16)])
def test_insertion_scores_every_gap(parts, machines, dtype):
    times = RANDOM.integers(1, 99, (parts, machines)).astype(dtype)
    slots = np.arange(insertion.LANES) % parts
    table = jax.jit(
        lambda: insertion.insertion_makespans(insertion.skew(jnp.array(times)), slots, times[slots].T)
    )()
    for (lane, slot), gap in itertools.product(enumerate(slots), range(parts + 1)):
        rows = list(np.delete(times, slot, 0))
        rows.insert(gap - (gap > slot), times[slot])
        assert table[gap, lane] == plain_makespan(rows)


def greedy_case(parts=12, machines=4):
    times = np.random.default_rng(1).integers(1, 999, (parts, machines))
    times = times[np.argsort(times.sum(1))].astype(np.uint16)
    line = greedy.Line(times, np.repeat(np.arange(machines, dtype=np.int32), greedy.LANES), np.float32(20))
    order = np.tile(~np.arange(parts, dtype=np.int32), (2, 1))
    return greedy.begin, greedy.advance, line, [order, np.full(2, 2**31 - 1, np.int32), np.uint32([5, 99])]


def test_greedy_inserts_the_longest_first_in_its_best_gap_and_keeps_its_tables_true():
    *kernels, line, starts = greedy_case()
    begin, advance = on_the_host(*kernels)
    walk, before, ruins = begin(line, *(column[0] for column in starts)), [], 0
    for _ in range(200):
        out = [~part for part in walk.now.parts.tolist() if part < 0]
        before = [part for part in walk.now.parts.tolist() if part >= 0]
        walk = advance(line, walk, np.uint32(1))
        parts = np.array(walk.now.parts)
        rows = np.where(parts[:, None] < 0, 0, line.times[parts])
        assert sorted(np.maximum(parts, ~parts)) == list(range(12))
        np.testing.assert_array_equal(walk.now.skewed, insertion.skew(rows))
        if out:
            orders = ([*before[:gap], max(out), *before[gap:]] for gap in range(len(before) + 1))
            assert (
                walk.now.makespan
                == plain_makespan(rows)
                == min(plain_makespan(line.times[o]) for o in orders)
            )
        ruins += not out and parts.min() < 0
    assert ruins > 10
    assert walk.best == plain_makespan(line.times[np.array(walk.best_parts)])


def reinsertion_case(problem):
    shop = FlowData.of(problem)
    tables = arrays.tables_of(shop, np.int32, lambda ticks: 16 * ticks, states.GROUP)
    families, plans = random_decisions(shop, 2, np.random.default_rng(0))
    sequences = np.pad(
        [shop.joined(*pair) for pair in zip(families, plans, strict=True)], ((0, 0), (0, 64 - shop.parts))
    )
    starts = [sequences.astype(np.uint32), np.float32([[200, 50, 0]] * 2), np.uint32([5, 99])]
    return (
        reinsert.begin,
        reinsert.advance,
        states.Tables(tables, np.uint32(shop.parts), np.int32(16)),
        starts,
    )


@pytest.mark.parametrize("seed", range(6))
def test_each_reinsertion_knows_its_exact_makespan(seed):
    problem = awkward_shop(seed, parts=20, machines=7, families=[1, 3, 12][seed % 3])
    shop, (*kernels, tables, starts) = FlowData.of(problem), reinsertion_case(problem)
    begin, advance = on_the_host(*kernels)
    walk, seen = begin(tables, *(column[0] for column in starts)), set()
    for _ in range(150):
        walk = advance(tables, walk, np.uint32(1))
        solution = shop.solution(walk.plans.tolist()[:20])
        assert (
            shop.ticks.time(int(walk.makespan) // 16)
            == jc.check(problem, solution)
            == makespan_of(problem, solution)
        )
        seen.add(str(solution))
    assert len(seen) > 50


@pytest.mark.wide
@pytest.mark.parametrize(
    "case", [greedy_case(), reinsertion_case(awkward_shop(1, parts=20))], ids=["greedy", "reinsert"]
)
def test_walks_are_one_kernel_agree_in_every_form_and_lower_for_cuda(case):
    kernel_checks.assert_no_copies(*case, largest=200)
    kernel_checks.assert_forms_agree(*case, steps=60)
    kernel_checks.assert_walks_lower_for_cuda(*case)


def finished(search):
    try:
        while True:
            next(search)
    except StopIteration as stop:
        return stop.value


@pytest.mark.parametrize("alternate", [False, True])
def test_a_beam_that_drops_nothing_is_exact_and_one_that_does_says_so(alternate):
    times, style = np.random.default_rng(2).integers(1, 99, (7, 5)), beams.Style(0.3, 0.5, alternate)
    optimum, search = min(map(plain_makespan, itertools.permutations(times))), beams.Beams(times, 1e6).search
    wide, narrow = finished(search(40, 1e6, style)), finished(search(1, 1e6, style))
    assert (wide.makespan, plain_makespan(times[wide.sequence]), wide.exhaustive) == (optimum, optimum, True)
    assert (narrow.makespan, narrow.exhaustive) == (plain_makespan(times[narrow.sequence]), False)
    assert finished(search(40, optimum, style)) == (optimum, None, True)


def sa_problem(problem, chains):
    shop = FlowData.of(problem)
    tables = problem_of(shop, SaSettings(chains=chains), *random_starts(shop, chains, seed=0))
    return jax.tree.map(jnp.asarray, tables)


@pytest.mark.wide
@pytest.mark.parametrize("name", ["dis", "ais", "ris"])
def test_each_neighbourhood_makes_its_own_moves_at_every_level(name):
    shop = jc.generate("flow-shop", parts=20, machines=6, cells=4)
    problem, shape = sa_problem(shop, 300), published.Shape(name)
    old = np.hstack([problem.families, problem.plans])
    new = np.concatenate(
        jax.jit(published.proposals, static_argnums=0)(
            shape, problem, problem.families, problem.plans, np.uint32([1, 2])
        ),
        -1,
    )
    changes = [[np.flatnonzero(a != b) for a, b in zip(way, old, strict=True)] for way in new]
    assert {(len(c), c[0] < 4) for c in changes[0]} == {(2, True), (2, False), (1, False)}
    assert {c[1] - c[0] for c in changes[0] if len(c) == 2} == ({1, 2, 3, 4} if name == "ris" else {1})
    assert len(new) == 1 + (name == "dis")
    assert {len(set(a) | set(b)) for a, b in zip(changes[0], changes[-1], strict=True)} == set(
        range(1, 2 + len(new))
    )
    for row in new[0]:
        jc.check(shop, FlowData.of(shop).solution(FlowData.of(shop).joined(row[:4], row[4:].tolist())))
    kernel_checks.assert_generations_lower_for_cuda(published.begin, published.step, shape, problem, 0)


def published_cooling(moves, attempts):
    """Yields the temperature after each attempt, until the chain stops."""
    first = max(abs(cost - before) for before, cost, _ in itertools.islice(moves, 100))
    temperature, first_mean = first, None
    while True:
        seen = []
        for count, (_, cost, accepted) in enumerate(moves, 1):
            seen += [cost] * accepted
            settled = accepted and len(seen) % 15 == 0 and len(seen) > 15
            settled = settled and abs(np.mean(seen[-15:]) / np.mean(seen[:-15]) - 1) <= 0.005
            if settled or len(seen) == 150 or count == attempts:
                break
            yield temperature
        first_mean = first_mean or np.mean(seen)
        frozen = (
            first_mean > np.mean(seen) and np.var(seen) / (temperature * (first_mean - np.mean(seen))) <= 0.01
        )
        temperature *= 0.9
        yield temperature
        if frozen or temperature <= 0.08 * first:
            return


@pytest.mark.parametrize(
    ("drift", "spread", "probability"), [(0, 10, 0.9), (0.3, 1, 0.6), (0.01, 300, 1), (0, 10, 0.05)]
)
def test_temperatures_follow_the_published_rules(drift, spread, probability):
    random, count = np.random.default_rng(3), 8000
    accepted = (random.random(count) < probability) | (np.arange(count) < 100)
    costs = np.round(3000 - drift * np.arange(count) + random.normal(0, spread, count)).astype(np.int32)
    costs[50] += 1000 * (drift > 0.1)  # so hot a start that the variance rule stops it
    moves = np.roll(costs, 1), costs, accepted
    moves[0][0] = costs[0]
    rules = published.Rules(*np.float32([0.9, 15, 150, 300, 0.005, 0.08, 0.01]))

    def attempt(thermometer, move):
        thermometer = published.cooled(rules, thermometer, *move)
        return thermometer, (thermometer.temperature, thermometer.done)

    temperatures, done = jax.lax.scan(attempt, published.unheated(jnp.int32(3000)), moves)[1]
    expected = list(published_cooling(zip(*(column.tolist() for column in moves), strict=True), 300))
    np.testing.assert_allclose(temperatures[100 : done.argmax() + 1], expected, rtol=1e-5)
    assert (len(set(expected)) == 25) == (drift < 0.1)
