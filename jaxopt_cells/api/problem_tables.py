"""Between sheets and problems."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from jaxopt_cells.api import converting
from jaxopt_cells.api.answering import answered
from jaxopt_cells.api.read_options import ReadOptions
from jaxopt_cells.api.table_choice import Choice, choose
from jaxopt_cells.api.table_hints import prepared, refuse_unused
from jaxopt_cells.core.errors import InputError, located, shown, unknown
from jaxopt_cells.core.questions import Answer, column, ignore
from jaxopt_cells.core.reading import Use, ask, ask_which, doubt, fact, journal, open_questions
from jaxopt_cells.core.schema import FORMAT, Problem, refuse_other_format
from jaxopt_cells.files.tables.accounting import account_for_columns, account_for_sheets
from jaxopt_cells.files.tables.book import HEADED, SETTINGS, Book, Sheets, pairs_of, settings_of
from jaxopt_cells.files.tables.cells import RECALCULATE
from jaxopt_cells.files.tables.hints import AS_WRITTEN, Hints, as_written, columns_of
from jaxopt_cells.files.tables.names import folded, listing
from jaxopt_cells.files.tables.outline import outline_of
from jaxopt_cells.files.tables.shapes import as_operations, with_operations
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.tables.values import NAME, WHOLE, ReadAgain, Values
from jaxopt_cells.models.record import Form
from jaxopt_cells.models.registry import (
    adopted,
    all_models,
    form_named,
    form_of,
    form_stated,
    model_that_reads,
)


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
    """With its reading. The given `settings` win over the sheet of settings."""
    _refuse_namesakes(sheets)
    problem = answered(lambda own: _read(sheets, own, grid_settings(own.grid) | dict(settings)), options)
    for sheet in sheets:
        sheet.release()
    return problem


def _read(sheets: Sequence[Sheet], options: ReadOptions, given: Mapping[str, Any]) -> Problem:
    hints = Hints(columns_of(options.columns))
    kept = prepared(sheets, hints)
    stated = next((sheet for sheet in kept if folded(sheet.name) == SETTINGS), None)
    named, chosen = _stated_model(stated, options.chosen()), options.chosen()
    for own in (hints, *(sheet.hints for sheet in kept)):
        own.is_literal = named is not None
    models, others = _candidates(named, chosen, hints), [sheet for sheet in kept if sheet is not stated]
    if not named and (chosen is None or chosen.tables().sheets[0] == "operations"):
        others = with_operations(others, is_asked_for=chosen is not None)
    refuse_unused([*sheets, *others], hints, options)
    settings = {key: cell for key, (cell, _) in pairs_of(stated).items()} | dict(given)
    choice = choose(others, models, bool(named or chosen), _main(others, options.sheet), settings)
    for key in (key for key in given if key not in choice.model.tables().settings):
        known = choice.model.tables().settings
        cause = "--grid is for layouts and plants" if key == "rows" else unknown("setting", key, known)
        raise InputError(f"this is a {choice.model.name} problem: {cause}")
    try:
        fields, book = _fields(choice, stated, given, options, hints)
    except InputError:
        if not journal().questions:
            raise
        raise open_questions() from None  # the fault may be that of an assumption
    if not journal().questions:
        refuse_unused([*sheets, *others], hints, options, list(choice.sheets.values()))
    _account_for_sheets(others, choice, book, is_picked=options.sheet is not None)
    fields |= options.keys_for(choice.model)
    if journal().questions:
        if chosen and chosen.name in choice.model.narrows:
            with suppress(InputError):
                _converted(choice.model.problem(**fields), book, options)
        raise open_questions()
    refuse_unused([*sheets, *others], hints, options, others)
    problem = choice.model.problem(**fields)
    return adopted(problem, chosen) if named else _converted(problem, book, options)


def _converted(problem: Problem, book: Book, options: ReadOptions) -> Problem:
    """As the plainer model that the user asks for, or else as one that is implied and loses nothing."""
    own, uses = form_of(problem), journal().uses
    name = options.model if options.model in own.narrows else converting.model_for(problem, options.algorithm)
    if name:
        remedies = [Answer("model", own.name, "plan for all of it")] if options.model == name else []
        for question in converting.losses(problem, name, uses, *remedies):
            ask(question.text, *question.answers)
        if journal().questions:
            raise open_questions()
    elif options.chosen() is None:
        stated = {*book.settings, *(use.role for use in uses)}
        implied = [key for key, way in own.narrows.items() if stated.intersection(way.implied_by)]
        names = [options.prefers] if options.prefers in own.narrows else implied
        has_dates = getattr(problem, "clock", None) is not None
        name = next((key for key in names if key and not (has_dates or own.narrows[key].lost(problem))), None)
    if name is None:
        return problem
    plain, keys = own.narrows[name].convert(problem), own.narrows[name].implied_by
    settings = {key: book.settings[key] for key in keys if key in book.settings}
    return form_named(name).problem(**dict(plain) | settings) if settings else plain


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


def _main(sheets: Sequence[Sheet], name: str | None) -> Sheet | None:
    by_name = {own.name: sheet for sheet in sheets for own in (sheet, *sheet.made_from)}
    if name is not None and name not in by_name:
        raise InputError(unknown("sheet", name, filter(None, by_name)))
    return None if name is None else by_name[name]


def _candidates(named: Form | None, chosen: Form | None, hints: Hints) -> Sequence[Form]:
    """The models that have the roles which the user gives.

    A plainer shop's tables may be the shop's to read.
    """
    model = named or chosen
    models: list[Form] = [model] if model else [*all_models()]
    if chosen and not named and (reader := model_that_reads(chosen.name)) is not chosen:
        models.append(reader)
    roles = {own.name: {*own.tables().roles, *own.tables().sheets} for own in models}
    hints.refuse_unknown_roles(set().union(*roles.values()), f" (in a {model.name} problem)" if model else "")
    if not (able := [own for own in models if hints.roles <= roles[own.name]]):
        raise InputError(f"--column: no model has all of the roles {listing(sorted(hints.roles))}")
    return able


def _fields(
    choice: Choice, stated: Sheet | None, given: Mapping[str, Any], options: ReadOptions, hints: Hints
) -> tuple[dict[str, Any], Book]:
    """The cells are read again for as long as later ones show how earlier ones were meant."""
    tables, pairs = choice.model.tables(), pairs_of(stated)
    unit = pairs["unit"][0] if "unit" in pairs and "unit" in tables.settings else None
    values, before = Values(hints, options.decimal, options.unit or unit, options.dates), journal().saved()
    while True:
        settings = settings_of(stated, {"format": WHOLE, "model": NAME, **tables.settings}, values)
        refuse_other_format(settings)
        settings = {key: value for key, value in settings.items() if key in tables.settings} | dict(given)
        is_chosen = hints.is_literal or options.chosen() is not None
        book = Book(choice.sheets, settings, values, is_chosen, options.begin, options.objective, options.now)
        try:
            fields = tables.read(book)
            values.settle()
        except ReadAgain:
            journal().restore(before)
            continue
        values.tell()
        journal().unit = values.durations.unit
        if options.begin is not None and "start" not in tables.settings:
            doubt(f"--begin has no effect on a {choice.model.name} problem")
        return fields, book


def _account_for_sheets(sheets: Sequence[Sheet], choice: Choice, book: Book, is_picked: bool) -> None:
    """With `is_picked`, the user has said which of several problems is meant."""
    tables = choice.model.tables()
    for name, used in choice.sheets.items():
        table = name.partition(" ")[0]
        journal().uses[Use(used.name, "", table, used.name)] = None
        for sheet in used.made_from or [used]:
            _ask_about_state(sheet, table, is_main=used is choice.main)
    unused = [sheet for sheet in sheets if sheet not in (*choice.sheets.values(), *choice.twins)]
    problems = [
        sheet
        for sheet in unused
        if is_picked and sheet.top and tables.fit(sheet) >= min(choice.fit, HEADED) > 0
    ]
    if problems:
        fact(f"these sheets hold other problems: {listing([sheet.name for sheet in problems])}")
    unused = [sheet for sheet in unused if sheet not in problems]
    account_for_columns(book.values, account_for_sheets(unused, book.values.naming, tables.candidates))


def _ask_about_state(sheet: Sheet, table: str, is_main: bool) -> None:
    for text in sheet.doubts:
        doubt(sheet.about(text))
    if sheet.is_hidden and is_main:
        doubt(sheet.about("this sheet is hidden, and was read"))
    elif (
        sheet.is_hidden
        and len(sheet.top) > 1
        and not (sheet.hints.is_literal or sheet.hints.says(table, sheet.name))
    ):
        ask_which(
            sheet.about("this sheet is hidden, so it may be out of use"),
            column(table, sheet.name, "it counts"),
            ignore(sheet.name),
        )
    if sheet.has_only_zero_formulas and not sheet.hints.says(AS_WRITTEN, "formulas"):
        cause = f"every formula gives 0, so perhaps none was calculated; {RECALCULATE}"
        ask_which(sheet.about(cause), as_written("formulas", "0 is right"))


def sheets_of(problem: Problem) -> Sheets:
    settings, sheets = form_of(problem).tables().write(problem.model_dump(mode="json", by_alias=True))
    pairs = {"format": FORMAT, "model": problem.model, **settings}
    return {SETTINGS: [["key", "value"], *map(list, pairs.items())], **sheets}
