"""Each kernel against a plain Python reference."""

from functools import partial

import jax
import numpy as np
import pytest

from jaxopt_cells.models.job_shop.arrays import GraphCoding
from jaxopt_cells.models.job_shop.auto.population import Population
from jaxopt_cells.models.job_shop.auto.stages import Stages
from jaxopt_cells.models.job_shop.numbered import Network, Plan
from jaxopt_kernels.job_shop import tabu
from jaxopt_kernels.scheduling import graph, moves
from tests.kernel_checks import (
    assert_forms_agree,
    assert_no_copies,
    assert_same,
    assert_walks_lower_for_cuda,
    on_the_host,
)
from tests.models.job_shop.shops import awkward_shop

ADVANCE = partial(tabu.advance, stations=True)


def setup(seed, walks=1, compact=False):
    network = Network.of(awkward_shop(seed, "zeros" if seed % 2 else "whole", 12, 7, 4, products=7))
    arrays = GraphCoding(network, compact=compact)
    random = np.random.default_rng(seed)
    orders = arrays.starts(*Population(network, Stages(network), 2, random).random_plans(walks))
    seeds = random.integers(2**32, size=walks, dtype=np.uint32)
    return network, arrays, [*orders, np.full(walks, 4, np.uint32), np.zeros(walks, np.int32), seeds]


def one_walk(arrays, starts, row=0):
    begin, advance = on_the_host(tabu.begin, ADVANCE)
    return begin(arrays.shop, *(column[row] for column in starts)), advance


def longest_paths(shop, link):
    """Ends and tails by id, by recursion on the links, which would never end on a cycle."""
    known = {}

    def reach(node):
        if not 1 <= node // 2 <= shop.nodes:
            return 0
        if node not in known:
            known[node] = int(shop.duration[node]) + max(
                reach(int(shop.job_link[node])), reach(int(link[node]))
            )
        return known[node]

    return [reach(node) for node in range(len(link))]


@pytest.mark.parametrize("seed", range(10))
def test_every_step_keeps_the_graph_sound(seed):
    network, arrays, starts = setup(seed)
    shop, (walk, advance), refresh = arrays.shop, one_walk(arrays, starts), jax.jit(graph.refresh)
    nodes, makespans = int(shop.nodes), []
    for _ in range(120):
        state = jax.device_get(refresh(shop, walk.graph))
        assert state.reach.tolist() == longest_paths(shop, state.link)
        assert sorted(state.order[:nodes]) == list(range(2, 2 * nodes + 2, 2))
        for place, node in enumerate(state.order[:nodes]):
            assert state.place[node // 2] == place
            assert all(state.place[p // 2] < place for p in (shop.job_link[node], state.link[node]) if p)
            if state.machine[node // 2]:
                following = state.link[node + 1] - 1
                assert (state.link[following], state.machine[following // 2]) == (
                    node,
                    state.machine[node // 2],
                )
        plan = Plan(*(column.tolist() for column in arrays.plans(state.reach[::2], state.machine)))
        makespans.append(int(state.reach.max()))
        assert makespans[-1] == max(network.ends(plan))
        walk = advance(shop, walk, np.uint32(1))
        assert walk.best == min(makespans)
    assert min(makespans) < makespans[0]


@pytest.mark.parametrize("seed", range(10))
def test_the_chosen_insertion_has_the_estimate_of_balas_and_vazacopoulos(seed):
    _, arrays, starts = setup(seed)
    shop, (walk, advance) = arrays.shop, one_walk(arrays, starts)
    compared = 0
    for _ in range(30):
        walk = advance(shop, walk, np.uint32(3))
        state, choice, path_blocks = jax.device_get(choose(shop, walk))
        if not choice.node:
            continue
        reach, link, time = state.reach, state.link, shop.duration
        node, target = int(choice.node), int(choice.target)
        assert any({node // 2, target // 2} & {first // 2, last // 2} for first, last in path_blocks)
        moved = [node]
        while moved[-1] != target:
            moved.append(int(link[moved[-1] ^ 1]) ^ 1)
        moved = moved[1:] + moved[:1]
        ends, clock = [], reach[link[node]]
        for n in moved:
            clock = max(clock, reach[shop.job_link[n]]) + time[n]
            ends.append(clock)
        exits = [end + reach[shop.job_link[n ^ 1]] for end, n in zip(ends, moved, strict=True)]
        assert choice.rank >> 4 == max(*exits, clock + reach[link[target ^ 1]])
        compared += 1
    assert compared


@jax.jit
def choose(shop, walk):
    state = graph.refresh(shop, walk.graph)
    view = moves.View(shop, state, walk.tabu * 0, walk.steps, walk.best, walk.random)
    blocks, count = moves.critical_blocks(view, moves.latest_sink(view)[1], walk.blocks)
    return state, moves.best_insertion(view, blocks, count), blocks[:64].reshape(-1, 2)


def test_chunks_and_the_fused_form_change_nothing():
    _, arrays, starts = setup(0)
    walk, advance = one_walk(arrays, starts)
    whole = advance(arrays.shop, walk, np.uint32(500))
    assert_same(whole, jax.jit(ADVANCE)(arrays.shop, walk, np.uint32(500)))
    for steps in (1, 0, 199, 300):
        walk = advance(arrays.shop, walk, np.uint32(steps))
    assert_same(whole, walk)


@pytest.mark.slow
def test_a_batch_takes_the_same_walks_even_when_one_halts_at_its_goal():
    _, arrays, starts = setup(0, walks=5)
    first, advance = one_walk(arrays, starts)
    starts[3][0] = advance(arrays.shop, first, np.uint32(10)).best
    assert advance(arrays.shop, one_walk(arrays, starts)[0], np.uint32(200)).steps <= 10
    assert_forms_agree(tabu.begin, ADVANCE, arrays.shop, starts, 200)


@pytest.mark.parametrize("stations", [False, True])
def test_the_compiled_loop_copies_no_array(stations):
    _, arrays, starts = setup(0)
    assert_no_copies(tabu.begin, partial(tabu.advance, stations=stations), arrays.shop, starts)


def test_the_batch_lowers_for_cuda():
    _, arrays, starts = setup(0, walks=8, compact=True)
    assert_walks_lower_for_cuda(tabu.begin, ADVANCE, arrays.shop, starts)


@pytest.mark.parametrize("seed", range(10))
def test_strangers_and_children_respect_every_job(seed):
    network = setup(seed)[0]
    population = Population(network, Stages(network), 4, np.random.default_rng(seed))
    priority, stations = population.random_plans(6)
    population.admit(np.arange(6), np.argsort(priority, axis=1), stations, 0.1)
    assert len(population.elite) == 4
    for rows in (priority, population.children(50)[0]):
        for task, successor in enumerate(network.successor):
            assert successor < 0 or (rows[:, task] < rows[:, successor]).all()
