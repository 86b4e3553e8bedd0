"""Which model a workbook is for, and which sheet is which table. No model is the fall-back."""

import difflib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from jaxopt_cells.core.errors import InputError, shown
from jaxopt_cells.core.questions import IGNORE, Answer, column, ignore
from jaxopt_cells.core.reading import ask, stop_to_ask
from jaxopt_cells.files.tables.book import HEADED, Tables
from jaxopt_cells.files.tables.header import Columns, find_header, lack_of
from jaxopt_cells.files.tables.headings import sheet_role
from jaxopt_cells.files.tables.hints import option
from jaxopt_cells.files.tables.names import folded
from jaxopt_cells.files.tables.outline import outline_of
from jaxopt_cells.files.tables.part_matrix import is_rather_a_list
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.tables.values import DURATION, NAME
from jaxopt_cells.models.record import Form

_OPERATIONS = Columns({"job": NAME, "machine": NAME, "time": DURATION})

# What speaks for a choice, beside how well its main sheet fits.
_A_FURTHER_SHEET = _A_NAMED_MAIN_SHEET = 1.0
_AN_OPTION, _CALLED_FOR, _HIDDEN, _NO_MAIN_SHEET = 0.25, 0.5, -2.0, -0.01


class Choice(NamedTuple):
    score: float
    model: Form
    sheets: dict[str, Sheet]
    main: Sheet | None
    fit: float = 0
    twins: tuple[Sheet, ...] = ()
    """Sheets that seem to be the same table."""


def choose(
    sheets: Sequence[Sheet],
    models: Sequence[Form],
    is_chosen: bool,
    main: Sheet | None,
    settings: Mapping[str, Any],
) -> Choice:
    """With `is_chosen`, the user or the file names the model."""
    choices = [choice for model in models for choice in _choices(sheets, model, is_chosen, main, settings)]
    headed = [choice.main for choice in choices if choice.fit >= HEADED]
    choices = [
        c for c in choices if is_chosen or c.main or all(sheet in c.sheets.values() for sheet in headed)
    ]
    if not choices:
        raise _no_fit([main] if main else [sheet for sheet in sheets if sheet.top])
    top = max(choice.score for choice in choices)
    best, *equals = (choice for choice in choices if choice.score == top)
    close = (c for c in choices if c.score > top - 1 and (c.fit >= HEADED or best.fit < HEADED))
    rivals = [c.main for c in close if c.main and c.main not in best.sheets.values()]
    if best.main and rivals:
        names = list(dict.fromkeys(sheet.name for sheet in [best.main, *rivals][:12]))
        raise stop_to_ask(
            f"the sheets {' and '.join(map(shown, names))} each hold a "
            "problem; say which with --sheet, unless "
            "they belong together: then name each after its table, as the manual lists them",
            *(Answer("sheet", name) for name in names),
            *(ignore(name) for name in names[1:] if sheet_role(names[0]) == "operations" != sheet_role(name)),
        )
    if equals:
        fitting = [choice.model for choice in [best, *equals]]
        raise stop_to_ask(
            f"the table fits {' and '.join(model.name for model in fitting)}; say which with --model",
            *(Answer("model", model.name, model.summary) for model in fitting),
        )
    if best.twins:
        ask(
            f"the sheets {' and '.join(shown(sheet.name) for sheet in best.twins)} "
            "seem to be the same table; "
            "join them, or drop one",
            *(ignore(sheet.name) for sheet in reversed(best.twins)),
        )
    return best


def _choices(
    sheets: Sequence[Sheet], model: Form, is_chosen: bool, main: Sheet | None, settings: Mapping[str, Any]
) -> list[Choice]:
    tables = model.tables()
    roles = {sheet: _role_of(sheet, tables) for sheet in sheets}
    is_literal = any(sheet.hints.is_literal for sheet in sheets)
    if tables.is_called_for and not (is_literal or tables.is_called_for(roles.values(), settings)):
        return []
    named = [
        sheet
        for sheet in sheets
        if folded(sheet.name) == tables.sheets[0] or _is_given_as(sheet, tables.sheets[0])
    ]
    free = [
        sheet
        for sheet in sheets
        if sheet.top and (roles[sheet] not in tables.sheets[1:] or tables.fit(sheet) >= HEADED)
    ]
    choices = []
    for sheet in [main] if main else named or free:
        own, twins = _further_sheets([other for other in sheets if other is not sheet], roles, tables)
        own[tables.sheets[0]], fit = sheet, tables.fit(sheet)
        if fit or (is_chosen and (len(sheets) == 1 or main or named)):
            score = fit + _A_FURTHER_SHEET * (len(own) - 1) + _CALLED_FOR * bool(tables.is_called_for)
            score += _A_NAMED_MAIN_SHEET * (
                bool(named) or (roles[sheet] == tables.sheets[0] and fit >= HEADED)
            )
            score += _HIDDEN * (sheet.is_hidden and not named)
            score += _AN_OPTION * any(key in tables.settings for key in settings)
            choices.append(Choice(score, model, own, sheet, fit, twins))
    own = {
        folded(sheet.name): sheet
        for sheet in sheets
        if folded(sheet.name) in tables.sheets[1:] and sheet is not main
    }
    if (is_chosen and (own or not choices)) or (len(own) > 1 and tables.sheets[0] != "operations"):
        choices.append(
            Choice(_A_FURTHER_SHEET * len(own) + _NO_MAIN_SHEET + _HIDDEN * bool(choices), model, own, None)
        )
    return choices


def _is_given_as(sheet: Sheet, table: str) -> bool:
    return bool(sheet.name) and sheet.hints.says(table, sheet.name)


def _role_of(sheet: Sheet, tables: Tables) -> str:
    if given := [table for table in tables.sheets if _is_given_as(sheet, table)]:
        return given[0]
    name = folded(sheet.name)
    if not sheet.top or (sheet.hints.is_literal and name in tables.sheets):
        return name
    role = tables.recognise(sheet)
    return name if name in tables.sheets and role not in tables.sheets else role


def _further_sheets(
    sheets: Sequence[Sheet], roles: dict[Sheet, str], tables: Tables
) -> tuple[dict[str, Sheet], tuple[Sheet, ...]]:
    """By table, and two that claim the same one.

    The user's word wins, and then the table's very name, and then any of its names. A hidden sheet yields.
    """

    def rank(sheet: Sheet) -> tuple[bool, ...]:
        role = roles[sheet]
        return (
            not _is_given_as(sheet, role),
            folded(sheet.name) != role,
            sheet_role(sheet.name) != role,
            sheet.is_hidden,
        )

    own: dict[str, Sheet] = {}
    twins: tuple[Sheet, ...] = ()
    for sheet in sorted((sheet for sheet in sheets if roles[sheet] in tables.sheets[1:]), key=rank):
        if (first := own.setdefault(roles[sheet], sheet)) is sheet:
            continue
        if roles[sheet] in tables.repeatable:
            own[f"{roles[sheet]} {len(own)}"] = sheet
        elif rank(first) == rank(sheet):
            twins = first, sheet
    return own, twins


def _no_fit(sheets: Sequence[Sheet]) -> InputError:
    if not sheets:
        return InputError("no table fits a model; there is none")
    sheet = min(sheets, key=lambda sheet: len(find_header(sheet, _OPERATIONS).lacks(_OPERATIONS)))
    header, outline = find_header(sheet, _OPERATIONS), outline_of(sheet)
    if not header.found:
        header = header._replace(cells=outline.header)
    missing = header.lacks(_OPERATIONS) or list(_OPERATIONS.required)
    text = f"no table fits a model. For a row for each operation, {lack_of(missing, header)}"
    flow_shop = Answer(
        "model", "flow-shop", "only if each column of numbers is a machine, and each row a part"
    )
    may_be_a_matrix = outline.plausible and not is_rather_a_list(sheet)
    headings = {folded(cell): cell for cell in header.cells if folded(cell)}
    near = (
        column(role, headings[own])
        for role in missing
        for own in difflib.get_close_matches(role, headings, 1, 0.8)
    )
    return stop_to_ask(
        sheet.about(f"{text}. {option(IGNORE)} drops a column"),
        *near,
        *([flow_shop] if may_be_a_matrix else []),
    )
