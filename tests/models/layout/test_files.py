"""Reading, writing and drawing layouts."""

import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxopt_cells as jc
from jaxopt_cells.models.layout.formats import read_dat
from tests.models.layout.plants import CRITERIA, awkward_plant
from tests.models.layout.test_values import FIELDS

TEXT = "2\n\n0 3\n4 1\n\n0 5\n6 0\n"


def product(**change):
    return {"products": [FIELDS["products"][0] | change]}


def facilities(**second):
    return {
        "facilities": [{"name": "A", "fixed_at": 2, "start_at": 1}, {"name": "B"} | second, {"name": "C"}]
    }


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"grid": {"rows": 1, "columns": 2}}, '3 do not fit on 2 locations; "C"'),
        ({"grid": {"rows": 10**9, "columns": 10**9}}, "locations are more than the limit"),
        ({"grid": None}, 'either "grid" or "distances"'),
        ({"grid": None, "distances": [[0, 1, 2], [0, 1], [1, 2, 3]]}, "distances, row 2: has 2 entries"),
        ({"flows": [[[0]], [[0]]]}, "flows #1: has 1 rows, but needs 3"),
        ({"flows": [], "products": []}, '"products" or "flows"'),
        (facilities(fixed_at=2), '#2 "B", fixed_at: location 2 is already taken by "A"'),
        (facilities(start_at=1), '#2 "B", start_at: location 1 is already taken by "A"'),
        (facilities(fixed_at=7), "must be a location from 1 to 6"),
        (facilities(move_cost=-1), '"B", move_cost: must not be negative'),
        (product(route=["A", "Z"]), '"P", route #2: unknown facility "Z"'),
        (product(demand=[1]), '"P", demand: has 1 periods, but "flows" has 2'),
        (product(demand=[1, -1]), '"P", demand #2: must not be negative'),
        (product(demand=[1, {"triangular": [3, 2, 4]}]), r'"P", demand #2: triangular: .* must not fall'),
        (product(demand=[1, {"triangular": [3, 4]}]), "must be a list of 3 numbers"),
        (product(demand=[1, {"triangular": [-3, -2, 4]}]), "must not be negative"),
        (product(demand=[1, {"triangle": [1, 2, 3]}]), 'did you mean "triangular"'),
        (product(demand=[1, {"normal": {"center": 1, "sigma": 1}}]), 'did you mean "centre"'),
        (product(demand=[1, {"normal": {"centre": 1}}]), '"sigma" is missing'),
        (product(demand=[1, {"normal": {"centre": 1, "sigma": 0}}]), "sigma must be above 0"),
        (
            product(demand=[1, {"bell": {"centre": 1, "width": 1, "slope": 0.5}}]),
            '"P", demand #2: .* no expected value',
        ),
        ({"criterion": {"kind": "chance"}}, '"confidence" is missing'),
        ({"criterion": {"kind": "chance", "confidence": 90}}, "criterion, confidence: must be less"),
        ({"criterion": {"kind": "expected", "budget": 1}}, 'belongs only to the kind "budget"'),
        (
            product(demand=[1, {"normal": {"centre": 1, "sigma": 1}}])
            | {"criterion": {"kind": "chance", "confidence": 1}},
            "has no upper end",
        ),
    ],
)
def test_bad_layouts_name_the_item(change, message):
    with pytest.raises(jc.InputError, match=message):
        jc.Layout(**FIELDS | change)


@pytest.mark.parametrize("criterion", CRITERIA, ids=str)
def test_json_keeps_everything(criterion, tmp_path):
    problem = awkward_plant(1, facilities=5, locations=6, criterion=criterion)
    jc.write(problem, tmp_path / "plant.json")
    assert jc.read(tmp_path / "plant.json") == problem
    with pytest.raises(jc.InputError, match=r"use \.json"):
        jc.write(problem, tmp_path / "plant.dat")


@pytest.mark.parametrize("text", [TEXT, "2 39\n0 3 4\n1 0\n5\n6 0", "2 0 3 4 1 0 5 6 0"])
def test_qaplib_rows_may_wrap(text, tmp_path):
    problem = read_dat(text)
    assert (problem.flows, problem.distances) == ((((0, 3), (4, 1)),), ((0, 5), (6, 0)))
    jc.write(problem, tmp_path / "qap.dat")
    assert (tmp_path / "qap.dat").read_text() == TEXT


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT[:-4], "line 6: the file ends after 6 of the 8 numbers"),
        (TEXT + "7", "line 8: one number too many"),
        (TEXT.replace("6", "-6"), "line 7: the distance from 2 to 1 must not be negative"),
        (TEXT.replace("3", "x"), "line 3: the flow from 1 to 2 must be a number"),
        ("1000000000\n", "line 1: the size"),
    ],
)
def test_bad_qaplib_names_its_line(text, message):
    with pytest.raises(jc.InputError, match=message):
        read_dat(text)


@given(st.integers(0, len(TEXT)), st.integers(0, 5), st.text(" 0129-.e#\n", max_size=4))
def test_damaged_qaplib_gives_a_layout_or_a_clear_error(at, cut, added):
    with contextlib.suppress(jc.InputError):
        assert isinstance(read_dat(TEXT[:at] + added + TEXT[at + cut :]), jc.Layout)


@pytest.mark.parametrize(
    "problem",
    [jc.generate("layout", demand="mixed", spare=2), awkward_plant(1), awkward_plant(0, 1, 1, 1)],
    ids=["grid", "distances", "single"],
)
def test_the_picture_has_a_named_floor_for_each_period(problem, tmp_path):
    result = jc.solve(problem, time_limit=0)
    figure = result.plot(tmp_path / "plan.png")
    assert len(figure.axes) == problem.periods
    names = {text.get_text().split("\n")[0] for text in figure.axes[-1].texts}
    assert names >= {facility.name for facility in problem.facilities}
    assert len(result.to_frame()) == problem.periods * len(problem.facilities)
