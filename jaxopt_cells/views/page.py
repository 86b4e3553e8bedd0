"""A page of key figures, pictures and tables, which needs no other file and no network."""

import functools
import numbers
import re
from collections.abc import Mapping, Sequence
from importlib import resources
from typing import Any, NamedTuple

import jinja2
import pandas as pd
from markupsafe import Markup
from matplotlib.figure import Figure

from jaxopt_cells.files.output import write_atomically
from jaxopt_cells.files.text import PathLike
from jaxopt_cells.views.figure import inline_svg
from jaxopt_cells.views.wording import figure

_MOST_ROWS = 2000
_LINKS_BETWEEN_MODULES = re.compile(r"^import [^;]*;\n|^export ", re.M)


class Section(NamedTuple):
    heading: str
    text: str = ""
    figure: Figure | None = None
    table: pd.DataFrame | None = None
    lines: str = ""
    """Set in columns, below the figure."""
    facts: Mapping[str, object] = {}
    is_folded: bool = False
    has_chart: bool = False
    """Whether the template's Gantt chart goes here."""


def written(value: Any) -> str:
    """A cell's text."""
    if value is None or value is pd.NA or value != value or value is False:
        return ""
    if value is True or not isinstance(value, numbers.Real):
        return "yes" if value is True else str(value)
    return figure(value)


def _source(name: str) -> Markup:
    return Markup(resources.files(__package__).joinpath("web", name).read_text("utf-8"))


def _script(*names: str) -> Markup:
    """Modules joined into one, since a single file cannot import. Each must follow those that it imports."""
    return Markup("\n".join(_LINKS_BETWEEN_MODULES.sub("", _source(name)) for name in names))


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: str(_source(name))),
        autoescape=True,
        trim_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {"written": written, "svg": inline_svg}
    environment.globals |= {"source": _source, "script": _script, "most_rows": _MOST_ROWS}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment


def write_page(
    path: PathLike,
    title: str,
    facts: Mapping[str, object],
    sections: Sequence[Section],
    preface: Sequence[str] = (),
    template: str = "page.html",
    verdict: str = "",
    is_alarming: bool = False,
    **more: Any,
) -> None:
    """Another `template` extends the usual one, and may take `more`."""
    page = _environment().get_template(template)
    text = page.render(
        title=title,
        facts=facts,
        sections=sections,
        preface=preface,
        verdict=verdict,
        is_alarming=is_alarming,
        **more,
    )
    write_atomically(path, text.encode(errors="replace"))
