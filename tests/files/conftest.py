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


def asked(read, *arguments, **options):
    """The questions that a reading ends with."""
    with pytest.raises(jc.InputError) as caught:
        read(*arguments, **options)
    assert caught.value.questions, str(caught.value)
    return caught.value.questions


def with_answers(options, answers):
    """The arguments of `read`, with these answers too."""
    columns = {
        role: [own] if isinstance(own, str) else [*own] for role, own in options.get("columns", {}).items()
    }
    for answer in answers:
        if answer.role:
            columns.setdefault(answer.role, []).append(answer.value)
        else:
            options = options | answer.options
    return options | {"columns": columns}


def answered(read, *arguments, answers, **options):
    """Read with these answers, as they are pasted. The reading must offer each one."""
    pending = list(answers)
    while pending:
        offered = {
            str(own): own for question in asked(read, *arguments, **options) for own in question.answers
        }
        assert pending[0] in offered
        options = with_answers(options, [offered[pending.pop(0)]])
    return read(*arguments, **options)


@pytest.fixture
def read_book(workbook):
    """Sheets are lines with bars between their cells, or rows."""

    def read(sheets, **options):
        rows = {name: rows_of(own) if isinstance(own, str) else own for name, own in sheets.items()}
        return jc.read(workbook(rows), **options)

    return read
