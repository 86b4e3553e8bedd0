"""Each step of each dense search against plain Python."""

import itertools

import jax
import numpy as np
import pytest

import jaxopt_cells as jc
from jaxopt_cells.models.cell_formation.auto.dense import Gains
from jaxopt_cells.models.cell_formation.numbered import Workshop
from jaxopt_cells.models.colouring.arrays import dense_graph_of
from jaxopt_cells.models.colouring.numbered import graph_of
from jaxopt_cells.models.flow_shop.auto.beams import Style
from jaxopt_cells.models.flow_shop.auto.dense import Insertions, WideBeams
from jaxopt_cells.models.flow_shop.numbered import FlowData
from jaxopt_cells.models.layout.arrays import dense_floor_of
from jaxopt_cells.models.layout.numbered import Plant
from jaxopt_cells.search.findings import Findings
from jaxopt_kernels import noise
from jaxopt_kernels.cell_formation import dense as cells
from jaxopt_kernels.colouring import dense as colouring
from jaxopt_kernels.flow_shop import dense as insertions
from jaxopt_kernels.flow_shop import wide_beam
from jaxopt_kernels.layout import dense as layout
from tests.models.cell_formation import workshops
from tests.models.colouring.graphs import broken_rules
from tests.models.flow_shop import shops as flow_shops
from tests.models.layout.plants import awkward_plant
from tests.models.test_sizes import best_permutation, line, random_times

KEY = np.uint32([3, 4])


def steps(kernels, tables, plan, count):
    """The number of each step, and the walk before and after it."""
    walk, step = jax.jit(kernels.begin)(tables, plan.astype(np.int32)), jax.jit(kernels.step)
    for number in range(1, count + 1):
        old, walk = walk, step(tables, walk, KEY, np.int32(number))
        yield number, *jax.tree.map(np.array, (old, walk))


def children(kernels, tables, mother, father):
    keys = np.arange(40, dtype=np.uint32).reshape(-1, 2)
    rows = np.array(jax.jit(jax.vmap(kernels.child, (None, None, None, 0)))(tables, mother, father, keys))
    assert len(np.unique(rows, axis=0)) > 2
    return rows


@pytest.mark.wide
@pytest.mark.parametrize(("seed", "periods"), [(3, 3), (1, 1)])
def test_a_layout_makes_the_best_allowed_swap_over_any_run_of_periods(seed, periods):
    plant = Plant(awkward_plant(seed, 5, 6, periods, fuzzy=False))
    size, constant, floor = len(plant.open), plant.crisp().constant, dense_floor_of(plant.crisp())
    first = np.random.default_rng(seed).random((periods, size)).argsort()

    def cost(plan):
        return plant.cost(plan)(None) - constant

    def swapped(plan, a, b, since, last):
        plan = plan.copy()
        plan[since : last + 1, [a, b]] = plan[since : last + 1, [b, a]]
        return plan

    for number, old, new in steps(layout, floor, first, 25):
        options = []
        for (a, b), last in itertools.product(itertools.combinations(range(size), 2), range(periods)):
            after = min(cost(swapped(old.occupant, a, b, since, last)) for since in range(last + 1))
            is_tabu = min(old.tabu[old.occupant[last, [a, b]], [b, a]]) >= number
            options += [after] * bool(after != old.cost and (not is_tabu or after < old.best))
        assert new.cost == cost(new.occupant) == min(options, default=old.cost)
        assert new.best == cost(new.best_plan) == min(old.best, new.cost)
    assert new.cost == jc.check(plant.problem, plant.candidate(new.occupant).decode()) - constant
    assert (np.sort(children(layout, floor, first, new.occupant)) == np.arange(size)).all()


@pytest.mark.wide
@pytest.mark.parametrize(
    "more", [{"arc_density": 0.04, "groups": 2, "capacity": 2}, {}], ids=["mixed", "plain"]
)
def test_a_colouring_makes_the_best_allowed_move(more):
    problem = jc.generate("colouring", vertices=14, edge_density=0.6, **more)
    graph = graph_of(problem)
    count = max(max(graph.head) + 1, 3)
    tables = dense_graph_of(graph, count, count + 2, (3, 5))

    def cost(colours):
        named = dict(zip(problem.vertices, map(int, colours), strict=True))
        return broken_rules(problem, named, lambda u, v: max(u - v + 1, 0))

    for number, old, new in steps(colouring, tables, np.arange(graph.size), 30):
        options = []
        for vertex, colour in itertools.product(range(graph.size), range(count)):
            own, after = (
                old.colour[vertex],
                cost(np.where(np.arange(graph.size) == vertex, colour, old.colour)),
            )
            assert old.conflicts[vertex, colour] - old.conflicts[vertex, own] == after - old.cost
            is_a_move = old.conflicts[vertex, own] > 0 and own != colour
            is_a_move &= graph.head[vertex] <= colour < count - graph.tail[vertex]
            options += [after] * bool(is_a_move and (old.tabu[vertex, colour] < number or after < old.best))
        assert new.cost == cost(new.colour) == min(options, default=old.cost) > 0
        assert new.best == cost(new.best_plan)
    rows = children(colouring, tables, new.colour, new.colour[::-1])
    assert (rows.min(), rows.max()) == (0, count - 1)


def cell_points(shop, tables, design, ratio, penalty):
    """What the search climbs, from its definition."""
    loads, (machines, parts) = shop.loads(design), shop.sizes(design)
    if shop.efficacy:
        orphans = sum(m + p for m, p in zip(machines, parts, strict=True) if not (m and p))
        return (1 + ratio) * loads.sum() - ratio * (machines @ parts) - penalty * orphans
    return sum(
        min(load, most) * worth - penalty * (load > most) * min((load - most) * worth + 0.01, 4)
        for load, most, worth in zip(loads, *tables.queues, strict=True)
    )


@pytest.mark.wide
@pytest.mark.parametrize("efficacy", [False, True])
def test_cells_make_the_best_allowed_move_or_swap(efficacy):
    shop = Workshop(workshops.awkward_workshop(5, efficacy, 5, 8))
    form = Gains(shop, np.random.default_rng(0))
    tables, [first], genes = form.tables(), form.random_plans(1), np.arange(shop.machines + shop.parts)
    for number, old, new in steps(cells, tables, first, 40):
        terms = int.__truediv__(*shop.ratio(old.cell)), old.penalty
        designs = [np.where(genes == gene, cell, old.cell) for gene in genes for cell in range(shop.cells)]
        for a, b in itertools.combinations(range(shop.machines), 2):
            designs.append(np.where(genes == a, old.cell[b], np.where(genes == b, old.cell[a], old.cell)))
        now, made = (cell_points(shop, tables, design, *terms) for design in (old.cell, new.cell))
        options = [
            cell_points(shop, tables, design, *terms)
            for design in designs
            if shop.sizes(design)[0].max() <= shop.limit
            and (old.tabu[genes, design][design != old.cell] < number).all()
        ]
        best = max((points for points in options if abs(points - now) > 1e-5), default=now)
        assert made == pytest.approx(best, abs=1e-4) or abs(made - now) < 1e-5  # rounding may pass for a gain
        if (value := workshops.value(shop.problem, new.cell)) is not None:
            assert -new.best >= value * (1 if efficacy else shop.machines) - 1e-5
    value = workshops.value(shop.problem, new.best_plan)
    assert -new.best == pytest.approx(value * (1 if efficacy else shop.machines), rel=1e-5)
    for child in children(cells, tables, new.cell, first.astype(np.int32)):
        assert (shop.sizes(child)[0] == shop.sizes(new.cell)[0]).all()


@pytest.mark.wide
@pytest.mark.parametrize("order", ["by_cell", "shared"])
def test_a_flow_shop_times_every_trial_as_the_checker_does(order):
    problem = flow_shops.awkward_shop(3, 7, 5, 3, 1, order)
    form = Insertions(shop := FlowData.of(problem), np.random.default_rng(0))
    tables, (first, second), trials = form.tables(), form.random_plans(2), jax.jit(insertions.trials)

    def makespan(plan):
        return flow_shops.makespan_of(problem, solution := form.candidate(plan, 0).decode()), solution

    for number, old, new in steps(insertions, tables, first, 8):
        plans = np.array(trials(tables, old.plan, noise.split(noise.fold_in(KEY, number), 2)[0]))
        assert (plans[0] == old.plan).all()
        assert (plans == new.plan).all(1).any()
        lowest = min(jc.check(problem, makespan(plan)[1]) for plan in plans)
        assert shop.ticks.time(int(new.best)) == min(shop.ticks.time(int(old.best)), lowest)
        assert shop.ticks.time(int(new.best)) == makespan(new.best_plan)[0]
    for child in children(insertions, tables, new.plan, second.astype(np.int32)):
        assert jc.check(problem, makespan(child)[1]) == makespan(child)[0]


def plain_beam(times, width, rules, key):
    """The best makespan. A node is its front and its back, the second from the end."""
    parts, machines = times.shape

    def ends(sequence, sign):
        free = np.zeros(machines + 1)
        for part, machine in itertools.product(sequence, range(machines)):
            free[machine + 1] = max(free[machine], free[machine + 1]) + times[part, ::sign][machine]
        return free[1:]

    def bound_and_guide(node, weight):
        front, back = ends(node[0], 1), ends(node[1], -1)[::-1]
        work = [times[list(side)].sum(0) for side in node]
        bound = (front + times.sum(0) - sum(work) + back).max()
        busy = (work[0] / np.maximum(front, 1) + work[1] / np.maximum(back, 1)).mean()
        return bound, bound * (1 + weight * (2 - busy))

    nodes = {0: ((), ())}
    for depth, (side, weight) in enumerate(zip(rules.sides, rules.idle_weights, strict=True)):
        shift, dealt = np.array(noise.below(noise.fold_in(key, depth), (parts,), width)), {}
        for (place, node), part in itertools.product(nodes.items(), range(parts)):
            child = tuple((*own, part) if number == side else own for number, own in enumerate(node))
            bound, guide = bound_and_guide(child, weight)
            if part not in sum(node, ()) and bound < rules.ceiling:
                dealt.setdefault((place - shift[part]) % width, []).append((guide, child))
        nodes = {place: min(own)[1] for place, own in dealt.items()}
    return min(ends(front + back[::-1], 1)[-1] for front, back in nodes.values())


def test_a_wide_beam_keeps_the_nodes_that_a_plain_one_does():
    times = random_times(7, 4)
    beams = WideBeams(FlowData.of(line(times)), Findings("min"), np.random.default_rng(0))
    for weight in (0.1, 1, 5):
        rules = beams.rules(Style(weight, 0.5, alternate=True))
        makespan, sequence = wide_beam.search(4, beams.times, rules, KEY)
        assert makespan == plain_beam(beams.times, 4, rules, KEY) == beams._shop.makespan(sequence.tolist())
    optimum, rules = best_permutation(times), beams.rules(Style(0.3, 0.5, alternate=False))
    assert wide_beam.search(256, beams.times, rules._replace(ceiling=np.float32(optimum)), KEY)[0] == np.inf
    assert (
        wide_beam.search(256, beams.times, rules._replace(ceiling=np.float32(optimum + 1)), KEY)[0] == optimum
    )
