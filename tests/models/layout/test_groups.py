"""Groups that must be in one piece: the checker, the kernel and the searches, against brute force."""

import itertools
import random

import numpy as np
import pytest
from scipy import ndimage

import jaxopt_cells as jc
from jaxopt_cells.models.layout.arrays import floor_of, grouped_floor_of
from jaxopt_cells.models.layout.auto.tuning import TUNING
from jaxopt_cells.models.layout.numbered import Plant
from jaxopt_kernels.layout import grouped
from tests import kernel_checks
from tests.kernel_checks import on_the_host


def floor(groups, rows, columns, periods=1, seed=0, fixed={}, **more):  # noqa: B006
    """`groups` has a letter for each facility, or "-" for none. The flows take no notice of them."""
    draw, names = random.Random(seed), [f"F{i}" for i in range(len(groups))]
    today = draw.sample(range(1, rows * columns + 1), len(names))
    facilities = [
        {"name": name, "group": group.strip("-") or None, "fixed_at": fixed.get(i)}
        | {"move_cost": draw.randint(5, 60), "start_at": today[i]}
        for i, (name, group) in enumerate(zip(names, groups, strict=True))
    ]
    products = [
        {"name": f"P{i}", "route": draw.choices(names, k=3), "demand": draw.choices(range(30), k=periods)}
        for i in range(2 * len(names))
    ]
    grid = {"rows": rows, "columns": columns}
    return jc.Layout(grid=grid, facilities=facilities, products=products, **more)


def plan(*periods):
    return {"periods": [{f"F{i}": place for i, place in enumerate(places)} for places in periods]}


def strays(problem, solution):
    """By SciPy's labelling of images."""
    count = 0
    for places, group in itertools.product(
        solution["periods"], {f.group for f in problem.facilities} - {None}
    ):
        image = np.zeros(problem.locations)
        image[[places[f.name] - 1 for f in problem.facilities if f.group == group]] = 1
        count += ndimage.label(image.reshape(problem.grid.rows, -1))[1] - 1
    return count


def ungrouped(problem):
    return jc.Layout(
        **dict(problem) | {"facilities": [dict(f) | {"group": None} for f in problem.facilities]}
    )


@pytest.mark.parametrize("places", [(1, 5, 9), (3, 4, 5), (1, 2, 9)], ids=["corners", "row's end", "apart"])
def test_the_checker_rejects_a_split_group_in_any_period(places):
    problem = floor("aaa", 3, 3, periods=2)
    assert jc.check(problem, plan((1, 3, 2), (4, 8, 7))) > 0
    with pytest.raises(jc.InvalidSolution, match=r'^period 2: the group "a" is not in one piece: "F\d" at'):
        jc.check(problem, plan((1, 2, 3), places))


def test_the_checker_and_the_searches_count_pieces_as_scipy_does():
    problem, draw = floor("aaaaaaaaabb-", 4, 4), np.random.default_rng(0)
    plant, rows = Plant(problem), draw.random((300, 16)).argsort()[:, :12]
    rows[:100, 9:11] = np.array([[0, 1]])
    rows[:100, [*range(9), 11]] = 2 + draw.random((100, 14)).argsort()[:, :10]
    for row, is_whole in zip(rows, plant.groups.are_whole(rows), strict=True):
        solution = plan((row + 1).tolist())
        assert plant.groups.strays(row) == strays(problem, solution)
        assert is_whole == (strays(problem, solution) == 0)
        if is_whole:
            jc.check(problem, solution)
        else:
            with pytest.raises(jc.InvalidSolution):
                jc.check(problem, solution)
    assert 0 < plant.groups.are_whole(rows).sum() < 300


def kernel_setup(periods):
    plant = Plant(floor("aaaaaaaaaabbbcc-", 4, 5, periods, fixed={0: 8, 10: 20, 15: 1}))
    draw = np.random.default_rng(0)
    plans = draw.random((2, periods, len(plant.open))).argsort().astype(np.uint32)
    starts = [plans, np.tile(np.float32([40, 30, 0.15]), (2, 1)), np.uint32([5, 77])]
    return plant, grouped_floor_of(plant, floor_of(plant.crisp(), changing=False), 8), starts


@pytest.mark.wide
@pytest.mark.parametrize("periods", [3, 1])
def test_a_walk_knows_its_strays_and_keeps_only_whole_plans(periods):
    plant, tables, starts = kernel_setup(periods)
    begin, advance = on_the_host(grouped.begin, grouped.advance)
    walk, seen, free, size = begin(tables, *(own[0] for own in starts)), set(), ungrouped(plant.problem), 17

    def solution(occupant):
        return plant.candidate(
            np.array(occupant, int)[size : size * (periods + 1)].reshape(-1, size)
        ).decode()

    for _ in range(60):
        assert walk.strays == strays(plant.problem, solution(walk.plain.occupant))
        assert walk.plain.cost == jc.check(free, solution(walk.plain.occupant)) - plant.crisp().constant
        seen.add(int(walk.strays))
        walk = advance(tables, walk, np.uint32(1111))
    assert len(seen) > 2
    assert walk.best == jc.check(plant.problem, solution(walk.best_occupant)) - plant.crisp().constant


@pytest.mark.slow
def test_the_kernel_has_no_copies_and_walks_alike_in_a_batch():
    _, tables, starts = kernel_setup(2)
    kernel_checks.assert_no_copies(grouped.begin, grouped.advance, tables, starts, largest=16)
    kernel_checks.assert_forms_agree(grouped.begin, grouped.advance, tables, starts, 600)


@pytest.mark.parametrize("seed", range(4))
def test_exact_and_auto_find_the_best_of_all_whole_plans(seed):
    problem = floor("aabb"[: 3 + seed % 2], 2, 3 - seed % 2, 2, seed, fixed={0: 2} if seed < 2 else {})
    rows = [
        places
        for places in itertools.permutations(range(1, problem.locations + 1), len(problem.facilities))
        if not strays(problem, plan(places)) and problem.facilities[0].fixed_at in (None, places[0])
    ]
    best = min(jc.check(problem, plan(*periods)) for periods in itertools.product(rows, repeat=2))
    for algorithm in ("exact", "auto"):
        result = jc.solve(problem, algorithm)
        assert (result.objective, result.status) == (best, "optimal")


@pytest.mark.wide
@pytest.mark.parametrize(("cheap_moves", "has_budget"), [(0, False), (100, False), (0, True)])
def test_annealing_reaches_the_optimum_with_and_without_the_steady_plant(retune, cheap_moves, has_budget):
    retune(TUNING, small_effort=0, cheap_moves=cheap_moves)
    dearer = 0
    for seed in range(3):
        problem = floor("aaabbcc", 2, 4, 2, seed, fixed={3: 2})
        dearer += (best := jc.solve(problem, "exact").objective) > jc.solve(
            ungrouped(problem), "exact"
        ).objective
        if has_budget:
            shapes = [[{"triangular": [0, d, 2 * d + 1]} for d in own.demand] for own in problem.products]
            products = [
                dict(own) | {"demand": row} for own, row in zip(problem.products, shapes, strict=True)
            ]
            problem = jc.Layout(**dict(problem) | {"products": products, "criterion": f"budget={1.2 * best}"})
            best = jc.solve(problem, "exact").objective
        assert jc.solve(problem, iterations=400_000, seed=seed).objective == pytest.approx(best)
    assert dearer


@pytest.mark.parametrize("seed", range(12))
def test_a_first_plan_is_built_around_fixed_facilities(seed):
    """The pins are taken from a whole plan, so there is one."""
    draw = random.Random(seed)
    groups = "".join(draw.choices("abcde-", k=draw.randint(20, 30)))
    places = Plant(floor(groups, 5, 6)).groups.gathered(np.random.default_rng(seed))
    problem = floor(groups, 5, 6, 2, seed, {i: int(places[i]) + 1 for i in draw.sample(range(20), seed // 2)})
    assert strays(problem, jc.solve(problem, time_limit=0).solution) == 0


@pytest.mark.parametrize(
    ("groups", "fixed", "message"),
    [
        ("aaa", {0: 1, 1: 9}, r'joining "F0" \(fixed at 1\) to "F1" \(fixed at 9\) takes 3 .* but it has 1'),
        ("aa---", {0: 1, 1: 3, 2: 2, 3: 5, 4: 8}, 'other fixed facilities part "F0"'),
        ("aa--", {0: 1, 2: 2, 3: 4}, "leave room for 0 of its 1 movable ones"),
    ],
)
def test_fixed_places_that_split_a_group_are_refused(groups, fixed, message):
    with pytest.raises(jc.InputError, match=f'the group "a" cannot be in one piece: .*{message}'):
        floor(groups, 3, 3, fixed=fixed)


def test_groups_that_would_have_to_cross_have_no_plan():
    problem = floor("aaabbb", 3, 3, fixed={0: 2, 1: 8, 3: 4, 4: 6})
    assert jc.solve(problem).status == "infeasible"
    unproved = jc.solve(problem, time_limit=0)
    assert (unproved.status, unproved.solution) == ("unknown", None)
    assert "the fixed facilities split a group" in str(unproved)
    assert jc.bounds(problem)["upper"] == {}


def test_what_cannot_keep_groups_says_so():
    problem = floor("aab", 2, 2)
    for call in (
        lambda: jc.solve(problem, "ga"),
        lambda: jc.solve(problem, "relax"),
        lambda: jc.batched_objective(problem),
    ):
        with pytest.raises(jc.InputError, match='cannot keep a "group" in one piece'):
            call()
    with pytest.raises(jc.InputError, match='the group "a" needs a "grid"'):
        jc.Layout(**dict(problem) | {"grid": None, "distances": np.ones((4, 4)).tolist()})


def test_groups_survive_a_workbook_and_show_in_the_picture(tmp_path):
    jc.write(problem := floor("aabb-", 2, 3), tmp_path / "floor.xlsx")
    assert jc.read(tmp_path / "floor.xlsx") == problem
    [legend] = jc.solve(problem).plot().legends
    assert [text.get_text() for text in legend.texts][-2:] == ["a", "b"]


def test_a_column_of_types_is_no_group():
    import pandas as pd

    frames = {
        "flows": pd.DataFrame({"from": ["A"], "to": ["B"], "flow": [3]}),
        "facilities": pd.DataFrame({"facility": ["A", "B"], "Type": ["saw", "saw"]}),
    }
    assert [own.group for own in jc.from_frames(frames, grid="1x3").facilities] == [None, None]
