"""The sheet of a CSV file, whatever separates its cells."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from jaxopt_cells.core.limits import MAX_CELLS, MAX_ROWS, refuse_above
from jaxopt_cells.files.tables.cells import Row
from jaxopt_cells.files.tables.sheet import Sheet

ENDINGS = (".csv", ".tsv")
_SEPARATORS = "\t;,|؛،"
_DECLARED = re.compile(r'"?sep=([^"\n])"?[,;\t]*\n', re.IGNORECASE)
_MOST_COLUMNS = 200_000


def sheet_of(text: str, name: str = "") -> Sheet:
    declared = _DECLARED.match(text)
    separator = (
        declared[1] if declared else max(_SEPARATORS, key=lambda sign: _evidence(text[:200_000], sign))
    )
    text = "\n" + text[declared.end() :] if declared else text
    refuse_above(lines := text.count("\n"), MAX_ROWS, "lines")
    refuse_above(lines + text.count(separator), MAX_CELLS, "cells")

    def rows() -> Iterator[Row]:
        reader, line = (
            csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True),
            1,
        )
        try:
            for cells in reader:
                if len(cells) > _MOST_COLUMNS:
                    raise sheet.error(f"more cells than the limit of {_MOST_COLUMNS:,}", line)
                yield line, cells
                line = reader.line_num + 1
        except csv.Error as error:
            cause = "a cell is too long, or a" if "limit" in str(error) else "a"
            raise sheet.error(f"{cause} quotation mark is not closed at the cell's end", line) from None

    # Spreadsheets export rows that hold nothing but separators.
    blank = text.count("\n\n") + text.count(f"\n{separator}{separator}")
    sheet = Sheet(name, "csv", lines - 2 * blank, rows, separator)
    return sheet


def _evidence(text: str, separator: str) -> int:
    """Counting at most two a line keeps a row of decimal commas from outvoting the header."""
    votes = 0
    with suppress(csv.Error):
        for cells in islice(csv.reader(io.StringIO(text), delimiter=separator), 200):
            votes += min(max(len(cells) - 1, 0), 2)
    return votes
