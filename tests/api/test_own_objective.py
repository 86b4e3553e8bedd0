"""Plans as arrays, a search for any function of them, and fronts."""

import itertools
import json
import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxopt_cells as jc

ROUTES = [[("a", 3), ("b", 2), ("c", 4)], [("b", 4), ("a", 2)], [("c", 1), ("b", 5), ("a", 3)]]
DUE, FAMILY = [9, 14, 10], ["x", "y", "x"]


def jobs(**more):
    return [
        {"name": str(number), "operations": [{"machine": machine, "time": time} for machine, time in route]}
        | {key: own[number] for key, own in more.items()}
        for number, route in enumerate(ROUTES)
    ]


def tiny_shop():
    setups = [{"from": a, "to": b, "time": time} for a, b, time in (("x", "y", 3), ("y", "x", 1))]
    return jc.Shop(jobs=jobs(due=DUE, family=FAMILY), setups=setups)


def every_plan(setups=None):
    """The finishes and the changeovers of every order of the operations, each as early as it can be."""
    for turns in set(itertools.permutations([job for job, route in enumerate(ROUTES) for _ in route])):
        steps, ready, free, last, total = [iter(route) for route in ROUTES], [0] * 3, {}, {}, 0
        for job in turns:
            machine, time = next(steps[job])
            setup = (setups or {}).get((last.get(machine), FAMILY[job]), 0)
            ready[job] = free[machine] = max(ready[job], free.get(machine, 0) + setup) + time
            last[machine], total = FAMILY[job], total + setup
        yield np.array(ready), total


def with_odd_steps():
    steps = [{"machine": "a", "time": 0}, {"machine": "b", "time": 1.5}, {"machine": "a", "time": 0}]
    own = [{"name": "odd", "release": 2, "product": "p", "operations": steps}, *jobs()]
    return jc.JobShop(jobs=own, products=[{"name": "p", "assembly_time": 30}])


PROBLEMS = {
    "works": lambda: jc.generate("shop", jobs=6),
    "lots": lambda: jc.Shop(jobs=jobs(quantity=[4, 4, 4], lots=[2, 1, 1])),
    "general": lambda: jc.Shop(jobs=jobs(due=DUE), objective="earliness"),
    "job-shop": with_odd_steps,
    "flow-shop": lambda: jc.generate("flow-shop"),
    "by cell": lambda: jc.FlowShop(**dict(jc.generate("flow-shop")) | {"family_order": "by_cell"}),
    "agv-shop": lambda: jc.generate("agv-shop", jobs=2),
    "layout": lambda: jc.generate("layout"),
    "cell-formation": lambda: jc.generate("cell-formation"),
    "colouring": lambda: jc.generate("colouring", vertices=6),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_plans_as_arrays_are_those_that_the_checker_sees(name):
    objective = jc.batched_objective(PROBLEMS[name]())
    keys = jax.random.uniform(
        jax.random.key(1), (2, 100 if "col" in name or "form" in name else 3, objective.size)
    )
    plans = jax.jit(lambda own, keys: own.plans(keys))(objective, keys)
    valid = np.argwhere(plans.violation == 0)
    assert len(valid)
    for index in map(tuple, valid[:6]):
        checked = objective.source.plan_of(objective.decode(keys[index]))
        assert checked.keys() == plans.keys()
        for array, values in checked.items():
            np.testing.assert_allclose(plans[array][index], values, rtol=1e-5, err_msg=array)


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_value_is_the_functions_on_a_valid_plan(name):
    problem = PROBLEMS[name]()
    result = jc.solve(problem, objective=lambda plan: jnp.sqrt(plan.objective + 1), iterations=20)
    assert result.objective == pytest.approx((jc.check(problem, result) + 1) ** 0.5, rel=1e-5)
    assert (result.status, result.bound, result.history[-1][1]) == ("feasible", None, result.objective)


def test_a_schedule_is_in_the_problems_order():
    objective = jc.batched_objective(jc.JobShop(jobs=jobs()))
    plan = objective.plans(jnp.arange(8.0))
    assert plan.end.tolist() == [3, 5, 9, 9, 11, 10, 15, 18]
    assert plan["machine"].tolist() == [0, 1, 2, 1, 0, 2, 1, 0]
    assert (plan.finish.tolist(), plan.terms) == ([9, 11, 18], {"makespan": 18, "flow_time": 38})


@pytest.mark.parametrize("model", ["job-shop", "layout"])
def test_problems_of_one_shape_can_be_stacked(model):
    problem = jc.generate(model)
    other = jc.generate(model, seed=1)
    if model == "layout":  # routes of other lengths would be another shape
        other = jc.Layout(**dict(problem) | {"facilities": other.facilities})
    objectives = [jc.batched_objective(own) for own in (problem, other)]
    keys = jax.random.uniform(jax.random.key(0), (5, objectives[0].size))
    stacked = jax.tree.map(lambda *own: jnp.stack(own), *objectives)
    together = jax.vmap(lambda own: (own(keys), own.plans(keys).objective))(stacked)
    for values in together:
        np.testing.assert_allclose(values, [own(keys) for own in objectives], rtol=1e-5)
    assert (pickle.loads(pickle.dumps(objectives[0]))(keys) == objectives[0](keys)).all()


def test_a_function_reaches_the_optimum_of_brute_force_and_a_nan_ranks_last(tmp_path):
    def spread(plan):
        return jnp.where(plan.finish[0] < 12, jnp.nan, ((plan.finish - jnp.array([14, 20, 11])) ** 2).sum())

    result = jc.solve(problem := jc.JobShop(jobs=jobs()), objective=spread, iterations=1000)
    assert result.objective == min(
        ((own - [14, 20, 11]) ** 2).sum() for own, _ in every_plan() if own[0] >= 12
    )
    assert result.solution == jc.solve(problem, objective=spread, iterations=1000).solution
    result.save(tmp_path / "plan.json")
    assert str(jc.Result.load(tmp_path / "plan.json", problem)).startswith(
        f"spread {result.objective:g} (feasible)"
    )


def test_deadlines_hold_whatever_the_function_wants():
    problem = jc.Shop(jobs=jobs(deadline=[12, 30, 30]))
    result = jc.solve(problem, objective=lambda plan: -plan.finish[0], iterations=1000)
    assert result.objective == -max(own[0] for own, _ in every_plan() if own[0] <= 12)


def test_a_shop_without_any_plan_says_so():
    problem = jc.Shop(jobs=jobs(deadline=[2, 30, 30]))
    assert jc.solve(problem, objective=lambda plan: plan.finish[0], iterations=10).status == "infeasible"
    assert jc.front(problem, ["makespan", "flow_time"], iterations=10) == []


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda plan: 1 if plan.makespan > 3 else 0, "JAX cannot trace"),
        (lambda plan: plan.finnish.sum(), 'did you mean "finish"'),
        (lambda plan: plan.finish, r"one real number, a scalar, not .* shape \(3,\)"),
        (lambda plan: plan.makespan * jnp.nan, "NaN or infinity for every plan"),
        ("tardiness", "unknown objective"),
        (7, "a term's name or a function"),
    ],
)
def test_a_bad_objective_gets_one_message(function, message):
    with pytest.raises(jc.InputError, match=message):
        jc.solve(jc.JobShop(jobs=jobs()), objective=function, iterations=5)


@pytest.mark.parametrize(
    "names", [("makespan", "tardiness"), ("tardiness", "setup"), ("makespan", "tardiness", "setup")]
)
def test_the_front_of_a_tiny_shop_is_the_enumerated_one(names):
    points = set()
    for finish, setup in every_plan({("x", "y"): 3, ("y", "x"): 1}):
        terms = {"makespan": finish.max(), "tardiness": np.maximum(finish - DUE, 0).sum(), "setup": setup}
        points.add(tuple(int(terms[name]) for name in names))
    best = [
        one for one in points if not any(other != one and np.less_equal(other, one).all() for other in points)
    ]
    front = jc.front(tiny_shop(), names, iterations=10_000)
    assert front.objectives == sorted(map(list, best))
    assert [[own.solution["terms"][name] for name in names] for own in front] == front.objectives


def test_a_layouts_front_runs_from_no_moves_to_the_least_handling():
    problem = jc.generate("layout")
    front = jc.front(problem, ["moving", "handling"], iterations=2000)
    assert (front.objectives[0][0], len(front) > 2) == (0, True)
    assert [sum(own) for own in front.objectives] == pytest.approx([jc.check(problem, own) for own in front])


def test_the_command_writes_a_front_whose_points_check(cli, tmp_path):
    jc.write(tiny_shop(), tmp_path / "shop.json")
    outputs = (
        "--output",
        "front.json",
        "--output",
        "front.xlsx",
        "--output",
        "front.csv",
        "--plot",
        "front.png",
    )
    terms = "--objective", "tardiness", "--objective", "setup"
    done = cli("front", "shop.json", *terms, "--iterations", 500, *outputs, "--report", "front.html")
    assert "that no other beats in tardiness and setup" in done.stdout
    for point in json.loads((tmp_path / "front.json").read_text())["points"]:
        assert jc.check(tiny_shop(), point) == point["objectives"][0]
    refused = cli("front", "shop.json", *terms[:2])
    assert (refused.returncode, "needs two or three objectives, not 1" in refused.stderr) == (2, True)


def test_ranks_and_crowding_distances_are_those_of_the_definition():
    costs = np.random.default_rng(0).integers(0, 6, (40, 3)).astype(float)
    costs[7, 1] = np.nan
    ranks, left, rank = np.zeros(40, int), set(range(40)) - {7}, 0
    while left:
        beaten = {
            a for a in left for b in left if (costs[b] <= costs[a]).all() and (costs[b] < costs[a]).any()
        }
        ranks[list(left - beaten)], left, rank = rank, beaten, rank + 1
    ranks[7] = rank
    assert jax.jit(jc.operators.nondominated_ranks)(costs).tolist() == ranks.tolist()
    line = jnp.array([[0, 8], [1, 4], [9, 9], [2, 2], [4, 0]])
    distances = jc.operators.crowding_distances(line, jc.operators.nondominated_ranks(line))
    assert distances.tolist() == [np.inf, 2 / 4 + 6 / 8, np.inf, 3 / 4 + 4 / 8, np.inf]
