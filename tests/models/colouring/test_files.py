"""Reading, writing and checking colourings."""

import contextlib
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxopt_cells as jc
from jaxopt_cells.models.colouring.formats import read_col

GRAPH = jc.Colouring(
    vertices=["a", "b", "c", "d"],
    arcs=[["a", "b"]],
    edges=[["b", "c"]],
    groups=[{"vertices": ["a", "c", "d"], "capacity": 2}],
)
VALID = {"a": 1, "b": 2, "c": 1, "d": 5}
TEXT = "c a path and an arc\np edge 4 3\ne 1 2\ne 3 2\na 4 1\n"


def test_the_objective_is_the_highest_colour():
    assert jc.check(GRAPH, {"colours": VALID}) == 5


@pytest.mark.parametrize(
    ("colours", "rule"),
    [
        (VALID | {"a": 2}, 'arc from "a" to "b" must rise'),
        (VALID | {"a": 3}, 'arc from "a" to "b" must rise'),
        (VALID | {"c": 2}, '"b" and "c" share an edge'),
        (VALID | {"d": 1}, "group 1 has 3 vertices of colour 1"),
        (VALID | {"d": 0}, "count from 1"),
        (VALID | {"e": 1}, 'unknown vertex "e"'),
        ({"a": 1, "b": 2, "c": 1}, '"d" has no colour'),
    ],
)
def test_the_checker_rejects_each_broken_rule(colours, rule):
    with pytest.raises(jc.InvalidSolution, match=rule):
        jc.check(GRAPH, {"colours": colours})


def test_a_fractional_colour_is_bad_input():
    with pytest.raises(jc.InputError, match="colours, d: must be a whole number"):
        jc.check(GRAPH, {"colours": VALID | {"d": 1.5}})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"vertices": ["a", "a"]}, 'vertices #2: the name "a" is already used'),
        ({"vertices": []}, "vertices: must not be empty"),
        ({"edges": [["a", "b"], ["a", "bb"]]}, 'edges #2: unknown vertex "bb"; did you mean "b"'),
        ({"arcs": [["a"]]}, "arcs #1: must name two vertices"),
        ({"arcs": ["ab"]}, "arcs #1: must be a list"),
        ({"groups": [{"vertices": ["z"], "capacity": 1}]}, 'groups #1: unknown vertex "z"'),
        ({"groups": [{"vertices": ["a", "a"], "capacity": 1}]}, "groups #1, vertices #2"),
        ({"groups": [{"vertices": ["a"], "capacity": 0}]}, "groups #1, capacity"),
        ({"edges": [("a", "b")] * 2_000_001}, "more than the limit"),
    ],
)
def test_bad_graphs_name_the_place(change, message):
    with pytest.raises(jc.InputError, match=message):
        jc.Colouring(**{"vertices": ["a", "b"]} | change)


@pytest.mark.parametrize("claimed", [2, 3, 4, 5])
def test_dimacs_edges_may_stand_twice_and_be_counted_either_way(claimed):
    doubled = TEXT.replace("4 3", f"4 {claimed}") + "e 2 1\ne 2 3\n"
    assert read_col(doubled) == read_col(TEXT)
    assert read_col(TEXT) == jc.Colouring(vertices=[1, 2, 3, 4], edges=[[1, 2], [2, 3]], arcs=[[4, 1]])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("e 3 2", "e 3 5", "line 4: unknown vertex 5"),
        ("e 3 2", "e 0 2", "line 4: unknown vertex 0"),
        ("e 3 2", "e 3 x", "line 4: a vertex must be a number"),
        ("e 3 2", "e 3", "line 4: expected `e VERTEX VERTEX`"),
        ("e 3 2", "p edge 4 3", "line 4: expected `e`, `a` or a `c` comment"),
        (
            "p edge 4 3",
            "p edge 4 9",
            "line 2: the header claims 9 edges, but the file lists 3; is it cut off",
        ),
        ("p edge 4 3", "p edge 4 1", "line 2: the header claims 1 edges"),
        ("p edge 4 3", "p cnf 4 3", "line 2: expected the header"),
        ("p edge 4 3", "p edge 1000000000 3", "line 2: .* limits"),
        ("p edge 4 3\n", "", "line 2: expected the header"),
    ],
)
def test_bad_dimacs_names_its_line(old, new, message):
    with pytest.raises(jc.InputError, match=message):
        read_col(TEXT.replace(old, new))


@given(st.integers(0, len(TEXT)), st.integers(0, 5), st.text("pea c0129-.\n", max_size=4))
def test_damaged_dimacs_gives_a_graph_or_a_clear_error(at, cut, added):
    with contextlib.suppress(jc.InputError):
        assert isinstance(read_col(TEXT[:at] + added + TEXT[at + cut :]), jc.Colouring)


@pytest.mark.parametrize("name", ["graph.col", "graph.json"])
def test_a_generated_graph_survives_its_file(tmp_path, name):
    graph = jc.generate("colouring", vertices=21, edge_density=0.3, arc_density=0.1, seed=4)
    assert (len(set(graph.edges)), len(set(graph.arcs))) == (63, 21)
    jc.write(graph, tmp_path / name)
    assert jc.read((tmp_path / name).rename(tmp_path / "graph.txt")) == graph


def test_dimacs_refuses_what_it_would_lose(tmp_path):
    with pytest.raises(jc.InputError, match="cannot hold names or groups"):
        jc.write(GRAPH, tmp_path / "graph.col")


def test_the_command_names_a_cycle_and_exits_with_1(cli, tmp_path):
    (tmp_path / "loop.col").write_text("p edge 4 4\na 4 1\na 1 2\na 2 3\na 3 1\n")
    done = cli("solve", "loop.col", "--quiet", "--output", "r.json")
    assert done.returncode == 1
    assert 'the arcs form a cycle: "1" -> "2" -> "3" -> "1"' in done.stderr
    assert json.loads((tmp_path / "r.json").read_text())["status"] == "infeasible"


@pytest.mark.parametrize(
    "size", [{"vertices": 1}, {"vertices": 12, "arc_density": 0.2, "groups": 2}, {"vertices": 200}]
)
def test_the_picture_shows_every_vertex(size, tmp_path):
    figure = jc.solve(jc.generate("colouring", **size), time_limit=0).plot(tmp_path / "graph.png")
    dots = [c for c in figure.axes[0].collections if type(c).__name__ == "PathCollection"]
    assert sum(len(c.get_offsets()) for c in dots) == size["vertices"]
