"""Problem files: which format a file has, and which model it is for."""

import datetime
import os
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from jaxopt_cells.api.problem_tables import is_a_table, problem_from, sheets_of
from jaxopt_cells.api.read_options import ReadOptions
from jaxopt_cells.api.reading_file import with_reading_file
from jaxopt_cells.core.errors import InputError, located, unknown
from jaxopt_cells.core.garbage import uncollected
from jaxopt_cells.core.reading import reading as reading_of
from jaxopt_cells.core.schema import Problem, refuse_other_format
from jaxopt_cells.files import json_text, several, workbooks
from jaxopt_cells.files.instances import picked, sections_of
from jaxopt_cells.files.output import ending_of, refuse_to_replace, write_atomically
from jaxopt_cells.files.tables import delimited
from jaxopt_cells.files.tables.numbers import check_mark
from jaxopt_cells.files.text import PathLike, decoded, read_bytes
from jaxopt_cells.models.record import Form, TextReader
from jaxopt_cells.models.registry import adopted, all_models, form_named, form_of, form_stated

_WORDS = re.compile(r"(?!number of|[cpea](\s|$))[^\W\d]")  # but not those of Taillard's and DIMACS files


def read(
    path: PathLike | Sequence[PathLike],
    *,
    model: str | None = None,
    instance: int | str | None = None,
    sheet: str | None = None,
    grid: str | tuple[int, int] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    objective: str | Mapping[str, float] | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    unit: str | None = None,
    dates: str | None = None,
    begin: str | datetime.date | None = None,
    drop_loops: bool = False,
    cv: float | None = None,
    criterion: str | Mapping[str, Any] | None = None,
    reading: PathLike | None = None,
) -> Problem:
    """Read a problem from JSON, CSV, a workbook or one of the field's text formats.

    The ending or `model` says which it is; otherwise the content decides. A result begins with what was
    read. If a table holds anything that may bear on the plan and is not understood, the `InputError` has
    `questions`, each with its `answers`.

    Args:
        path: A file. A folder of tables, or a list of them, is read as the sheets of one workbook.
        model: Its name, such as "job-shop", to read the file as that model's.
        instance: Which problem of a text file that holds several: its number from 1, or its name.
        sheet: The sheet with the main table, in a workbook that holds several.
        grid: The rows and columns of the floor, for a from-to chart.
        encoding: Such as "cp1256", for text that is not Unicode.
        decimal: "." or ",", where the numbers do not tell.
        objective: A term of the shop's objective, or a table of weights. The file is then read as a shop.
        columns: Headings by role, such as {"job": "Route", "ignore": ["Cost", "Rank"]}.
            {"ignore": "*"} leaves out all that would be asked about.
        unit: Of bare numbers and of the result: "second", "minute", "hour" or "day".
        dates: "dmy", "mdy" or "ymd", where the dates do not tell.
        begin: Time 0, as a date and time, "now" or "today". By default it is the start that the file
            states, or else its earliest release, or else the present minute.
        drop_loops: Leave out a graph's edges from a vertex to itself.
        cv: Each time's standard deviation over its mean. The file is then read as a shop.
        criterion: For uncertain times or demands: "expected", "chance=0.9" or "budget=480". With "none" a
            shop is planned for mean times.
        reading: A file of answers, as `jaxopt-cells inspect --output` writes it.
    """
    options = ReadOptions(
        model,
        instance,
        sheet,
        grid,
        encoding,
        decimal,
        objective,
        columns,
        unit,
        dates,
        begin,
        drop_loops,
        cv,
        criterion,
        reading,
    )
    return read_with(path, options)


def read_with(
    path: PathLike | Sequence[PathLike],
    options: ReadOptions,
    result: Mapping[str, Any] | None = None,
    migrate: Callable[[ReadOptions], ReadOptions] | None = None,
) -> Problem:
    """With a `result`, the file is read as it was for that.

    `migrate` adds what an earlier release implied.
    """
    paths = [path] if isinstance(path, str | os.PathLike) else list(path)
    problem = _read_paths(paths, options, result, migrate)
    problem._reading = replace(
        problem._reading, files=tuple(map(os.path.realpath, several.sources_in(paths)))
    )
    return problem


def _read_paths(
    paths: Sequence[PathLike],
    options: ReadOptions,
    result: Mapping[str, Any] | None,
    migrate: Callable[[ReadOptions], ReadOptions] | None,
) -> Problem:
    if not paths:
        raise InputError("no file is given")
    options.chosen()
    for_tables = with_reading_file(options)
    check_mark(for_tables.decimal)
    with reading_of(", ".join(map(str, paths)), calls=3) as journal, uncollected():
        for_tables = for_tables.as_for(result, is_table=True) if result else for_tables
        for_tables = migrate(for_tables) if migrate else for_tables
        if len(paths) > 1 or os.path.isdir(paths[0]):
            return picked(
                [problem_from(several.sheets_in(paths, for_tables.encoding), for_tables)], options.instance
            )
        ending, data = Path(paths[0]).suffix.lower(), read_bytes(paths[0])
        if (sheets := workbooks.sheets_of(data)) is None:
            text = decoded(data, for_tables.encoding if ending != ".json" else options.encoding)
            is_json = ending == ".json" or (ending not in delimited.ENDINGS and text.lstrip().startswith("{"))
            if not is_json and (options.columns or options.reading or _is_table(text, ending)):
                sheets = [delimited.sheet_of(text)]
        if sheets is not None:
            return picked([problem_from(sheets, for_tables)], options.instance)
        options.refuse_those_for_tables()
        if not is_json:
            options = options.as_for(result, is_table=False) if result else options
            text = text.replace(",", ".") if options.decimal == "," else text
            return options.finished(_from_text(text, ending, options), journal)
        document = json_text.loads(text)
        if result and (earlier := options.as_for(result, is_table=False)).accepts(document.get("model")):
            options = earlier
        return options.finished(
            picked([from_document(document, options.chosen(), options.keys_for)], options.instance), journal
        )


def _is_table(text: str, ending: str) -> bool:
    """Under an ending that says nothing, such as .txt, a table is known by the words in its header."""
    if ending in (*delimited.ENDINGS, *workbooks.ENDINGS):
        return True
    if any(form.ending == ending for model in all_models() for form in model.formats):
        return False
    with suppress(InputError):
        sheet = delimited.sheet_of(text[:100_000].rpartition("\n")[0] or text[:100_000])
        worded = any(len(cells) > 1 and _WORDS.match(str(cells[0] or cells[1])) for _, cells in sheet.top)
        return worded and not sections_of(text[:100_000]) and is_a_table(sheet)
    return False


def endings_for(problem: Problem) -> list[str]:
    return [".json", ".xlsx", *(form.ending for form in form_of(problem).formats)]


def write(problem: Problem, path: PathLike) -> None:
    """Write a problem as JSON or as an Excel workbook, or in a text format if that loses nothing.

    Args:
        problem: Of any model.
        path: Its ending chooses the format.
    """
    writers = {form.ending: form.write for form in form_of(problem).formats}
    ending = ending_of(path, endings_for(problem))
    if problem._reading.uses:  # a table has more in it than its problem
        refuse_to_replace(path, problem._reading.files)
    with located(path):
        if ending == ".xlsx":
            from jaxopt_cells.files.tables import excel_output

            data = excel_output.dumps(sheets_of(problem), exact=True)
        elif ending == ".json":
            data = json_text.dumps(problem.to_dict()).encode()
        else:
            data = writers[ending](problem).encode()
    write_atomically(path, data)


def from_document(
    document: dict[str, Any],
    chosen: Form | None = None,
    replaced: Callable[[Form], dict[str, Any]] = lambda _: {},
) -> Problem:
    refuse_other_format(document)
    if "solution" in document:
        raise InputError("this is a result file, not a problem")
    stated = chosen
    if "model" in document:
        with located("model"):
            stated = form_stated(document["model"], chosen)
    if stated is None:
        names = " or ".join(model.name for model in all_models())
        raise InputError(f'the key "model" is missing; add it or give --model ({names})')
    known = ["format", "model", *stated.problem.model_fields]
    for key in document:
        if key not in known:
            raise InputError(unknown("key", key, known))
    fields = {key: document[key] for key in known[2:] if key in document}
    return adopted(stated.problem(**fields | replaced(stated)), chosen)


def _readers(ending: str, chosen: Form | None, has_sections: bool) -> dict[str, tuple[str, TextReader]]:
    """By ending, the formats that a text may have, each with its model's name."""
    models = [chosen, *map(form_named, chosen.adopts)] if chosen else all_models()
    readers = {
        form.ending: (
            model.name,
            (form.read_if_named if chosen or form.ending == ending else None) or form.read,
        )
        for model in models
        for form in model.formats
        if form.may_be_a_section or form.ending == ending or chosen or not has_sections
    }
    if chosen:
        readers |= {own: (chosen.name, reader) for own, reader in chosen.extends.items()}
    return {ending: readers[ending]} if ending in readers else readers


def _from_text(text: str, ending: str, options: ReadOptions) -> Problem:
    instance, sections = options.instance, sections_of(text)
    readers = _readers(ending, options.chosen(), bool(sections))
    if sections:
        text, instance = picked(sections, instance, [section.name for section in sections]).text(), None
    fits, reasons = {}, []
    for own, (name, reader) in readers.items():
        try:
            fits[name] = reader(text)
        except InputError as error:
            if len(readers) == 1:
                raise
            reasons.append(f"as {own}, {error}")
    if len(fits) > 1:
        raise InputError(f"the content fits {' and '.join(fits)}; say which with --model")
    if not fits:
        raise InputError(f"the content fits no known format ({'; '.join(reasons)})")
    found = fits.popitem()[1]
    problem = picked([found], instance) if isinstance(found, Problem) else picked(found, instance)()
    return adopted(problem, options.chosen())
