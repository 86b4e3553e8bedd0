"""The checker's rules, and its exact values against closed forms and quadrature."""

import numpy as np
import pytest
from scipy.integrate import quad

import jaxopt_cells as jc
from jaxopt_cells.fuzzy import Bell, Normal, Trapezoidal, Triangular

FIELDS = {
    "grid": {"rows": 2, "columns": 3, "cell_width": 5, "cell_height": 2},
    "facilities": [
        {"name": "A", "move_cost": 100},
        {"name": "B", "move_cost": 1000, "fixed_at": 2},
        {"name": "C", "move_cost": 10_000, "start_at": 5},
    ],
    "products": [{"name": "P", "route": ["A", "C", "B"], "unit_cost": 3, "demand": [1, 2]}],
    "flows": [[[9, 0, 0], [1, 0, 0], [0, 0, 0]], [[0, 0, 0], [0, 0, 0], [4, 0, 0]]],
}
FIRST, SECOND = {"A": 1, "B": 2, "C": 4}, {"A": 6, "B": 2, "C": 4}


def value(demands, **criterion):
    """Of a plant whose cost is the sum of the demands."""
    problem = jc.Layout(
        grid={"rows": 1, "columns": 2},
        facilities=[{"name": "A"}, {"name": "B"}],
        products=[{"name": i, "route": ["A", "B"], "demand": [demand]} for i, demand in enumerate(demands)],
        criterion=criterion or {"kind": "expected"},
    )
    return jc.check(problem, {"periods": [{"A": 1, "B": 2}]})


def test_a_worked_cost():
    handling = 3 * (1 * (2 + 7) + 2 * (10 + 7)) + 1 * 5 + 4 * 10
    assert jc.check(jc.Layout(**FIELDS), {"periods": [FIRST, SECOND]}) == handling + 10_000 + 100


def test_matrices_are_read_from_row_to_column_with_their_diagonals_and_stay_exact():
    big = 10**17 + 1
    problem = jc.Layout(
        distances=[[2, big], [7, 11]], flows=[[[1, big], [0, 100]]], facilities=[{"name": 1}, {"name": 2}]
    )
    assert jc.check(problem, {"periods": [{"1": 1, "2": 2}]}) == 2 + big**2 + 1100
    assert jc.solve(problem).objective == 11 + 7 * big + 200


@pytest.mark.parametrize(
    ("periods", "rule"),
    [
        ([FIRST], "has 1 periods, but the problem has 2"),
        ([FIRST, SECOND | {"A": 4}], 'period 2: "A" and "C" share location 4'),
        ([FIRST | {"A": 7}, SECOND], "locations are 1 to 6"),
        ([FIRST | {"A": 0}, SECOND], "locations are 1 to 6"),
        ([FIRST, SECOND | {"B": 3}], '"B" is at 3, but is fixed at 2'),
        ([FIRST | {"D": 3}, SECOND], 'unknown facility "D"'),
        ([FIRST, {"A": 1, "B": 2}], '"C" has no location'),
    ],
)
def test_the_checker_rejects_each_broken_rule(periods, rule):
    with pytest.raises(jc.InvalidSolution, match=rule):
        jc.check(jc.Layout(**FIELDS), {"periods": periods})


@pytest.mark.parametrize(
    "demand",
    [
        *(Triangular(2, 3, 9), Triangular(-4, 3, 3), Trapezoidal(-1, 0, 5, 6), Trapezoidal(4, 4, 4, 4)),
        *(Normal(50, 2), Normal(1, 3), Normal(0, 1)),
        *(Bell(17, 2, 1), Bell(1, 3, 0.8), Bell(0, 3, 2), Bell(1, 3, 400), Bell(4, 3, 400)),
    ],
    ids=str,
)
def test_the_expected_value_is_the_integral_of_the_credibility_of_each_cost(demand):
    peak = float(demand.cut(1)[0])
    below = quad(lambda r: 1 - demand.membership(r) / 2, 0, peak, limit=200)[0]
    above = sum(
        quad(lambda r: demand.membership(r) / 2, *ends, limit=200)[0] for ends in ((peak, 99), (99, np.inf))
    )
    assert value([demand]) == pytest.approx(below + above, rel=1e-6)


@pytest.mark.parametrize(("confidence", "cost"), [(0.1, 13.2), (0.5, 22), (0.75, 37), (1, 47)])
def test_chance_and_budget_of_linear_demands_are_each_others_inverse(confidence, cost):
    demands = [Triangular(0, 10, 20), Trapezoidal(10, 11, 16, 26), 1]
    assert value(demands, kind="chance", confidence=confidence) == pytest.approx(cost)
    assert value(demands, kind="budget", budget=cost) == pytest.approx(confidence)


@pytest.mark.parametrize(
    ("demand", "budget", "credibility"),
    [
        (Normal(10, 2), 12, 1 - np.exp(-0.5) / 2),
        (Bell(10, 2, 0.25), 2, 1 / 6),
        (Normal(1, 1), 0, np.exp(-0.5) / 2),
        (Trapezoidal(1, 2, 5, 6), 3, 0.5),
        (Triangular(1, 2, 3), 0.9, 0),
        (7, 7, 1),
        (7, 6.99, 0),
    ],
)
def test_credibility_of_a_budget(demand, budget, credibility):
    assert value([demand], kind="budget", budget=budget) == pytest.approx(credibility, abs=1e-12)
