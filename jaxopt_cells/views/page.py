"""A page of key figures, pictures and tables, which needs no other file and no network."""

import functools
import numbers
from collections.abc import Mapping, Sequence
from importlib import resources
from typing import Any, NamedTuple

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from jaxopt_cells.files.output import write_atomically
from jaxopt_cells.files.text import PathLike
from jaxopt_cells.views.figure import inline_svg

_MOST_ROWS = 2000


class Section(NamedTuple):
    heading: str
    text: str = ""
    figure: Figure | None = None
    table: pd.DataFrame | None = None
    lines: str = ""
    """Set in columns, below the figure."""


def written(value: Any) -> str:
    """A cell's text: whole numbers in full, and others to five digits or two decimals."""
    if value is None or value is pd.NA or value != value or value is False:
        return ""
    if value is True or not isinstance(value, numbers.Real):
        return "yes" if value is True else str(value)
    number: Any = value
    return (
        f"{int(number):,}"
        if number == int(number)
        else f"{number:,.2f}"
        if abs(number) >= 1000
        else f"{number:.5g}"
    )


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    environment.filters |= {"written": written, "svg": inline_svg}
    return environment.from_string(resources.files(__package__).joinpath("page.html").read_text("utf-8"))


def write_page(
    path: PathLike,
    title: str,
    facts: Mapping[str, object],
    sections: Sequence[Section],
    preface: Sequence[str] = (),
) -> None:
    page = _template().render(
        title=title, facts=facts, sections=sections, preface=preface, most_rows=_MOST_ROWS
    )
    write_atomically(path, page.encode(errors="replace"))
