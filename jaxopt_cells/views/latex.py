"""Tables for a paper: even digits in each column, and LaTeX."""

import math
from decimal import Decimal

import pandas as pd

from jaxopt_cells.views.page import written

_DIGITS, _MOST_DECIMALS = 4, 6
_ESCAPES = str.maketrans(
    {letter: f"\\{letter}" for letter in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "±": r"$\pm$"}
    | {
        "[": "{[}",
        "*": "{*}",
        "\n": " ",
    }  # a row's first letter must not be read as part of the break before it
)


def with_even_digits(table: pd.DataFrame) -> pd.DataFrame:
    """Each column of fractions has one number of decimals: enough for four digits of its largest value."""
    even = table.copy()
    for name, column in table.select_dtypes(float).items():
        largest = column.abs().max()
        places = _DIGITS - 1 - math.floor(math.log10(largest)) if 0 < largest < math.inf else 0
        places = min(max(places, 1), _MOST_DECIMALS) if (column.dropna() % 1).any() else 0
        even[name] = [Decimal(f"{value:z.{places}f}") if math.isfinite(value) else None for value in column]
    return even


def as_latex(table: pd.DataFrame) -> str:
    """A `tabular` for the booktabs package."""
    kinds = "".join(
        "l" if any(isinstance(own, str) for own in column) else "r" for _, column in table.items()
    )
    header, *rows = (
        " & ".join(written(cell).translate(_ESCAPES) for cell in row) + r" \\"
        for row in [table.columns, *table.astype(object).to_numpy()]
    )
    lines = rf"\begin{{tabular}}{{{kinds}}}", r"\toprule", header, r"\midrule", *rows, r"\bottomrule"
    return "\n".join([*lines, r"\end{tabular}", ""])
