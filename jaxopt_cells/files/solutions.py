"""Finding the solution in a result from any source."""

from collections.abc import Mapping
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
            raise InputError("a result is read from JSON only; write one with --output FILE.json")
        return json_text.loads(read_text(path))


def solution_in(document: Mapping[str, Any], model: str) -> object:
    """The `solution` of a result, or the document itself if it is a bare solution."""
    refuse_other_format(document)
    if document.get("model", model) != model:
        raise InputError(f"model: the result is for {shown(document['model'])}, not {shown(model)}")
    if "solution" not in document and "model" in document:
        raise InputError('the key "solution" is missing')
    return document.get("solution", document)
