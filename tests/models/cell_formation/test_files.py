"""Reading, checking, reporting and drawing designs."""

import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxopt_cells as jc
from jaxopt_cells.models.cell_formation.formats import read_cfp

FIELDS = {
    "cells": 3,
    "max_machines_per_cell": 2,
    "machines": [
        {"name": "A", "service_rate": 0.4, "mtbf": 3, "mttr": 1},
        {"name": "B", "service_rate": 1},
        {"name": "idle", "service_rate": 1},
    ],
    "parts": [
        {"name": "p", "arrival_rate": 0.1, "machines": ["A", "B"]},
        {"name": "q", "arrival_rate": 0.2, "machines": ["A", "B"]},
        {"name": "bought", "arrival_rate": 5, "machines": []},
    ],
}
MACHINES, PARTS = {"A": 1, "B": 1, "idle": 2}, {"p": 2, "q": 1, "bought": 1}
TEXT = "# two cells\n3 4\n1 1 2\n2 2 3\n3\n"


def test_both_objectives_by_hand():
    design = {"machines": MACHINES, "parts": PARTS}
    assert jc.check(jc.CellFormation(**FIELDS), design) == pytest.approx((2 / 3 + 0.2) / 3)
    assert jc.check(jc.CellFormation(**FIELDS, objective="efficacy"), design) == 2 / (4 + 3)


@pytest.mark.parametrize(
    ("objective", "machines", "parts", "rule"),
    [
        ("utilisation", MACHINES, PARTS | {"p": 1}, '"A" is unstable: its in-cell load 0.3 is not below'),
        ("utilisation", MACHINES | {"idle": 1}, PARTS, "cell 1 has 3 machines"),
        ("utilisation", MACHINES | {"idle": 4}, PARTS, "cells are 1 to 3"),
        ("utilisation", MACHINES, PARTS | {"p": 0}, "cells are 1 to 3"),
        ("utilisation", MACHINES | {"Z": 1}, PARTS, 'unknown machine "Z"'),
        ("utilisation", MACHINES, {"p": 2, "q": 1}, 'part "bought" has no cell'),
        ("efficacy", MACHINES, PARTS | {"p": 1}, "cell 2 has machines but no part"),
        ("efficacy", MACHINES, PARTS | {"q": 3}, "cell 3 has parts but no machine"),
    ],
)
def test_the_checker_rejects_each_broken_rule(objective, machines, parts, rule):
    with pytest.raises(jc.InvalidSolution, match=rule):
        jc.check(jc.CellFormation(**FIELDS, objective=objective), {"machines": machines, "parts": parts})


def test_the_result_reports_queues_and_warns_of_total_load_by_name():
    result = jc.solve(jc.CellFormation(**FIELDS), start={"machines": MACHINES, "parts": PARTS}, time_limit=0)
    table = result.to_frame().set_index("machine")
    assert table.loc["B", ["total_load", "queue_length", "waiting_time"]].tolist() == pytest.approx(
        [0.3, 0.09 / 0.7, 0.3 / 0.7]
    )
    [warning] = [note for note in result.notes if note.startswith("warning: ")]
    assert 'effective rate of "A";' in warning
    assert "endless" in str(result)
    inside = sum(result.solution["machines"][m] == result.solution["parts"][p] for m in "AB" for p in "pq")
    assert result.solution["exceptional_elements"] == 4 - inside


@pytest.mark.parametrize("algorithm", ["auto", "exact"])
def test_ignoring_breakdowns_gives_another_design_and_says_what_it_is_worth(algorithm):
    result = jc.solve(jc.CellFormation(**FIELDS), algorithm, settings={"breakdowns": False})
    assert (result.objective, result.settings["breakdowns"]) == (pytest.approx((0.75 + 0.3) / 3), False)
    assert 'as given, this solution is invalid: machine "A" is unstable' in result.notes[-1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cells": 1}, "1 cells of at most 2 machines hold 2, but there are 3"),
        ({"cells": None}, '"cells" is missing'),
        ({"machines": [{"name": "A", "service_rate": 0}]}, '"A", service_rate: must be greater than 0'),
        ({"machines": [{"name": "A"}]}, '"A": the key "service_rate" is missing'),
        ({"machines": [{"name": "A", "service_rate": 1, "mttr": 1}]}, '"A": has mttr without mtbf'),
        ({"machines": [{"name": "A", "service_rate": 1, "mtbf": 1}]}, '"A": has mtbf without mttr'),
        (
            {"parts": [{"name": "p", "arrival_rate": -1, "machines": []}]},
            '"p", arrival_rate: must not be negative',
        ),
        (
            {"parts": [{"name": "p", "arrival_rate": 1, "machines": ["Z"]}]},
            '"p", machines: unknown machine "Z"',
        ),
        ({"parts": [{"name": "p", "arrival_rate": 1, "machines": ["A", "A"]}]}, '"p", machines #2'),
    ],
)
def test_bad_workshops_name_the_item(change, message):
    with pytest.raises(jc.InputError, match=message):
        jc.CellFormation(**FIELDS | change)


def test_cfp_is_read_and_written_without_loss(tmp_path):
    assert [part.machines for part in read_cfp(TEXT).parts] == [("1",), ("1", "2"), ("2",), ()]
    problem = jc.generate("cell-formation", objective="efficacy", machines=12)
    jc.write(problem, tmp_path / "matrix.cfp")
    assert jc.read(tmp_path / "matrix.cfp") == problem
    with pytest.raises(jc.InputError, match=r"use \.json"):
        jc.write(jc.generate("cell-formation"), tmp_path / "matrix.cfp")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2 2 3", "2 2 5", "line 4: unknown part 5"),
        ("2 2 3", "4 2", "line 4: unknown machine 4"),
        ("2 2 3", "1 2", "line 4: machine 1 already stands on line 3"),
        ("\n3\n", "\n", "line 4: the file ends without a line for machine 3"),
        ("3 4", "3 1000000000", "line 2: .* more than the limit"),
        ("3 4", "3", "line 2: expected the header"),
    ],
)
def test_bad_cfp_names_its_line(old, new, message):
    with pytest.raises(jc.InputError, match=message):
        read_cfp(TEXT.replace(old, new))


@given(st.integers(0, len(TEXT)), st.integers(0, 5), st.text(" 0129-.e#\n", max_size=4))
def test_damaged_cfp_gives_a_problem_or_a_clear_error(at, cut, added):
    with contextlib.suppress(jc.InputError):
        assert isinstance(read_cfp(TEXT[:at] + added + TEXT[at + cut :]), jc.CellFormation)


@pytest.mark.parametrize(
    "problem", [jc.CellFormation(**FIELDS), read_cfp(TEXT)], ids=["utilisation", "efficacy"]
)
def test_the_picture_marks_every_visit_with_the_cells_in_order(problem, tmp_path):
    result = jc.solve(problem)
    axes = result.plot(tmp_path / "cells.png").axes[0]
    assert len(axes.collections[0].get_paths()) == 4
    cells = [result.solution["machines"][text.get_text()] for text in axes.get_yticklabels()]
    assert cells == sorted(cells)
