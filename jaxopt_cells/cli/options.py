"""Arguments that several commands share."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from jaxopt_cells.errors import InputError, shown

ProblemPath = Annotated[
    Path, typer.Argument(metavar="PROBLEM", readable=False, help="A problem file: JSON or a text format.")
]
ModelName = Annotated[
    str | None, typer.Option("--model", metavar="NAME", help="The model, where the file does not say.")
]
Instance = Annotated[
    int | None, typer.Option(metavar="N", help="Which problem, in a file that holds several.")
]
Seed = Annotated[int, typer.Option(metavar="N", help="The seed of the random numbers.")]


def named_values(pairs: Iterable[str], flag: str) -> dict[str, Any]:
    """Read `KEY=VALUE` words. A value is JSON where it can be, and text otherwise."""
    values: dict[str, Any] = {}
    for pair in pairs:
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not (key and equals):
            raise InputError(f"{flag}: expected KEY=VALUE, not {shown(pair)}")
        if key in values:
            raise InputError(f"{flag}: {shown(key)} is given twice")
        try:
            values[key] = json.loads(text)
        except (ValueError, RecursionError):
            values[key] = text
    return values
