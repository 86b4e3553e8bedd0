import pytest

import jaxopt_cells as jc

WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]


def week(**changes):
    """The saw's first job holds up "late", whose second step pauses overnight."""
    return jc.Shop(
        clock={"start": "2027-01-04T08:00", "unit": "hour"},
        calendars=[{"name": "days", "weekly": [{"days": WEEKDAYS, "from": "08:00", "to": "16:00"}]}],
        machines=[
            {"name": "saw", "calendar": "days"} | changes,
            {"name": "mill", "count": 2, "calendar": "days"},
        ],
        setups=[{"machine": "saw", "from": "x", "to": "y", "time": 1}],
        jobs=[
            {
                "name": "first",
                "family": "x",
                "due": "2027-01-04",
                "operations": [{"machine": "saw", "time": 3}],
            },
            {
                "name": "late",
                "family": "y",
                "quantity": 2,
                "due": "2027-01-04",
                "operations": [
                    {"name": "10", "machine": "saw", "time_each": 1},
                    {"name": "20", "machine": "mill", "worker": "fitter", "time": 4},
                ],
            },
            {"name": "free", "operations": [{"machine": "mill", "time": 2}]},
        ],
    )


ROWS = [
    {"job": "first", "step": 1, "machine": "saw", "start": 0, "end": 3},
    {"job": "late", "step": 1, "machine": "saw", "start": 4, "end": 6},
    {"job": "late", "step": 2, "machine": "mill", "unit": 2, "worker": "fitter", "start": 6, "end": 26},
    {"job": "free", "step": 1, "machine": "mill", "start": 0, "end": 2},
]


@pytest.fixture(scope="package")
def monday():
    """No other plan may take its place, since all has begun."""
    settled = jc.solve(week(), start={"operations": ROWS}, now=7)
    solution = {key: value for key, value in settled.solution.items() if key != "replanned"}
    return settled.model_copy(update={"solution": solution})


@pytest.fixture(scope="package")
def tuesday(monday):
    return jc.solve(week(closed=[[1, 2]]), start=monday, now=1, iterations=0)
