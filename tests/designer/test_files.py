"""A plant from JSON, and from the tables that people have."""

import datetime

import pytest

import jaxopt_cells as jc
from tests import ROOT
from tests.designer.plants import awkward_plant, part, plant
from tests.files.conftest import rows_of, said, workbook  # noqa: F401

ROUTINGS = rows_of("""
    Item|Op No|Work Center|Setup (h)|Run (min/pc)
    shaft|20|mill|1|3
    shaft|10|saw|0|2
    gear|10|saw|0|4""")
ROUTES = [[("saw", 0, 2), ("mill", 60, 3)], [("saw", 0, 4)]]
JANUARY, FEBRUARY = datetime.date(2027, 1, 1), datetime.date(2027, 2, 1)


@pytest.fixture
def read(workbook):  # noqa: F811
    return lambda **sheets: jc.read(workbook({"Routings": ROUTINGS} | sheets), model="plant")


def routes(given):
    return [[(step.machine, step.time, step.time_each) for step in own.route] for own in given.parts]


def demands(given):
    return [own["demand"] for own in given.to_dict()["parts"]]


@pytest.mark.parametrize("seed", range(6))
def test_a_plant_survives_json_and_a_workbook(tmp_path, seed):
    given = awkward_plant(seed) if seed else jc.generate("plant", vehicles=2)
    for name in ("plant.json", "plant.xlsx"):
        jc.write(given, tmp_path / name)
        assert jc.read(tmp_path / name) == given
    assert "operations" in given._repr_html_()


@pytest.mark.parametrize(
    "sheets",
    [
        {"Demand": rows_of("Part|Q1|Q2\n shaft|10|20\n gear|30|0")},
        {"Sheet2": rows_of("Item|Jan 2027|Feb 2027\n gear|30|0\n shaft|10|20")},
        {
            "Forecast": [
                ["Forecast for 2027"],
                ["Product", JANUARY, FEBRUARY],
                ["shaft", 10, 20],
                ["gear", 30, 0],
            ]
        },
        {"Parts": rows_of("Part|1|2\n shaft|10|20\n gear|30|0")},
        {"Demands": rows_of("Part|Period|Qty\n shaft|10|20\n shaft|9|10\n gear|9|30\n gear|10|0")},
        {"Demands": rows_of("Part|Month|Demand\n shaft|May|10\n |June|20\n gear|May|30\n |June|0")},
        {
            "Demands": [
                ["Part", "Month", "Volume"],
                ["shaft", FEBRUARY, 20],
                ["shaft", JANUARY, 10],
                ["gear", JANUARY, 30],
                ["gear", FEBRUARY, 0],
            ]
        },
        {
            "Routings": [
                [*row, *more]
                for row, more in zip(ROUTINGS, [["Demand 1", "Demand 2"], [10, 20], [], [30, 0]], strict=True)
            ]
        },
    ],
)
@pytest.mark.filterwarnings("error")
def test_demands_in_any_shape_give_one_plant(read, sheets):
    given = read(**sheets)
    assert (routes(given), demands(given)) == (ROUTES, [[10, 20], [30, 0]])
    assert "there is one of each machine" in said(given)


def test_totals_are_left_out_and_ends_make_a_demand_fuzzy(read):
    given = read(
        Demand=rows_of(
            "Part|Q1|Q2 min|Q2|Q2 max|Total\n shaft|10|15|20|40|30\n gear|30||0||30\n Total|40||20||60"
        )
    )
    assert demands(given) == [[10, {"triangular": [15, 20, 40]}], [30, 0]]


@pytest.mark.parametrize(
    ("periods", "is_doubted"),
    [
        ("Q2|Q1", True),
        ("April|February", True),
        ("Dec|Jan", False),
        ("Q4 2026|Q1 2027", False),
        ("winter|spring", False),
    ],
)
def test_periods_that_seem_out_of_order_are_a_question(read, periods, is_doubted):
    sheet = rows_of(f"Part|{periods}\n shaft|1|2\n gear|3|4")
    if is_doubted:
        with pytest.raises(jc.InputError, match="as_written=periods"):
            read(Demand=sheet)
    else:
        assert demands(read(Demand=sheet)) == [[1, 2], [3, 4]]


def test_one_csv_is_enough(tmp_path):
    (tmp_path / "plant.csv").write_text(
        "job;machine;cycle time;lot size;demand\nP;A;1,5;20;100\nP;B;2;20;100\n"
    )
    given = jc.read(tmp_path / "plant.csv", model="plant", grid="1x2")
    assert given == plant(
        [
            part("P", "AB")
            | {"lot": 20, "route": [{"machine": "A", "time_each": 1.5}, {"machine": "B", "time_each": 2}]}
        ],
        period_length=None,
        grid={"rows": 1, "columns": 2},
    )


@pytest.mark.filterwarnings("error")
def test_the_example_is_read_as_meant():
    given = jc.read(ROOT / "examples" / "plant" / "drive-works.xlsx", model="plant")
    lathe, oven = given.machines[1], given.machines[8]
    assert (given.period_length, lathe.count, lathe.start_at, lathe.mtbf) == (33_600, 3, (2, 3, 4), 4800)
    assert (oven.fixed_at, given.parts[0].lot, given.parts[0].unit_cost, given.periods) == (
        (15,),
        200,
        0.02,
        4,
    )


DEMAND = rows_of("Part|Q1\n shaft|10\n gear|30")


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({}, "the demands are missing"),
        (
            {"Demand": rows_of("Part|Q1|Q2\n shaft|10|20\n gear|30")},
            'cell A3 .*"gear" has no demand in the period "Q2"',
        ),
        ({"Demand": [*DEMAND, [None, 5]]}, "cell A4 .*is empty"),
        ({"Demand": rows_of("Part|Q1\n shaft|10")}, '"Routings", cell A4 .*"gear" has no demand'),
        ({"Demand": [*DEMAND, ["cog", 1]]}, 'cell A4 .*"cog" has no route'),
        ({"Demand": [*DEMAND, ["gear", 30]]}, '"gear" has a second demand in the period "Q1"'),
        ({"Demand": rows_of("Part|Q1\n shaft|many\n gear|30")}, 'cell B2 .*"many"'),
        ({"Demand": rows_of("Part|Q1 low|Q1\n shaft|5|10\n gear||30")}, "with both a low and a high one"),
        (
            {"Demand": DEMAND, "Machines": rows_of("Machine|Count\n saw|2\n mills|1")},
            'cell C2 .*unknown machine "mill"',
        ),
        (
            {"Demand": DEMAND, "Machines": rows_of("Machine|Location\n saw|B3\n mill|1")},
            "must list the numbers of locations",
        ),
        ({"Demand": DEMAND, "Routings": [*ROUTINGS, ["gear", 10, "mill", 0, 4]]}, "has this step twice"),
        (
            {"Demand": DEMAND, "Routings": [*ROUTINGS, ["gear", 20, "saw or mill", 0, 4]]},
            "seems to name several",
        ),
    ],
)
def test_a_bad_table_is_refused_with_its_place(read, sheets, message):
    with pytest.raises(jc.InputError, match=message):
        read(**sheets)


GRID = {"grid": {"rows": 1, "columns": 3}}


@pytest.mark.parametrize(
    ("machines", "changes", "message"),
    [
        ({"A": {"count": 3}}, GRID, "grid: 1 x 3 is too small: it has 3 locations, but there are 4 machines"),
        ({}, {"parts": [part("P", "AC")]}, 'parts #1 "P", route #2: unknown machine "C"'),
        (
            {},
            {"parts": [part("P", "A"), part("Q", "B", [1, 2])]},
            '"Q", demand: has 2 periods, but "P" has 1',
        ),
        (
            {"A": {"count": 2, "start_at": [1]}},
            GRID,
            "start_at: must list a location for each of the 2 copies",
        ),
        ({"A": {"fixed_at": [4]}}, GRID, "must be a location from 1 to 3, not 4"),
        ({"A": {"fixed_at": 1}, "B": {"fixed_at": 1}}, GRID, 'location 1 is already taken by "A"'),
        ({"A": {"start_at": 1}}, {}, 'a location needs a "grid"'),
        ({"A": {"count": 2}, "A 2": {}}, {}, 'the name "A 2" is already used for "A"'),
        ({"A": {"mtbf": 5}}, {}, "has mtbf without mttr"),
        ({}, {"cells": 1, "max_machines_per_cell": 1}, "hold 1, but there are 2 machines"),
        (
            {},
            {"vehicles": [{"name": "V"}], "depot": "dock"},
            'depot: must be a machine, or a location .*"dock"',
        ),
        ({}, {"vehicles": [{"name": "V"}], "speed": 2}, "speed: has no effect with vehicles"),
    ],
)
def test_a_bad_plant_is_refused_with_its_cause(machines, changes, message):
    with pytest.raises(jc.InputError, match=message):
        jc.Plant(
            **plant([part("P", "AB")]).model_dump()
            | {
                "machines": [
                    {"name": name, **machines.get(name, {})} for name in dict.fromkeys([*"AB", *machines])
                ]
            }
            | changes
        )
