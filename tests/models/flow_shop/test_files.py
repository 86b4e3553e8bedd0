"""Reading, checking, generating and drawing."""

import pytest

import jaxopt_cells as jc

SHOP = {
    "machines": [{"name": "M1", "cell": "C1"}, {"name": "M2", "cell": "C2"}, {"name": "M3", "cell": "C1"}],
    "parts": [
        {"name": "A", "family": "F", "plans": [{"M2": 7, "M1": 4}, {"M1": 4, "M2": 0, "M3": 9}]},
        {"name": "B", "family": "G", "plans": [{"M2": 3, "M3": 5}]},
        {"name": "C", "family": "F", "plans": [{"M1": 0.1}]},
    ],
    "setups": [
        {"from": None, "to": "F", "time": 12},
        {"from": "F", "to": "G", "time": 30},
        {"from": "F", "to": "G", "machine": "M3", "time": 8},
    ],
}
TITLED = "number of jobs, number of machines :\n 3 2 8736 20 18\nprocessing times :\n 5 8 1\n 7 0 {}\n"


def sequence(text):
    return {"sequence": [{"part": word[0], "plan": int(word[1:] or 1)} for word in text.split()]}


def read(tmp_path, text, name="shop.pfsp", **options):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return jc.read(tmp_path / name, **options)


def test_setups_follow_each_machines_own_last_family_and_may_precede_the_part():
    problem = jc.FlowShop(**SHOP)
    assert [jc.check(problem, sequence(text)) for text in ("A2 C B", "A C B", "C A2 B")] == [38, 61, 38.1]
    result = jc.solve(problem, "sa", start=sequence("A2 C B"), iterations=0)
    assert [tuple(row.values()) for row in result.solution["setups"]] == [
        ("M1", None, "F", 0, 12),
        ("M3", None, "F", 0, 12),
        ("M3", "F", "G", 25, 33),
    ]
    times = [(row["machine"], row["start"], row["end"]) for row in result.solution["operations"]]
    assert times == [("M1", 12, 16), ("M3", 16, 25), ("M1", 16, 16.1), ("M2", 0, 3), ("M3", 33, 38)]
    assert list(result.to_frame()["kind"]) == ["operation"] * 5 + ["setup"] * 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A B C", 'family "F" is broken: "G" comes before its part "C"'),
        ("A C", 'part "B" is missing'),
        ("A C C B", 'part "C" is in the sequence twice'),
        ("A C B Z", 'unknown part "Z"'),
        ("A3 C B", "has no plan 3: its plans are 1 to 2"),
        ("A0 C B", "has no plan 0"),
    ],
)
def test_the_checker_names_each_broken_rule(text, message):
    with pytest.raises(jc.InvalidSolution, match=message):
        jc.check(jc.FlowShop(**SHOP), sequence(text))


@pytest.mark.parametrize(
    ("key", "item", "message"),
    [
        ("parts", {"name": "D", "family": "F", "plans": []}, 'parts #4 "D", plans: must not be empty'),
        ("parts", {"name": "D", "family": "F"}, 'parts #4 "D": the key "plans" is missing'),
        (
            "parts",
            {"name": "D", "family": "F", "plans": [{}, {"M9": 1}]},
            '"D", plans #2: unknown machine "M9"',
        ),
        (
            "parts",
            {"name": "D", "family": "F", "plans": [{"M1": -1}]},
            '"D", plans #1, M1: must not be negative',
        ),
        ("parts", {"name": "D", "plans": [{}]}, '"D": has no family, but other parts do'),
        ("parts", {"name": "A", "family": "F", "plans": [{}]}, "already used by #1"),
        ("machines", {"name": "M2"}, "already used by #2"),
        ("setups", {"from": "H", "to": "F", "time": 1}, 'setups #4, from: unknown family "H"'),
        ("setups", {"from": None, "to": "H", "time": 1}, 'setups #4, to: unknown family "H"'),
        ("setups", {"from": "G", "to": "F", "machine": "X", "time": 1}, 'machine: unknown machine "X"'),
        ("setups", {"from": "F", "to": "G", "time": 30}, 'from "F" to "G" is already given by #2'),
        ("setups", {"from": "F", "to": "G", "machine": "M3", "time": 1}, 'on "M3" is already given by #3'),
        ("setups", {"form": "G", "to": "F", "time": 1}, 'did you mean "from"'),
    ],
)
def test_bad_input_names_the_item(key, item, message):
    with pytest.raises(jc.InputError, match=message):
        jc.FlowShop(**SHOP | {key: [*SHOP[key], item]})


def test_both_formats_come_back_whole(tmp_path):
    for problem, name in (jc.FlowShop(**SHOP), "a.json"), (jc.generate("flow-shop", cells=0), "a.pfsp"):
        jc.write(problem, tmp_path / name)
        assert jc.read(tmp_path / name) == problem
    with pytest.raises(jc.InputError, match="cannot hold names"):
        jc.write(jc.FlowShop(**SHOP), tmp_path / "b.pfsp")


def test_taillards_form_has_a_row_for_each_machine(tmp_path):
    problem = read(tmp_path, TITLED.format(2.5))
    assert [part.plans for part in problem.parts] == [
        ({"1": 5, "2": 7},),
        ({"1": 8, "2": 0},),
        ({"1": 1, "2": 2.5},),
    ]
    assert problem == read(tmp_path, "3 2\n5 8 1\n7 0 2.5") == read(tmp_path, TITLED.format(2.5), "shop.txt")


def test_a_file_of_several_instances_asks_which(tmp_path, cli):
    text = TITLED.format(1) + TITLED.format(2)
    with pytest.raises(jc.InputError, match="holds 2 instances; say which with --instance"):
        read(tmp_path, text)
    with pytest.raises(jc.InputError, match="no instance 3"):
        read(tmp_path, text, instance=3)
    assert read(tmp_path, text, instance=2).parts[2].plans[0]["2"] == 2
    assert "makespan 14 (optimal)" in cli("solve", "shop.pfsp", "--instance", 2).stdout


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3 2\n5 8 1\n", "line 2: the file ends after 1 of 2 rows"),
        ("3 2\n5 8 1\n7 0", "line 3: expected 3 times, one for each part on machine 2, but found 2"),
        ("3 2\n5 8 1\n7 x 1", "line 3: the time of part 2 must be a number"),
        ("3 2\n5 8 1\n7 1 1\n4 4 4", "line 4: one row too many"),
        ("1000000000 20\n", "line 1: 1,000,000,000 parts are more than the limit"),
        ("0 2\n", "at least one part"),
        ("only words\n", "no header"),
    ],
)
def test_broken_text_names_the_line(text, message, tmp_path):
    with pytest.raises(jc.InputError, match=message):
        read(tmp_path, text)


def test_the_generator_keeps_to_the_published_ranges():
    problem = jc.generate("flow-shop", parts=40, machines=24, cells=7)
    times = {time for part in problem.parts for plan in part.plans for time in plan.values()}
    assert (times, len(problem.families), len(problem.setups)) == (set(range(1, 26)), 7, 49)
    assert {len(part.plans) for part in problem.parts} == {1, 2, 3}
    assert all(1 <= setup.time <= 50 for setup in problem.setups)
    assert problem == jc.generate("flow-shop", parts=40, machines=24, cells=7) != jc.generate("flow-shop")
    with pytest.raises(jc.InputError, match="plans: has no effect without cells"):
        jc.generate("flow-shop", cells=0, plans=2)


def test_the_chart_groups_machines_by_cell_and_shows_setups():
    figure = jc.solve(jc.FlowShop(**SHOP), start=sequence("A2 C B"), iterations=0, algorithm="sa").plot()
    axes = figure.axes[0]
    assert [label.get_text() for label in axes.get_yticklabels()] == ["M1", "M3", "M2"]
    assert [label.get_text() for label in axes.child_axes[0].get_yticklabels()] == ["C1", "C2"]
    assert [text.get_text() for text in figure.legends[0].texts][:3] == ["F", "G", "setup"]
    assert len(axes.collections[0].get_paths()) == 8
    assert (
        jc.solve(jc.FlowShop(machines=[{"name": "M"}], parts=[{"name": "A", "plans": [{}]}]))
        .plot()
        ._repr_png_()
    )
