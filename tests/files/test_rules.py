"""The general rules of a shop, in the shapes in which planners have them."""

import pytest

import jaxopt_cells as jc
from tests.files.conftest import answered

pytestmark = pytest.mark.filterwarnings("error")

SHIFTS = "Shift|Days|Start|End\nEarly|Mon-Fri|06:00|14:00\nLate|Mon-Fri|14:00|22:00"
TWO_FAMILIES = "Job|Machine|Hours|Family|Release\na|M|1|x|0\nb|M|1|y|3"
ON_TWO_MACHINES = "Job|Machine|Hours|{}\na|M|2|{}\nb|N|2|{}"


@pytest.mark.parametrize(
    ("sheets", "answers", "makespan"),
    [
        ({"Ops": "Job|Machine|Hours|Max hold (min)|Release\na|M|1|60|\na|N|1||5\nb|M|5||"}, [], 7),
        ({"Ops": "Job|Machine|Hours|Blocking\na|M|1|yes\na|N|4|\nb|M|1|yes\nb|N|4|\nc|M|8|"}, [], 13),
        ({"Ops": "Job|Machine|Qty|h/pc|Send ahead qty\na|M|6|1|2\na|N|6|2|"}, [], 14),
        ({"Ops": "Job|Machine|Qty|h/pc|Lots\na|M|6|1|2", "Machines": "Machine|Count\nM|2"}, [], 3),
        ({"Ops": ON_TWO_MACHINES.format("Fixture", "FX-1", "FX-1")}, [], 4),
        (
            {
                "Ops": ON_TWO_MACHINES.format("Tooling", "2 x jig + clamp", "jig"),
                "Tools": "Tool|Qty\njig|3\nclamp|1",
            },
            [],
            2,
        ),
        ({"Ops": ON_TWO_MACHINES.format("Tool", "jig; clamp", "clamp")}, ["as_written=Tool"], 4),
        (
            {
                "Ops": ON_TWO_MACHINES.format("Worker|Crew size", "fitter|2", "fitter|1"),
                "Staff": "Worker|Count\nfitter|2",
            },
            [],
            4,
        ),
        ({"Ops": "Job|Machine|Setup (h)|Qty|h/pc|Setter\na|M|2|5|1|Al\nb|N|2|5|1|Al"}, [], 9),
        ({"Ops": TWO_FAMILIES, "Changeovers (h)": "From / To|x|y\nx||X\ny|2|"}, [], 7),
        ({"Ops": TWO_FAMILIES, "Changeovers": "From|To|Hours\nx|y|forbidden\ny|x|2"}, [], 7),
        ({"Ops": "Job|Machine|Hours\na|M|3\nb|M|3", "Machines": "Machine|Jobs per load\nM|2"}, [], 3),
        ({"Ops": "Job|Machine|Hours|Size\na|M|3|2\nb|M|3|2", "Machines": "Machine|Batch\nM|3"}, [], 6),
        (
            {
                "Ops": "Job|Machine|Qty|Fixed hours\na|M|60|3\nb|M|60|3",
                "Machines": "Machine|Batch capacity\nM|100",
            },
            ["pieces=Batch capacity"],
            6,
        ),
        (
            {"Ops": "Job|Machine|Hours|Skill\na|M|12|miller", "Shifts": SHIFTS}
            | {"Staff": "Person|Skills|Shift\nAl|miller|Early\nBo|miller|Late\nCy|turner|Late"},
            [],
            18,
        ),
        (
            {"Ops": "Job|Machine|Hours|Outside lead days\na|M|8|5", "Shifts": SHIFTS},
            ["working_days=Outside lead days"],
            7 * 24 + 14,
        ),
    ],
)
def test_a_rule_is_read_and_planned_for(read_book, sheets, answers, makespan):
    pasted = [f'--column "{own}"' if " " in own else f"--column {own}" for own in answers]
    shop = answered(read_book, sheets, answers=pasted, begin="2027-01-04", unit="hour")
    assert jc.solve(shop, "exact").solution["terms"]["makespan"] == makespan


def test_a_cost_counts_only_if_the_objective_names_it(read_book):
    sheets = {"Ops": "Job|Step|Machine|Hours|Cost\na|1|M|1|9\na|1|N|5|2"}
    assert jc.solve(read_book(sheets, objective="cost"), iterations=20).objective == 2
    assert not read_book({"Ops": "Job|Machine|Hours|Cost\na|M|1|$9"}).jobs[0].operations[0].cost
