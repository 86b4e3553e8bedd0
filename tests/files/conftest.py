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
        with xlsxwriter.Workbook(tmp_path / "book.xlsx", {"default_date_format": "yyyy-mm-dd"}) as book:
            for name, rows in sheets.items():
                page = book.add_worksheet(name)
                for number, row in enumerate(rows):
                    page.write_row(number, 0, row)
            finish(book)
        return tmp_path / "book.xlsx"

    return write


def said(problem):
    """All that the reading has to tell, as `inspect` prints it."""
    return "\n".join(problem._reading.lines())


def routes(problem):
    """For any shop: by job, each step's times by machine, for the whole lot."""
    return {
        job.name: [
            {
                way.machine: way.time + getattr(way, "time_each", 0) * getattr(job, "quantity", 1)
                for way in getattr(step, "options", ()) or [step]
            }
            for step in job.operations
        ]
        for job in problem.jobs
    }


def rows_of(text):
    """Rows from lines with bars between their cells. Whole numbers become numbers."""
    lines = (line.strip().split("|") for line in text.strip().split("\n"))
    return [[int(cell) if cell.isdecimal() else cell or None for cell in line] for line in lines]
