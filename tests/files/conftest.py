import pytest
import xlsxwriter

import jaxopt_cells as jc


@pytest.fixture
def read(tmp_path):
    def read(content, name="shop.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return jc.read(tmp_path / name, **options)

    return read


@pytest.fixture
def workbook(tmp_path):
    """Write sheets with another library than the one that reads them."""

    def write(sheets, finish=lambda book: None):
        with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
            for name, rows in sheets.items():
                page = book.add_worksheet(name)
                for number, row in enumerate(rows):
                    page.write_row(number, 0, row)
            finish(book)
        return tmp_path / "book.xlsx"

    return write
