"""Damaged and oversize files get a problem or a clear error."""

import io
import random
import zipfile
from contextlib import suppress

import pytest

import jaxopt_cells as jc
from jaxopt_cells.api.problem_tables import sheets_of
from jaxopt_cells.core import limits
from jaxopt_cells.studies.study import read_study
from tests import ROOT

pytestmark = pytest.mark.filterwarnings("ignore")

EXAMPLES = sorted(ROOT.glob("examples/*.json"))
SCRAPS = [
    b"",
    b",",
    b";",
    b'"',
    b"\n",
    b"\t",
    b" ",
    b"-1",
    b"0",
    b"1e999",
    b"9" * 25,
    b"nan",
    b"\xff",
    b"\0",
    b"x",
]
SCRAPS += [b"{", b"]", b"null", b"<", b".", "۱".encode(), b"Total", b"%"]
CELLS = [
    None,
    "",
    "x",
    "-",
    -1,
    0,
    1,
    2,
    2.5,
    1e300,
    "1,234",
    True,
    "Total",
    '"',
    "job",
    "from",
    [],
    "\ud800",
]
TEXTS = {
    "a.csv": "job,step,machine,time,release,product\na,1,saw,2.5,0,P\na,2,mill,3,,\nb,1,mill,4,2,P\n",
    "b.csv": "job;step;machine;time\na;1;saw;2,5\na;1;mill;3\nb;1;mill;4\n",
    "c.csv": "machine,p,q,r\nsaw,x,,x\nmill,,1,0\n",
    "d.txt": "part\tfamily\tsaw\tmill\np\tF\t3\t4\nq\tG\t\t2\n",
    "chart.csv": "from,A,B,C\nA,,4,1\nB,2,,0\nC,7,1,\n",
    "e.csv": "from,to,kind\na,b,arc\nb,c,edge\n",
    "a.jsp": "2 2\n0 3 1 2\n1 4 0 1\n",
    "a.fjs": "2 2\n1 2 1 3 2 4\n2 1 1 5 1 2 2\n",
    "a.pfsp": "3 2\n1 2 3\n4 5 6\n",
    "a.dat": "2\n0 1\n1 0\n0 5\n5 0\n",
    "a.col": "p edge 3 2\ne 1 2\na 2 3\n",
    "a.cfp": "2 3\n1 1 2\n2 3\n",
} | {path.name: path.read_text(encoding="utf-8") for path in EXAMPLES}


def damaged(data, draw):
    for _ in range(draw.randint(1, 3)):
        at = draw.randrange(len(data) + 1)
        rest = data[at + draw.choice([0, 1, 1, 4, 20]) :] if draw.random() < 0.9 else b""
        data = data[:at] + draw.choice([*SCRAPS, data[max(at - 12, 0) : at]]) + rest
    return data


def refusals(attempts):
    """How many fail. Anything but an `InputError` escapes."""
    count = 0
    for attempt in attempts:
        count += 1
        with suppress(jc.InputError):
            attempt()
            count -= 1
    return count


def zipped(parts):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def parts_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@pytest.mark.parametrize("name", TEXTS)
def test_damaged_text(read, name):
    draw, options = random.Random(0), {"grid": "2x2"} if name == "chart.csv" else {}
    assert read(TEXTS[name], name, **options)
    assert refusals([lambda: read(damaged(TEXTS[name].encode(), draw), name, **options)] * 200) > 50


def test_a_damaged_study(tmp_path):
    draw, sample = random.Random(0), ROOT / "tests" / "samples" / "format1" / "sweep"
    (tmp_path / "shop.json").write_bytes((sample / "shop.json").read_bytes())

    def attempt():
        (tmp_path / "study.toml").write_bytes(damaged((sample / "study.toml").read_bytes(), draw))
        read_study(tmp_path / "study.toml")

    assert refusals([attempt] * 200) > 50


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_damaged_workbooks(read, path):
    draw, whole = random.Random(0), path.with_suffix(".xlsx")

    def attempt():
        parts = parts_of(whole)
        name = draw.choice(list(parts))
        parts[name] = damaged(parts[name], draw)
        read(zipped(parts) if draw.random() < 0.7 else damaged(whole.read_bytes(), draw), "book.xlsx")

    assert refusals([attempt] * 25) > 5


@pytest.mark.slow
@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_damaged_cells(path):
    import pandas as pd

    draw, problem = random.Random(0), jc.read(path)

    def attempt():
        sheets = sheets_of(problem)
        for _ in range(draw.randint(1, 2)):
            row = draw.choice(sheets[draw.choice(list(sheets))])
            row[draw.randrange(len(row))] = draw.choice(CELLS)
        sheets.pop(draw.choice([*sheets, *range(20)]), None)
        jc.from_frames(
            {
                name: pd.DataFrame(rows[1:], columns=range(len(rows[0])), dtype=object).set_axis(
                    rows[0], axis=1
                )
                for name, rows in sheets.items()
            }
        )

    assert refusals([attempt] * 120) > 30


@pytest.mark.slow
def test_oversize_tables_are_refused(read):
    parts, sheet = parts_of(ROOT / "examples" / "bicycles.xlsx"), "xl/worksheets/sheet2.xml"
    far = parts[sheet].replace(b'<row r="9"', b'<row r="999999999"')
    entity = b'<!DOCTYPE a [<!ENTITY b "c">]>' + parts[sheet]
    for content, message in [
        ("job,machine,time\n" + "a,m,1\n" * (limits.MAX_OPERATIONS + 2000), "limit of 250,000"),
        ("a\n" * (limits.MAX_ROWS + 1), "lines are more than the limit"),
        ("," * (limits.MAX_CELLS + 1), "cells are more than the limit"),
        (zipped(parts | {sheet: bytes(limits.MAX_FILE_BYTES)}), "unpacked bytes are more than the limit"),
        (zipped(parts | {sheet: far}), "rows are more than the limit"),
        (zipped(parts | {sheet: entity}), "no spreadsheet program writes"),
    ]:
        with pytest.raises(jc.InputError, match=message):
            read(content)
