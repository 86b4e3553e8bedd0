"""JSON and both text formats, clean, untidy and broken."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxopt_cells as jc
from jaxopt_cells.core import limits
from tests.models.job_shop.shops import TIMES, awkward_shop

PAIRS = "3 2\n1 4 2 5\n2 6 1 7\n1 8 2 19\n"
MATRICES = "4 5\n6 7\n8 19\n", "1 2\n2 1\n1 2\n"
TAILLARD = "Nb of jobs, Nb of Machines, Time seed\n 3 2 11 22 30 29\nTimes\n{}Machines\n{}".format(*MATRICES)
ROUTES = [[("1", 4), ("2", 5)], [("2", 6), ("1", 7)], [("1", 8), ("2", 19)]]
JSON = """{"format": 1, "model": "job-shop", "assembly_stations": 2,
 "products": [{"name": "bike", "assembly_time": 4}],
 "jobs": [{"name": "frame", "product": "bike", "operations": [{"machine": "saw", "time": 3}]},
          {"name": "fork", "release": 1, "operations": [{"machine": "saw", "time": 2},
                                                        {"machine": "weld", "time": 5}]}]}
"""


@pytest.fixture
def read(tmp_path):
    def run(content, name="shop.jsp", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return jc.read(path, **options)

    return run


def routes(problem):
    return [[(step.machine, step.time) for step in job.operations] for job in problem.jobs]


@pytest.mark.parametrize(
    "content",
    [
        PAIRS,
        TAILLARD,
        "3 2\n" + "".join(MATRICES),
        PAIRS.rstrip(),
        PAIRS.replace("\n", "\r\n"),
        PAIRS.replace("\n", "\r"),
        PAIRS.replace(" ", "\t").replace("\n", " \n\n"),
        "3 2\n" + PAIRS[4:].replace("\n", " -1 -1\n"),
        "+++\ninstance demo\n+++\nA 3x2 shop\n" + PAIRS + "+++\n",
        PAIRS.replace("19", "۱۹"),
        ("# Müller\n" + PAIRS.replace("\n", " # note\n")).encode("cp1252"),
        *(PAIRS.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
    ],
)
def test_every_form_of_one_shop_reads_alike(read, content):
    problem = read(content)
    assert routes(problem) == ROUTES
    assert [job.name for job in problem.jobs] == ["1", "2", "3"]


def test_jobs_may_differ_in_length_revisit_and_count_machines_from_zero(read):
    assert routes(read("2 2\n0 1.5 0 0 1 3e9\n1 2\n")) == [
        [("0", 1.5), ("0", 0), ("1", 3 * 10**9)],
        [("1", 2)],
    ]


def test_the_content_or_the_model_decides_when_the_ending_does_not(read):
    assert routes(read(PAIRS, "la99")) == routes(read(TAILLARD, "tai.txt", model="job-shop")) == ROUTES
    assert read(JSON, "shop.txt") == read(
        JSON.replace('"model": "job-shop",', ""), "a.json", model="job-shop"
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("# nothing\n", "no header"),
        (b"\x89PNG\r\n\x1a\n\0\0", "binary"),
        (PAIRS.encode("utf-16")[:-1], "cut off"),
        ("3\n", "line 1: expected the header"),
        ("0 2\n", "line 1: the header claims 0 jobs"),
        ("1000000000 20\n0 1\n", "line 1: the header claims 1,000,000,000 jobs"),
        (PAIRS[:-9], "line 3: the file ends after 2 of 3 rows"),
        (PAIRS[:-4], "line 4: .*step 2 has no time"),
        (PAIRS[:-6], "line 4: .*looks cut off"),
        (PAIRS + "1 1\n", "line 5: one row too many"),
        (PAIRS.replace("6", "-6"), "line 3: the time of step 1 must not be negative"),
        (PAIRS.replace("6", "nan"), 'line 3: the time of step 1 must be a number, not "nan"'),
        (PAIRS.replace("6", "1e999"), "line 3: the time of step 1 must be at most"),
        (PAIRS.replace("6", "6,5"), "line 3: .*give --decimal ,"),
        (PAIRS.replace("6", "1_0"), "line 3: .*must be a number"),
        (PAIRS.replace("2 6", "1.5 6"), "line 3: the machine of step 1 must be a whole number"),
        (PAIRS.replace("2 6", "3 6"), "line 3: step 1 is on machine 3, but the header has 2"),
        (TAILLARD[:-4], "the file ends after 5 of 6 rows"),
        (TAILLARD.replace("6 7", "6"), "line 5: expected 2 numbers"),
        (TAILLARD.replace("6 7\n", ""), "line 6: expected `Times`, 3 rows"),
        (TAILLARD * 2, "holds 2 instances; say which"),
    ],
)
def test_a_broken_text_file_names_its_line(read, content, message):
    with pytest.raises(jc.InputError, match=rf"shop\.jsp: .*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"time": 5', '"time": -5', 'jobs #2 "fork", operations #2, time: must not be negative'),
        ('"time": 5', '"time": NaN', "operations #2, time: must be a finite number"),
        ('"time": 5', '"time": 1e19', "time: must be at most"),
        ('"time": 5', '"time": "5"', 'time: must be a number, not "5"'),
        ('"time": 5', '"time": true', "time: must be a number, not true"),
        ('"time": 5', '"time": ' + "9" * 5000, "thousands of digits"),
        ('"time": 5', '"tme": 5', 'operations #2: unknown key "tme"; did you mean "time"'),
        ('"time": 5', '"time": 5, "time": 6', '"time" is given twice .*"weld"'),
        (', "time": 5', "", 'operations #2: the key "time" is missing'),
        ('"jobs"', '"Jobs"', 'unknown key "Jobs"; did you mean "jobs"'),
        ('"fork"', '"frame"', 'jobs #2: the name "frame" is already used by #1'),
        ('"fork"', '" "', "name: must not be empty"),
        ('"fork"', '"\\ud800"', "name: is not valid Unicode"),
        ('"product": "bike"', '"product": "bik"', 'unknown product "bik"; did you mean "bike"'),
        ('time": 4}', 'time": 4}, {"name": "bike", "assembly_time": 1}', "products #2: the name"),
        ('stations": 2', 'stations": 0', "assembly_stations: must be at least 1"),
        ('stations": 2', 'stations": 1.5', "assembly_stations: must be a whole number"),
        ('[{"machine": "saw", "time": 3}]', "[]", 'jobs #1 "frame", operations: must not be empty'),
        ('[{"machine": "saw", "time": 3}]', '{"saw": 3}', "operations: must be a list"),
        ('"format": 1', '"format": 2', "reads format 1, not 2"),
        ('"job-shop"', '"jobshop"', 'did you mean "job-shop"'),
        ('"model": "job-shop",', "", '"model" is missing'),
        ("}]}]}", "", r"line \d, column \d+: .*cut off"),
        ('"release": 1', '"release": ' + "[" * 200_000, "nested too deeply"),
    ],
    ids=lambda value: value[:30],
)
def test_a_broken_json_file_names_its_key(read, old, new, message):
    with pytest.raises(jc.InputError, match=rf"shop\.json: .*{message}"):
        read(JSON.replace(old, new), "shop.json")


def test_json_in_a_code_page_is_read_with_a_warning(read):
    text = JSON.replace("fork", "Tür")
    with pytest.warns(UserWarning, match='read as cp125.; if "Tür" is wrong, give --encoding'):
        assert read(text.encode("cp1252"), "shop.json") == read(text, "shop.json")


def test_oversize_input_is_refused(read, tmp_path):
    with pytest.raises(jc.InputError, match="line 2: there are more operations than the limit"):
        read("1 1\n" + "0 1 " * (limits.MAX_OPERATIONS + 2))
    with pytest.raises(jc.InputError, match="JSON objects are more than the limit"):
        read('{"jobs": [' + "{}," * limits.MAX_JSON_OBJECTS + "{}]}", "shop.json")
    with pytest.raises(jc.InputError, match="250,001 operations and assemblies are more than"):
        jc.JobShop(jobs=[{"name": "a", "operations": [None] * 250_001}])
    with pytest.raises(jc.InputError, match="more than the limit"):
        jc.generate("job-shop", jobs=10**9)
    with open(tmp_path / "huge.jsp", "wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(jc.InputError, match="larger than the limit"):
        jc.read(tmp_path / "huge.jsp")


@pytest.mark.parametrize("kind", TIMES)
def test_json_keeps_everything(tmp_path, kind):
    problem = awkward_shop(5, kind)
    jc.write(problem, tmp_path / "shop.json")
    assert jc.read(tmp_path / "shop.json") == problem
    assert json.loads((tmp_path / "shop.json").read_text()) == problem.to_dict()


def test_jsp_is_written_only_where_nothing_is_lost(tmp_path):
    problem = jc.generate("job-shop", jobs=4, machines=3)
    jc.write(problem, tmp_path / "shop.jsp")
    with pytest.raises(jc.InputError, match="cannot hold"):
        jc.write(jc.generate("job-shop", products=2), tmp_path / "shop.jsp")
    assert jc.read(tmp_path / "shop.jsp") == problem


@settings(max_examples=400)
@given(st.sampled_from([PAIRS, TAILLARD, JSON]), st.data())
def test_a_damaged_file_gives_a_plan_or_a_clear_error(tmp_path_factory, text, data):
    at = data.draw(st.integers(0, len(text)))
    patch = data.draw(st.binary(max_size=2) | st.text('0123456789-.e \n"{}[],:', max_size=4).map(str.encode))
    path = tmp_path_factory.getbasetemp() / "damaged"
    path.write_bytes(text.encode()[:at] + patch + text.encode()[at + data.draw(st.integers(0, 12)) :])
    try:
        problem, message = jc.read(path), None
    except jc.InputError as error:
        problem, message = None, str(error)
    if problem is None:
        assert message.startswith(f"{path}: ")
        assert "\n" not in message
    else:
        assert jc.solve(problem, iterations=0).status in ("optimal", "feasible")


def test_the_generator_is_seeded_and_follows_its_options():
    size = {
        "products": 4,
        "parts": 2,
        "jobs": 1,
        "machines": 5,
        "stations": 3,
        "max_time": 6,
        "max_release": 9,
    }
    problem = jc.generate("job-shop", seed=1, **size)
    assert problem == jc.generate("job-shop", seed=1, **size) != jc.generate("job-shop", seed=2, **size)
    assert (len(problem.jobs), len(problem.products), problem.assembly_stations) == (9, 4, 3)
    assert all(sorted(machine for machine, _ in route) == list("12345") for route in routes(problem))
    assert {time for route in routes(problem) for _, time in route} == {1, 2, 3, 4, 5, 6}
    assert 0 < max(job.release for job in problem.jobs) <= 9
