"""Each format of workbook, with what may hide in it."""

import datetime
import io
import random
import re

import openpyxl
import pytest
import xlsxwriter
import xlwt

import jaxopt_cells as jc
from jaxopt_cells.core import limits
from tests.files.conftest import answered, routes, rows_of, said
from tests.files.test_damage import damaged, parts_of, refusals, zipped

pytestmark = pytest.mark.filterwarnings("ignore")

HEADER = ["job", "machine", "time", "release"]
MONDAY, LONG = datetime.datetime(2027, 1, 4), datetime.timedelta(hours=25, minutes=30)
EXPECTED = {"a": [{"saw": 90}, {"mill": 1530}]}


def xlsx(faulty=False):
    book = openpyxl.Workbook()
    for row in (
        HEADER,
        ["a", "saw", datetime.time(1, 30), MONDAY],
        [None, "mill", LONG, "#N/A" if faulty else None],
    ):
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.active.row_dimensions[3].hidden = True
    old = book.create_sheet("Old")
    old.sheet_state = "hidden"
    for row in (HEADER[:3], ["z", "saw", 1]):
        old.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def xlsm(faulty=False):
    return zipped(parts_of(io.BytesIO(xlsx(faulty))) | {"xl/vbaProject.bin": b"<!DOCTYPE never opened"})


def xls(faulty=False):
    book = xlwt.Workbook()
    page, old = book.add_sheet("Sheet"), book.add_sheet("Old")
    for column, heading in enumerate(HEADER):
        page.write(0, column, heading)
    page.write_merge(1, 2, 0, 0, "a")
    for row, (machine, hours) in enumerate([("saw", 1.5), ("mill", 25.5)], 1):
        page.write(row, 1, machine)
        page.write(row, 2, hours / 24, xlwt.easyxf(num_format_str="[h]:mm"))
    page.write(1, 3, MONDAY, xlwt.easyxf(num_format_str="dd/mm/yyyy"))
    if faulty:
        page.row(2).set_cell_error(3, "#N/A!")
    page.row(2).hidden, old.visibility = True, 1
    for row, cells in enumerate([HEADER[:3], ["z", "saw", 1]]):
        for column, cell in enumerate(cells):
            old.write(row, column, cell)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def cell(kind, value="", more=""):
    key = {"string": "string-value", "float": "value"}.get(kind, f"{kind}-value")
    return f'<table:table-cell office:value-type="{kind}" office:{key}="{value}" {more}/>'


def row(*cells, more=""):
    return f"<table:table-row {more}>{''.join(cells)}</table:table-row>"


def open_document(rows, others=""):
    style = (
        '<style:style style:name="h" style:family="table">'
        '<style:table-properties table:display="false"/></style:style>'
    )
    content = (
        f"<office:document-content><office:automatic-styles>{style}</office:automatic-styles><office:body><office:spreadsheet>"
        f'<table:table table:name="Sheet">{rows}</table:table>{others}</office:spreadsheet>'
        "</office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest:manifest/>", "content.xml": content})


def ods(faulty=False):
    header, error = (
        [cell("string", heading) for heading in HEADER],
        cell("string", "", 'calcext:value-type="error"'),
    )
    first = (
        cell("string", "a", 'table:number-rows-spanned="2"'),
        cell("string", "saw"),
        cell("time", "PT01H30M00S"),
    )
    second = (
        "<table:covered-table-cell/>",
        cell("string", "mill"),
        cell("time", "PT25H30M00S"),
        error * faulty,
    )
    rest = row(
        '<table:table-cell table:number-columns-repeated="1024"/>',
        more='table:number-rows-repeated="1048573"',
    )
    old = row(*header[:3]) + row(cell("string", "z"), cell("string", "saw"), cell("float", 1))
    return open_document(
        row(*header)
        + row(*first, cell("date", "2027-01-04"))
        + row(*second, more='table:visibility="filter"')
        + rest,
        f'<table:table table:name="Old" table:style-name="h">{old}</table:table>',
    )


FORMATS = pytest.mark.parametrize("write", [xlsx, xlsm, xls, ods])


@FORMATS
def test_times_dates_merged_cells_and_what_is_hidden(read, write):
    name = f"book.{write.__name__}"
    shop = answered(read, write(), name, answers=["--column ignore=Old"], begin="2027-01-04")
    assert (routes(shop), shop.clock.start, shop.clock.unit) == (EXPECTED, "2027-01-04", "minute")
    assert "1 hidden row was read" in said(shop)
    assert 'ignored: the sheet "Old"' in said(shop)
    assert "this sheet is hidden, and was read" in said(read(write(), "book.bin", sheet="Old"))


@FORMATS
def test_an_error_does_not_pass_for_an_empty_cell(read, write):
    with pytest.raises(jc.InputError, match=r'cell D3 \("release"\): holds (the|an) error'):
        read(write(faulty=True), "book.bin", begin="2027-01-04")


@pytest.mark.parametrize("write", [xls, ods])
def test_a_damaged_workbook_gives_a_problem_or_a_clear_error(read, write):
    draw, data = random.Random(0), write()

    def attempt():
        if write is xls:
            return read(damaged(data, draw), "book.xls")
        parts = parts_of(io.BytesIO(data))
        return read(zipped(parts | {"content.xml": damaged(parts["content.xml"], draw)}), "book.ods")

    assert refusals([attempt] * 100) > 20


def test_oversize_workbooks_are_refused_before_they_are_unfolded(read):
    many = 'table:number-columns-repeated="16000"'
    text = (
        '<table:table-cell office:value-type="string"><text:p><text:s '
        'text:c="2000000000"/></text:p></table:table-cell>'
    )
    for content, message in [
        (open_document(row(cell("float", 1, many), more='table:number-rows-repeated="1000000"')), "cells"),
        (open_document(row(more='table:number-rows-repeated="9000000000"') + row(cell("float", 1))), "rows"),
        (open_document(row(cell("float", 1, 'table:number-columns-repeated="9000000000"'))), "columns"),
        (open_document(row(text)), "letters"),
        (xls() + bytes(limits.MAX_OLD_WORKBOOK_BYTES), "bytes of an .xls file"),
    ]:
        with pytest.raises(jc.InputError, match=f"{message} are more than the limit"):
            read(content, "book.bin")


def test_a_formula_that_a_library_stored_as_zero_is_refused(workbook):
    with pytest.raises(
        jc.InputError, match=r"cell C2 .*open the workbook in a spreadsheet program and save it"
    ):
        jc.read(workbook({"Sheet": rows_of("job|machine|time\na|saw|=2*3")}))
    shop = jc.read(workbook({"Sheet": rows_of("job|machine|time|cost\na|saw|0|=2*3")}))
    assert routes(shop) == {"a": [{"saw": 0}]}


def test_formulas_that_were_saved_again_without_calculating_are_a_question(read):
    names = [cell("string", text) for text in ("job", "machine", "time", "a", "saw")]
    content = open_document(row(*names[:3]) + row(*names[3:], cell("float", 0, 'table:formula="of:=2*3"')))
    shop = answered(read, content, "book.ods", answers=["--column as_written=formulas"])
    assert routes(shop) == {"a": [{"saw": 0}]}


def rewritten(path, change):
    return zipped({name: change(xml) for name, xml in parts_of(path).items()})


def with_prefixes(xml):
    if b"<worksheet" not in xml:
        return xml
    return re.sub(rb"<(/?)(?=[a-z])", rb"<\1x:", xml).replace(b" xmlns=", b" xmlns:x=")


def strict(xml):
    for usual, own in [
        (b"schemas.openxmlformats.org/spreadsheetml/2006", b"purl.oclc.org/ooxml/spreadsheetml"),
        (b"schemas.openxmlformats.org/officeDocument/2006", b"purl.oclc.org/ooxml/officeDocument"),
    ]:
        xml = xml.replace(usual, own)
    return xml


@pytest.mark.parametrize("dialect", [with_prefixes, strict])
def test_other_dialects_of_xml_keep_their_marks(read, workbook, dialect):
    rows = rows_of("job|machine|time\na|saw|5\nb|saw|3")
    path = workbook({"Ops": rows}, lambda book: book.worksheets()[0].set_row(2, None, None, {"hidden": True}))
    shop = read(rewritten(path, dialect), "other.xlsx")
    assert (routes(shop), "1 hidden row" in said(shop)) == ({"a": [{"saw": 5}], "b": [{"saw": 3}]}, True)
    with pytest.raises(jc.InputError, match="formula without a value"):
        read(rewritten(workbook({"Ops": rows_of("part|saw|mill\na|5|=2*3")}), dialect), "other.xlsx")


def test_an_escaped_line_break_makes_no_new_name(workbook):
    shop = jc.read(workbook({"Ops": [["job", "machine", "time"], ["a", "saw", 1], ["b", "saw\r\n", 2]]}))
    assert routes(shop)["b"] == [{"saw": 2}]


@pytest.mark.parametrize("is_1904", [False, True])
@pytest.mark.parametrize("form", ["h:mm", "[h]:mm", 32, 45])
def test_a_length_of_time_is_right_in_any_format_and_epoch(tmp_path, form, is_1904):
    days = [1 / 16, 1, 1.5, 59, 60, 60.25, 61, 70]
    with xlsxwriter.Workbook(tmp_path / "book.xlsx", {"date_1904": is_1904}) as book:
        page, style = book.add_worksheet(), book.add_format({"num_format": form})
        page.write_row(0, 0, HEADER)
        for number, length in enumerate(days, 1):
            page.write_row(number, 0, ["a", "saw"])
            page.write_number(number, 2, length, style)
        page.write_datetime(1, 3, MONDAY, book.add_format({"num_format": 31}))
    shop = jc.read(tmp_path / "book.xlsx", begin="2027-01-01")
    assert (routes(shop)["a"], shop.jobs[0].release) == ([{"saw": 1440 * own} for own in days], "2027-01-04")
