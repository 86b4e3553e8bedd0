"""Whole designs: their stages, their verdict and their folder."""

import itertools
import os
import re
import signal
import threading

import openpyxl
import pytest

import jaxopt_cells as jc
from jaxopt_cells.designer import report, stages
from jaxopt_cells.designer.result import FILES
from jaxopt_cells.designer.tuning import TUNING
from tests import ROOT
from tests.designer.plants import assert_faithful, awkward_plant, families_in, part, plant, read_folder

LINE = {"rows": 1, "columns": 4, "cell_width": 5}


def two_families(move_cost, places=(1, 3, 2, 4), **more):
    machines = {
        name: {"start_at": place, "move_cost": move_cost} for name, place in zip("ABCD", places, strict=True)
    }
    parts = [part("P", "AB", [100, 100], lot=50), part("Q", "CD", [40, 60], unit_cost=2)]
    return plant(parts, machines, grid=LINE, max_machines_per_cell=2, **more)


def stages_of(design):
    return {name: (problem, getattr(design, name).solution) for name, problem in design.problems.items()}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def blank_page(monkeypatch):
    monkeypatch.setattr(report, "write_report", lambda _, path: path.write_text("page"))


@pytest.mark.parametrize("seed", range(14))
def test_the_stages_state_the_plant_and_agree(uncompiled, retune, seed):
    retune(TUNING, patience_a_copy=1, sketch_entries=1, locations_to_try=300)
    design = uncompiled(given := awkward_plant(seed), seed=seed)
    assert_faithful(given, stages_of(design), design._proposal.work.period_length)
    assert design.comparison.proposed["total cost"] == pytest.approx(design.layout.objective)
    assert design.pays == str(design).startswith("The proposal pays")


def test_the_comparison_is_the_one_worked_out_on_paper(uncompiled):
    design = uncompiled(two_families(600))
    table = design.comparison
    assert table.today.tolist()[:6] == [60, 4000, 0, 0, 4000, 160]
    assert table.proposed.tolist()[:6] == [30, 2000, 2, 1200, 3200, 155]
    assert design.pays
    assert str(design).startswith(
        "The proposal pays: over 2 periods it saves 800 (20.0%), and the moves are repaid in period 2."
    )


def test_a_change_that_does_not_pay_is_said_first_everywhere(uncompiled, tmp_path):
    design = uncompiled(two_families(1500), tmp_path)
    said = "The proposal does not pay: over 2 periods it costs the same as today"
    assert design.pays is False
    assert design.comparison.proposed["machine moves"] == 0
    assert str(design).startswith(said)
    assert openpyxl.load_workbook(tmp_path / "design.xlsx").worksheets[0]["B2"].value.startswith(said)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert re.search(r"</h1>\s*<p[^>]*>(.*)", page)[1].startswith(said)
    assert "costs the same as today" in str(uncompiled(two_families(1, places=(1, 2, 3, 4))))


def test_today_uses_the_nearest_copies_and_twins_stay_where_they_are(uncompiled):
    machines = {
        "S": {"count": 2, "start_at": [4, 1], "move_cost": 9},
        "A": {"start_at": 2},
        "B": {"start_at": 3},
    }
    design = uncompiled(
        plant([part("P", "SA"), part("Q", "SB")], machines, grid=LINE, max_machines_per_cell=2)
    )
    assert families_in(design) == [["A", "S 2"], ["B", "S 1"]]
    assert design.comparison.loc["total cost"].tolist() == [1000, 1000, 0]


def test_the_design_whose_floor_costs_least_is_kept(uncompiled):
    """Either end of the route may join the middle. Only one choice needs no move."""
    for places, cells in (((1, 2, 4), [["A", "B"], ["C"]]), ((1, 3, 4), [["A"], ["B", "C"]])):
        machines = {
            name: {"start_at": place, "move_cost": 10**4} for name, place in zip("ABC", places, strict=True)
        }
        design = uncompiled(plant([part("P", "ABC")], machines, grid=LINE, max_machines_per_cell=2))
        assert families_in(design) == cells
        assert "cheapest floor of 2 designs" in str(design)


def test_what_is_missing_is_assumed_aloud(uncompiled):
    design = uncompiled(plant([part("P", "ABCDE")], period_length=None))
    assert design.pays is None
    assert design.comparison.today.isna().all()
    for words in (
        'no machine has a "start_at"',
        "has 2 x 3 locations",
        "it is taken as 118",
        '"speed" is not given',
        "one lot a period",
    ):
        assert words in str(design)
    partly = plant([part("P", "AB")], {"A": {"start_at": 1}}, grid=LINE, vehicles=[{"name": "V"}])
    assert all(
        words in str(uncompiled(partly)) for words in ('"start_at" is missing for "B"', "start at location 1")
    )


def test_fixed_machines_are_parted_if_they_must_be_and_refused_if_they_cannot(uncompiled):
    machines = {"A": {"fixed_at": 1}, "B": {"fixed_at": 4}}
    assert families_in(uncompiled(plant([part("P", "AB")], machines, grid=LINE))) == [["A"], ["B"]]
    walled = {"A": {"fixed_at": 1}, "B": {"fixed_at": 3}, "W": {"fixed_at": 2}}
    given = plant([part("P", "ABC")], walled, grid=LINE, max_machines_per_cell=3)
    assert ["B", "C"] in families_in(uncompiled(given))
    with pytest.raises(
        jc.InputError, match=r'the fixed places split a cell in every design.*"A" at 1, "B" at 4'
    ):
        uncompiled(plant([part("P", "ABC")], machines, grid=LINE, cells=1))


@pytest.mark.parametrize(("most", "lots"), [(20, 10), (19, 5)])
def test_too_many_lots_are_joined_with_all_their_setups(uncompiled, retune, most, lots):
    retune(TUNING, most_operations=most)
    route = [{"machine": name, "time": 7, "time_each": 1} for name in "AB"]
    design = uncompiled(plant([{"name": "P", "lot": 10, "demand": [95], "route": route}]))
    assert len(design.problems["schedule"].jobs) == lots
    assert sum(row["end"] - row["start"] for row in design.schedule.solution["operations"]) == 2 * (70 + 95)
    assert ("run together as one" in str(design)) == (lots == 5)


def test_a_first_period_without_demand_has_no_schedule(uncompiled, tmp_path, blank_page):
    design = uncompiled(plant([part("P", "AB", [0, 5])]), tmp_path)
    assert design.schedule is None
    assert set(read_folder(tmp_path)) == {"cells", "layout"}
    with pytest.raises(jc.InputError, match="no part has any demand"):
        jc.design(plant([part("P", "AB", [0])]))


@pytest.mark.parametrize(("after", "kept"), [("form_cells", {"cells"}), ("today_of", {"cells", "layout"})])
def test_ctrl_c_keeps_the_stages_so_far_and_the_earlier_design(
    uncompiled, monkeypatch, tmp_path, after, kept
):
    with monkeypatch.context() as patch:
        patch.setattr(report, "write_report", lambda _, path: path.write_text("page"))
        uncompiled(two_families(1), tmp_path)
    earlier, stage = contents(tmp_path), getattr(stages, after)

    def interrupted(*arguments):
        found = stage(*arguments)
        signal.raise_signal(signal.SIGINT)
        return found

    assert threading.current_thread() is threading.main_thread()
    monkeypatch.setattr(stages, after, interrupted)
    with pytest.warns(UserWarning, match="the files that were there are now in"):
        design = uncompiled(two_families(2), tmp_path)
    assert set(read_folder(tmp_path)) == set(design.problems) == kept
    assert "interrupted" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert contents(tmp_path / "earlier") == earlier


def test_a_failure_at_any_point_leaves_the_earlier_design_whole(
    uncompiled, monkeypatch, tmp_path, blank_page
):
    uncompiled(two_families(1), tmp_path)
    (tmp_path / "mine.txt").write_text("kept")
    earlier, design, replace = contents(tmp_path), uncompiled(two_families(2)), os.replace
    for failing in itertools.count(0, 2):
        calls = itertools.count()

        def flaky(source, target, calls=calls, failing=failing):
            if next(calls) == failing:
                raise OSError(28, "No space left on device")
            replace(source, target)

        monkeypatch.setattr(os, "replace", flaky)
        try:
            design.save(tmp_path)
        except jc.InputError as error:
            assert str(error) == f"{tmp_path}: cannot be written: No space left on device"  # noqa: PT017
            assert contents(tmp_path) == earlier
        else:
            break
    assert failing > 2 * len(FILES)
    assert set(contents(tmp_path)) == {*FILES, "mine.txt"}
    assert contents(tmp_path) != earlier


def test_a_bad_folder_or_argument_is_refused_before_any_work(tmp_path):
    jc.write(two_families(1), tmp_path / "design.xlsx")
    for given, output, message in [
        (tmp_path / "design.xlsx", tmp_path, "this is the plant's file"),
        (two_families(1), tmp_path / "design.xlsx" / "inner", "is not a folder"),
        (jc.generate("layout"), None, "expected a plant, .* not a layout problem"),
    ]:
        with pytest.raises(jc.InputError, match=message):
            jc.design(given, output)
    with pytest.raises(jc.InputError, match="a plant is for `design`"):
        jc.solve(two_families(1))


@pytest.mark.slow
def test_a_large_plant_without_time_says_what_it_left_out(retune):
    retune(TUNING, short_overhead=0)
    design = jc.design(jc.generate("plant", parts=250), time_limit=0)
    assert len(design.schedule.solution["operations"]) > 2000
    assert "to search the schedule, or for the risk, or for today's lead time" in str(design)


@pytest.mark.slow
def test_a_design_with_vehicles_is_searched_and_replayed():
    design = jc.design(
        given := two_families(1, vehicles=[{"name": "V", "speed": 5}], depot="A"), time_limit=4
    )
    assert_faithful(given, stages_of(design), 1000)
    assert design.risk.probability == 1


def test_the_command_designs_the_example_and_its_page_works(cli, tmp_path, browser):
    run = cli(
        "design", ROOT / "examples" / "plant" / "drive-works.xlsx", "--output", "a/b", "--time-limit", 5
    )
    assert (run.returncode, run.stderr) == (0, "")
    assert "\nrisk: With breakdowns" in run.stdout
    folder = tmp_path / "a" / "b"
    assert set(contents(folder)) == set(FILES)
    assert len(read_folder(folder)) == 3
    sheets = "summary comparison periods machines routes floor moves schedule lots risk"
    assert openpyxl.load_workbook(folder / "design.xlsx").sheetnames == sheets.split()
    browser.get((folder / "report.html").as_uri())
    headings = [own.text for own in browser.find_elements("css selector", "section > h2")]
    assert headings[:2] == ["Moves", "Today and as proposed"]
    assert headings[-1] == "One day's work"
    assert headings[2:-1] == [
        f"The {own}"
        for own in ("matrix before", "matrix after", "floor before", "floor after", "schedule", "risk")
    ]
    assert browser.execute_script("return planChart.view.rows.length") == 15
    assert browser.get_log("browser") == []
