"""Finding the solution in a result from any source."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from jaxopt_cells.core.errors import InputError, shown
from jaxopt_cells.core.reading import reading
from jaxopt_cells.core.schema import refuse_other_format
from jaxopt_cells.files import json_text
from jaxopt_cells.files.text import PathLike, read_text


def read_document(path: PathLike) -> dict[str, Any]:
    with reading(path):
        if Path(path).suffix.lower() in (".csv", ".xlsx"):
            raise InputError("a whole result is read from JSON only; write one with --output FILE.json")
        return json_text.loads(read_text(path))


def refuse_other_model(document: Mapping[str, Any], models: Sequence[str]) -> None:
    """The first of the `models` is the problem's own."""
    refuse_other_format(document)
    if document.get("model", models[0]) not in models:
        raise InputError(f"model: the result is for {shown(document['model'])}, not {shown(models[0])}")


def solution_in(document: Mapping[str, Any]) -> object:
    """The `solution` of a result, or the document itself if it is a bare solution."""
    if "solution" not in document and "model" in document:
        raise InputError('the key "solution" is missing')
    return document.get("solution", document)
