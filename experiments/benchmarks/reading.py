"""Reading large tables, and refusing files beyond the limits."""

import io
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path

import jaxopt_cells as jc
from experiments.benchmarks.quality import cold_run
from experiments.benchmarks.sets import Target
from experiments.benchmarks.timing import median_seconds
from jaxopt_cells.core import limits
from jaxopt_cells.files.workbooks.common import packed

_REFUSAL = """
import resource, sys, time
resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
from jaxopt_cells.core.errors import InputError
from jaxopt_cells.api.problem_files import read
began = time.perf_counter()
try:
    read(sys.argv[1])
    print("inf")
except InputError as error:
    print(time.perf_counter() - began, error)
"""


def _operations(count: int) -> str:
    rows = (f"job {i // 20};{i % 20};machine {i * 7 % 50};{i % 97 + 1},25\n" for i in range(count))
    return "job;step;machine;time\n" + "".join(rows)


def _orders(count: int) -> str:
    rows = (
        f"W{i // 10},{10 * (i % 10 + 1)},m{i * 7 % 50},{i % 30},{i % 97 + 1}.5,{i // 10 % 40 + 2},"
        f"2027-03-{i // 10 % 28 + 1:02},customer {i // 10 % 90}\n"
        for i in range(count)
    )
    return "Order,Op,Work center,Setup (min),Run (min/pc),Qty,Due,Customer\n" + "".join(rows)


def _open_document(rows: int, columns: int) -> bytes:
    """A few bytes that repeat one cell."""
    cell = (
        '<table:table-cell office:value-type="float" office:value="1" '
        f'table:number-columns-repeated="{columns}"/>'
    )
    row = f'<table:table-row table:number-rows-repeated="{rows}">{cell}</table:table-row>'
    return packed({"content.xml": f"<table:table>{row}</table:table>".encode()}).getvalue()


def _workbook(folder: Path, rows: bytes) -> bytes:
    """A valid one, with further rows in its sheet of operations."""
    jc.write(jc.generate("job-shop"), folder / "valid.xlsx")
    buffer = io.BytesIO()
    with (
        zipfile.ZipFile(folder / "valid.xlsx") as old,
        zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            extra = rows if name.endswith("sheet2.xml") else b""
            new.writestr(name, old.read(name).replace(b"</sheetData>", extra + b"</sheetData>"))
    return buffer.getvalue()


def _oversize(folder: Path) -> Iterator[tuple[str, str | bytes]]:
    yield "operations.csv", "job,machine,time\n" + "a,m,1\n" * 300_000
    yield "steps.csv", _operations(300_000)
    yield "lines.csv", "a,b,1\n" * 20_000_000
    yield "cells.csv", "," * 100_000_000
    yield (
        "chart.csv",
        "".join(f"f{i}," + ",".join(["1"] * 2100) + "\n" for i in range(2100)).join(
            ["from," + ",".join(f"f{i}" for i in range(2100)) + "\n", ""]
        ),
    )
    yield "bytes.json", b" " * (limits.MAX_FILE_BYTES + 1)
    yield "nested.json", '{"a":' + "[" * 1_000_000
    yield "objects.json", '{"jobs":[' + "{}," * 30_000_000 + "{}]}"
    yield "bomb.xlsx", _workbook(folder, b" " * 10**9)
    yield "rows.xlsx", _workbook(folder, b"<row><c><v>1</v></c></row>" * 2_000_000)
    yield "repeated.ods", _open_document(1_000_000, 16_000)
    yield "bytes.xls", b"\xd0\xcf\x11\xe0" + bytes(limits.MAX_OLD_WORKBOOK_BYTES)
    for ending in ("jsp", "fjs", "pfsp", "cfp"):
        yield f"header.{ending}", "1000000000 1000000000\n1 1\n"
    yield "header.dat", "1000000000\n1 1\n"
    yield "header.col", "p edge 1000000000 1\n"


def reading() -> list[Target]:
    with tempfile.TemporaryDirectory() as name:
        path, seconds = Path(name) / "shop.csv", []
        for count in (10_000, 100_000):
            path.write_text(_operations(count))
            seconds.append(median_seconds(lambda: jc.read(path)))
        path.write_text(_orders(100_000))
        with warnings.catch_warnings(action="ignore"):
            as_a_shop = median_seconds(lambda: jc.read(path))
        refusals = []
        for file, content in _oversize(Path(name)):
            (path := Path(name) / file).write_bytes(content.encode() if isinstance(content, str) else content)
            took, _, message = cold_run(["-c", _REFUSAL, path]).partition(" ")
            print(f"{float(took):.2f} s: {message.strip().replace(name, '')}")
            refusals.append(float(took))
    return [
        (f"100,000 operations from CSV in {seconds[1]:.2f} s, under 3 s", seconds[1] < 3),
        (f"with setups, quantities, dates and customers in {as_a_shop:.2f} s, under 3 s", as_a_shop < 3),
        (
            f"{seconds[1] / seconds[0]:.1f} times as long as 10,000, about tenfold",
            seconds[1] < 15 * seconds[0],
        ),
        (
            f"{len(refusals)} oversize files refused in at most {max(refusals):.2f} s, under 2 s",
            max(refusals) < 2,
        ),
    ]
