"""Which model a workbook is for, and which sheet is which table. No model is the fall-back."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from jaxopt_cells.core.errors import InputError, shown
from jaxopt_cells.files.tables.book import HEADED, Tables
from jaxopt_cells.files.tables.header import Columns, find_header, lack_of
from jaxopt_cells.files.tables.hints import IGNORE, option
from jaxopt_cells.files.tables.names import folded
from jaxopt_cells.files.tables.outline import outline_of
from jaxopt_cells.files.tables.part_matrix import is_rather_a_list
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.tables.values import DURATION, NAME
from jaxopt_cells.models.record import Form

_OPERATIONS = Columns({"job": NAME, "machine": NAME, "time": DURATION})

# What speaks for a choice, beside how well its main sheet fits.
_A_FURTHER_SHEET = _A_NAMED_MAIN_SHEET = 1.0
_AN_OPTION, _HIDDEN, _NO_MAIN_SHEET = 0.25, -2.0, -0.01
_CALLED_FOR = 1.4
"""The factor on the fit of a model that the plainer ones could not stand in for."""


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
    settings: Collection[str],
) -> Choice:
    """With `is_chosen`, the user or the file names the one model. `settings` are keys that the user gives."""
    choices = [choice for model in models for choice in _choices(sheets, model, is_chosen, main, settings)]
    headed = [choice.main for choice in choices if choice.fit >= HEADED]
    choices = [
        c for c in choices if is_chosen or c.main or all(sheet in c.sheets.values() for sheet in headed)
    ]
    if not choices:
        raise InputError(_no_fit([main] if main else [sheet for sheet in sheets if sheet.top]))
    top = max(choice.score for choice in choices)
    best, *equals = (choice for choice in choices if choice.score == top)
    rivals = [c.main for c in choices if c.main and c.score > top - 1 and c.main not in best.sheets.values()]
    if best.main and rivals:
        names = " and ".join(dict.fromkeys(shown(sheet.name) for sheet in [best.main, *rivals][:12]))
        raise InputError(
            f"the sheets {names} each hold a problem; say which with --sheet, unless they belong together: "
            "then name each after its table, as the manual lists them"
        )
    if equals:
        raise InputError(
            f"the table fits {' and '.join(c.model.name for c in [best, *equals])}; say which with --model"
        )
    if best.twins:
        names = " and ".join(shown(sheet.name) for sheet in best.twins)
        raise InputError(
            f"the sheets {names} seem to be the same table; join them, "
            f"or drop one with {option(IGNORE, 'SHEET')}"
        )
    return best


def _choices(
    sheets: Sequence[Sheet], model: Form, is_chosen: bool, main: Sheet | None, settings: Collection[str]
) -> list[Choice]:
    tables = model.tables()
    roles = {sheet: _role_of(sheet, tables) for sheet in sheets}
    named = [sheet for sheet in sheets if folded(sheet.name) == tables.sheets[0]]
    free = [
        sheet
        for sheet in sheets
        if sheet.top and (roles[sheet] not in tables.sheets[1:] or tables.fit(sheet) >= HEADED)
    ]
    choices = []
    for sheet in [main] if main else named or free:
        own, twins = _further_sheets([other for other in sheets if other is not sheet], roles, tables)
        own[tables.sheets[0]], fit = sheet, tables.fit(sheet)
        is_forced = is_chosen and (len(sheets) == 1 or main or named)
        is_wanted = is_chosen or not tables.is_called_for or (fit and tables.is_called_for(own))
        if (fit or is_forced) and is_wanted:
            score = fit * (_CALLED_FOR if tables.is_called_for else 1) + _A_FURTHER_SHEET * (len(own) - 1)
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
    if (is_chosen and (own or not choices)) or (len(own) > 1 and not tables.is_called_for):
        choices.append(
            Choice(_A_FURTHER_SHEET * len(own) + _NO_MAIN_SHEET + _HIDDEN * bool(choices), model, own, None)
        )
    return choices


def _role_of(sheet: Sheet, tables: Tables) -> str:
    is_named = folded(sheet.name) in tables.sheets or not sheet.top
    return folded(sheet.name) if is_named else tables.recognise(sheet)


def _further_sheets(
    sheets: Sequence[Sheet], roles: dict[Sheet, str], tables: Tables
) -> tuple[dict[str, Sheet], tuple[Sheet, ...]]:
    """By table, and two that claim the same one.

    A sheet with the table's very name wins, and a hidden one yields.
    """

    def rank(sheet: Sheet) -> tuple[bool, bool]:
        return folded(sheet.name) != roles[sheet], sheet.is_hidden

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


def _no_fit(sheets: Sequence[Sheet]) -> str:
    if not sheets:
        return "no table fits a model; there is none"
    sheet = min(sheets, key=lambda sheet: len(find_header(sheet, _OPERATIONS).lacks(_OPERATIONS)))
    header, outline = find_header(sheet, _OPERATIONS), outline_of(sheet)
    if not header.found:
        header = header._replace(cells=outline.header)
    missing = header.lacks(_OPERATIONS) or list(_OPERATIONS.required)
    text = f"no table fits a model. For a row for each operation, {lack_of(missing, header)}"
    text += f". {option(IGNORE)} drops a column"
    if outline.plausible and not is_rather_a_list(sheet):
        text += ". Only if each column of numbers is a machine and each row a part, give --model flow-shop"
    return sheet.about(text)
