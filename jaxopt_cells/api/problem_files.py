"""Problem files: which format a file has, and which model it is for."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from jaxopt_cells.api.problem_tables import fits_some_model, grid_settings, problem_from, sheets_of
from jaxopt_cells.core.errors import InputError, located, reading, shown, unknown
from jaxopt_cells.core.garbage import uncollected
from jaxopt_cells.core.schema import Problem, refuse_other_format
from jaxopt_cells.files import json_text
from jaxopt_cells.files.code_pages import fully_decoded
from jaxopt_cells.files.output import ending_of, write_atomically
from jaxopt_cells.files.tables import delimited
from jaxopt_cells.files.tables.numbers import check_mark
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.text import PathLike, decoded, read_bytes
from jaxopt_cells.models.record import Model
from jaxopt_cells.models.registry import adopted, all_models, model_named, model_of, model_stated

_ARCHIVE, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_WORDS = re.compile(r"(?!number of|[cpea](\s|$))[^\W\d]")  # but not those of Taillard's and DIMACS files


def read(
    path: PathLike,
    *,
    model: str | None = None,
    instance: int | None = None,
    sheet: str | None = None,
    grid: str | tuple[int, int] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    objective: str | Mapping[str, float] | None = None,
) -> Problem:
    """Read a problem from JSON, CSV, an Excel workbook or one of the field's text formats.

    The ending or `model` says which it is; otherwise the content decides. What is guessed or left out
    gets a warning.

    Args:
        instance: Which problem, from 1, in a text file that holds several.
        sheet: The sheet with the main table, in a workbook that holds several.
        grid: The rows and columns of the floor, for a from-to chart.
        encoding: Such as "cp1256", for text that is not Unicode.
        decimal: "." or ",", where the numbers do not tell.
        objective: A term of the shop's objective, or a table of weights. The file is then read as a shop.
    """
    chosen = None if model is None else model_named(model)
    if objective is None:
        return _read(path, chosen, instance, sheet, grid, encoding, decimal)
    chosen = chosen or next(model for model in all_models() if model.with_objective)
    if chosen.with_objective is None:
        raise InputError(f"--objective is not for {chosen.name} problems")
    return chosen.with_objective(_read(path, chosen, instance, sheet, grid, encoding, decimal), objective)


def _read(
    path: PathLike,
    chosen: Model | None,
    instance: int | None,
    sheet: str | None,
    grid: str | tuple[int, int] | None,
    encoding: str | None,
    decimal: str | None,
) -> Problem:
    ending = Path(path).suffix.lower()
    models = [chosen, *map(model_named, chosen.adopts)] if chosen else all_models()
    check_mark(decimal)

    def from_sheets(sheets: list[Sheet]) -> Problem:
        return _picked(problem_from(sheets, chosen, sheet, decimal, grid_settings(grid)), instance)

    with reading(path), uncollected():
        data = read_bytes(path)
        if data.startswith(_OLD_OFFICE):
            raise InputError(
                "this workbook is in the old .xls format, or has a password; save it as plain .xlsx"
            )
        if data.startswith(_ARCHIVE):
            from jaxopt_cells.files.tables import workbook

            return from_sheets(workbook.sheets_of(data))
        text = decoded(data, encoding)
        is_json = ending == ".json" or (ending not in delimited.ENDINGS and text.lstrip().startswith("{"))
        if not is_json and _is_table(text, ending):
            return from_sheets([delimited.sheet_of(fully_decoded(text))])
        if sheet is not None or grid is not None:
            raise InputError(f"--{'sheet' if grid is None else 'grid'} is for tables, and this file is none")
        if is_json:
            return _picked(from_document(json_text.loads(text), chosen), instance)
        text = text.replace(",", ".") if decimal == "," else text
        return adopted(_from_text(text, ending, models, instance), chosen)


def _is_table(text: str, ending: str) -> bool:
    """Under an ending that says nothing, such as .txt, a table is known by the words in its header."""
    if ending in (*delimited.ENDINGS, ".xlsx", ".xls"):
        return True
    if any(form.ending == ending for model in all_models() for form in model.formats):
        return False
    with suppress(InputError):
        sheet = delimited.sheet_of(text[:100_000].rpartition("\n")[0] or text[:100_000])
        worded = any(len(cells) > 1 and _WORDS.match(str(cells[0] or cells[1])) for _, cells in sheet.top)
        return worded and fits_some_model(sheet)
    return False


def endings_for(problem: Problem) -> list[str]:
    return [".json", ".xlsx", *(form.ending for form in model_of(problem).formats)]


def write(problem: Problem, path: PathLike) -> None:
    """Write a problem as JSON or as an Excel workbook, or in a text format if that loses nothing."""
    writers = {form.ending: form.write for form in model_of(problem).formats}
    ending = ending_of(path, endings_for(problem))
    with located(path):
        if ending == ".xlsx":
            from jaxopt_cells.files.tables import excel_output

            data = excel_output.dumps(sheets_of(problem), exact=True)
        elif ending == ".json":
            data = json_text.dumps(problem.to_dict()).encode()
        else:
            data = writers[ending](problem).encode()
    write_atomically(path, data)


def from_document(document: dict[str, Any], chosen: Model | None = None) -> Problem:
    refuse_other_format(document)
    if "solution" in document:
        raise InputError("this is a result file, not a problem")
    stated = chosen
    if "model" in document:
        with located("model"):
            stated = model_stated(document["model"], chosen)
    if stated is None:
        names = " or ".join(model.name for model in all_models())
        raise InputError(f'the key "model" is missing; add it or give --model ({names})')
    known = ["format", "model", *stated.problem.model_fields]
    for key in document:
        if key not in known:
            raise InputError(unknown("key", key, known))
    return adopted(stated.problem(**{key: document[key] for key in known[2:] if key in document}), chosen)


def _picked(found: Problem | Sequence[Callable[[], Problem]], instance: int | None) -> Problem:
    readers = [lambda: found] if isinstance(found, Problem) else found
    count = f"the file holds {len(readers)} instance{'s' * (len(readers) > 1)}"
    if instance is None and len(readers) > 1:
        raise InputError(f"{count}; say which with --instance, from 1 to {len(readers)}")
    if instance is not None and (type(instance) is not int or not 1 <= instance <= len(readers)):
        raise InputError(f"{count}, so there is no instance {shown(instance)}")
    return readers[(instance or 1) - 1]()


def _from_text(text: str, ending: str, models: list[Model], instance: int | None) -> Problem:
    owners = {form: model.name for model in models for form in model.formats}
    formats = [form for form in owners if form.ending == ending] or list(owners)
    if len(formats) == 1:
        return _picked(formats[0].read(text), instance)
    fits, reasons = {}, []
    for form in formats:
        try:
            fits[owners[form]] = form.read(text)
        except InputError as error:
            reasons.append(f"as {form.ending}, {error}")
    if len(fits) > 1:
        raise InputError(f"the content fits {' and '.join(fits)}; say which with --model")
    if not fits:
        raise InputError(f"the content fits no known format ({'; '.join(reasons)})")
    return _picked(fits.popitem()[1], instance)
