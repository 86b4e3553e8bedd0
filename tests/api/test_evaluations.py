import pytest

import jaxopt_cells as jc

SHOP = jc.generate("job-shop", jobs=15, machines=15)


@pytest.mark.wide
@pytest.mark.parametrize(
    ("problem", "algorithm", "limit"),
    [
        (SHOP, "auto", 20_000),
        (SHOP, "hgapso", 5000),
        (jc.generate("flow-shop", parts=20, machines=10, cells=3), "sa", 50_000),
        (jc.generate("shop", jobs=40, load=3), "auto", 100_000),
        (jc.generate("agv-shop"), "ga", 10_000),
    ],
)
def test_a_run_uses_nearly_all_of_its_evaluations_and_no_more(problem, algorithm, limit):
    result = jc.solve(problem, algorithm, evaluations=limit)
    assert 0.9 * limit <= result.evaluations <= limit
    assert result.stopped_by == "evaluations"
    assert jc.solve(problem, algorithm, iterations=result.iterations).solution == result.solution


def test_the_first_limit_to_be_reached_ends_the_run():
    result = jc.solve(SHOP, evaluations=10**9, iterations=50)
    assert (result.stopped_by, result.iterations) == ("iterations", 50)


@pytest.mark.parametrize("limit", [0, 1.5, "many"])
def test_a_bad_limit_is_refused(limit):
    with pytest.raises(jc.InputError, match="evaluations"):
        jc.solve(SHOP, evaluations=limit)
