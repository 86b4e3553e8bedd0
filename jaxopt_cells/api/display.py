"""A problem in a notebook's cell."""

import html

import pandas as pd

from jaxopt_cells.api.problem_tables import sheets_of
from jaxopt_cells.core.schema import Problem
from jaxopt_cells.files.tables.book import SETTINGS

_ROWS, _COLUMNS = 8, 14


def as_html(problem: Problem) -> str:
    """The counts, and the first rows of each table, folded away."""
    parts = [f"<p><strong>{html.escape(str(problem)[1:-1])}</strong></p>"]
    for name, (header, *rows) in sheets_of(problem).items():
        if rows:
            shown = rows if name == SETTINGS else rows[:_ROWS]
            cells = [["" if cell is None else str(cell) for cell in row[:_COLUMNS]] for row in shown]
            table = pd.DataFrame(cells, columns=header[:_COLUMNS]).to_html(index=False)
            cut = ", the first shown" if len(shown) < len(rows) or len(header) > _COLUMNS else ""
            parts.append(f"<details><summary>{name} ({len(rows):,} rows{cut})</summary>{table}</details>")
    return "".join(parts)
