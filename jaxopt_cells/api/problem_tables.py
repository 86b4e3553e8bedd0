"""Between sheets and problems."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from jaxopt_cells.api.read_options import ReadOptions
from jaxopt_cells.api.table_choice import Choice, choose
from jaxopt_cells.core.errors import InputError, located, shown, unknown
from jaxopt_cells.core.reading import doubt, fact, journal
from jaxopt_cells.core.schema import FORMAT, Problem, refuse_other_format
from jaxopt_cells.files.tables.book import SETTINGS, Book, Sheets, pairs_of, settings_of
from jaxopt_cells.files.tables.hints import IGNORE, Hints
from jaxopt_cells.files.tables.names import folded, listing
from jaxopt_cells.files.tables.outline import outline_of
from jaxopt_cells.files.tables.shapes import as_operations, with_operations
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.tables.values import NAME, WHOLE, ReadAgain, Values
from jaxopt_cells.models.record import Form
from jaxopt_cells.models.registry import adopted, all_models, form_of, form_stated


def grid_settings(grid: object) -> dict[str, int]:
    """From "3x4" or (3, 4)."""
    if grid is None:
        return {}
    text = "x".join(map(str, grid)) if isinstance(grid, tuple | list) else str(grid)
    if not (found := re.fullmatch(r"\s*(\d{1,9})\s*[xX\u00d7*,]\s*(\d{1,9})\s*", text)):
        raise InputError(f"grid: expected rows and columns, such as 3x4, not {shown(text)}")
    return {"rows": int(found[1]), "columns": int(found[2])}


def is_a_table(sheet: Sheet) -> bool:
    """For the first lines of a text whose ending says nothing."""
    return outline_of(sheet).plausible or any(
        model.tables().fit(as_operations(sheet)) for model in all_models()
    )


def problem_from(sheets: Sequence[Sheet], options: ReadOptions, settings: Mapping[str, Any] = {}) -> Problem:
    """The given `settings` win over the sheet of settings."""
    _refuse_namesakes(sheets)
    stated = next((sheet for sheet in sheets if folded(sheet.name) == SETTINGS), None)
    hints, named = Hints.of(options.columns), _stated_model(stated, options.chosen())
    hints.is_literal = named is not None
    model, given = named or options.chosen(), grid_settings(options.grid) | dict(settings)
    others = _prepared([sheet for sheet in sheets if sheet is not stated], hints, model)
    choice = choose(others, _candidates(model, hints), model is not None, _main(others, options.sheet), given)
    for key in (key for key in given if key not in choice.model.tables().settings):
        known = choice.model.tables().settings
        cause = "--grid is for layouts and plants" if key == "rows" else unknown("setting", key, known)
        raise InputError(f"this is a {choice.model.name} problem: {cause}")
    fields = _fields(choice, stated, given, replace(options, model=model.name if model else None))
    hints.refuse_unused([cell for sheet in others if sheet.top for cell in outline_of(sheet).header])
    _tell_of_sheets(others, choice)
    return adopted(choice.model.problem(**fields | options.keys_for(choice.model)), options.chosen())


def _refuse_namesakes(sheets: Sequence[Sheet]) -> None:
    by_name: dict[str, Sheet] = {}
    for sheet in sheets:
        first = by_name.setdefault(name := folded(sheet.name), sheet)
        if first is not sheet and any(name in (SETTINGS, *model.tables().sheets) for model in all_models()):
            raise InputError(f"the sheets {shown(first.name)} and {shown(sheet.name)} name the same table")


def _stated_model(sheet: Sheet | None, chosen: Form | None) -> Form | None:
    if sheet is None or "model" not in (pairs := pairs_of(sheet)):
        return None
    cell, where = pairs["model"]
    with located(sheet.place(*where)):
        return form_stated(cell, chosen)


def _prepared(sheets: list[Sheet], hints: Hints, model: Form | None) -> list[Sheet]:
    """Without those that the user drops, and with every table of operations in its usual shape."""
    kept = []
    for sheet in sheets:
        sheet.hints = hints
        if (
            sheet.name
            and hints.claims([sheet.name]) == {0: IGNORE}
            and not hints.claims(outline_of(sheet).header)
        ):
            hints.use(IGNORE, sheet.name)
            fact(f"left out the {sheet.place()}, as asked")
        else:
            sheet.memo.clear()
            kept.append(sheet)
    if hints.is_literal or (model and model.tables().sheets[0] != "operations"):
        return kept
    return with_operations(kept, is_asked_for=model is not None)


def _main(sheets: Sequence[Sheet], name: str | None) -> Sheet | None:
    by_name = {own.name: sheet for sheet in sheets for own in (sheet, *sheet.made_from)}
    if name is not None and name not in by_name:
        raise InputError(unknown("sheet", name, filter(None, by_name)))
    return None if name is None else by_name[name]


def _candidates(model: Form | None, hints: Hints) -> Sequence[Form]:
    """The models that have the roles which the user gives."""
    if model:
        hints.refuse_unknown_roles(model.tables().roles, f" (in a {model.name} problem)")
        return [model]
    hints.refuse_unknown_roles({role for model in all_models() for role in model.tables().roles})
    if not (models := [model for model in all_models() if hints.roles <= set(model.tables().roles)]):
        raise InputError(f"--column: no model has all of the roles {listing(sorted(hints.roles))}")
    return models


def _fields(
    choice: Choice, stated: Sheet | None, given: Mapping[str, Any], options: ReadOptions
) -> dict[str, Any]:
    """The cells are read again for as long as later ones show how earlier ones were meant."""
    tables, pairs = choice.model.tables(), pairs_of(stated)
    unit = pairs["unit"][0] if "unit" in pairs and "unit" in tables.settings else None
    values = Values(options.decimal, options.unit or unit, options.dates)
    while True:
        with journal().undone_by(ReadAgain):
            settings = settings_of(stated, {"format": WHOLE, "model": NAME, **tables.settings}, values)
            refuse_other_format(settings)
            settings = {key: value for key, value in settings.items() if key in tables.settings} | dict(given)
            book = Book(
                choice.sheets, settings, values, options.model is not None, options.begin, options.objective
            )
            fields = tables.read(book)
            values.settle()
            values.tell()
            if options.begin is not None and "start" not in tables.settings:
                doubt(f"--begin has no effect on a {choice.model.name} problem")
            return fields


def _tell_of_sheets(sheets: Sequence[Sheet], choice: Choice) -> None:
    for sheet in (own for used in choice.sheets.values() for own in used.made_from or [used]):
        for text in sheet.doubts:
            doubt(sheet.about(text))
    unused = [
        own for sheet in sheets if sheet not in choice.sheets.values() for own in sheet.made_from or [sheet]
    ]
    for is_hidden in (False, True):
        if names := [sheet.name for sheet in unused if sheet.is_hidden == is_hidden and sheet.top]:
            doubt(f"left out the {'hidden ' * is_hidden}sheet{'s' * (len(names) > 1)} {listing(names)}")


def sheets_of(problem: Problem) -> Sheets:
    settings, sheets = form_of(problem).tables().write(problem.model_dump(mode="json", by_alias=True))
    pairs = {"format": FORMAT, "model": problem.model, **settings}
    return {SETTINGS: [["key", "value"], *map(list, pairs.items())], **sheets}
