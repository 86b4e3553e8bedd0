"""Between sheets and problems: which model and which sheet are meant."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from jaxopt_cells.core.errors import InputError, doubt, located, shown, unknown
from jaxopt_cells.core.schema import FORMAT, Problem, refuse_other_format
from jaxopt_cells.files.tables.book import SETTINGS, Book, Sheets, pairs_of, settings_of
from jaxopt_cells.files.tables.header import NAME, WHOLE
from jaxopt_cells.files.tables.names import folded
from jaxopt_cells.files.tables.numbers import Numbers
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.models.record import Model
from jaxopt_cells.models.registry import adopted, all_models, model_of, model_stated

_NO_FIT = (
    "no table fits a model; expected a header such as job, machine, time, or a matrix with names "
    "above it and to its left"
)


class _Choice(NamedTuple):
    score: float
    model: Model
    sheets: dict[str, Sheet]
    main: Sheet | None


def grid_settings(grid: object) -> dict[str, int]:
    """From "3x4" or (3, 4)."""
    if grid is None:
        return {}
    text = "x".join(map(str, grid)) if isinstance(grid, tuple | list) else str(grid)
    if not (found := re.fullmatch(r"\s*(\d{1,9})\s*[xX\u00d7*,]\s*(\d{1,9})\s*", text)):
        raise InputError(f"grid: expected rows and columns, such as 3x4, not {shown(text)}")
    return {"rows": int(found[1]), "columns": int(found[2])}


def fits_some_model(sheet: Sheet) -> bool:
    return any(model.tables().fit(sheet) for model in _guessable())


def _guessable() -> list[Model]:
    return [model for model in all_models() if not model.tables().only_by_name]


def problem_from(
    sheets: Sequence[Sheet],
    model: Model | None,
    main: str | None = None,
    decimal: str | None = None,
    given: Mapping[str, Any] = {},
) -> Problem:
    """`main` names the sheet of the main table. The `given` settings win over the sheet of settings."""
    by_name: dict[str, Sheet] = {}
    for sheet in sheets:
        if (first := by_name.setdefault(folded(sheet.name), sheet)) is not sheet and _is_table(sheet):
            raise InputError(f"the sheets {shown(first.name)} and {shown(sheet.name)} name the same table")
    stated = by_name.get(SETTINGS)
    chosen, model = model, _stated_model(stated, model)
    others = [sheet for sheet in sheets if sheet is not stated]
    if main is not None and main not in (names := [sheet.name for sheet in others]):
        raise InputError(unknown("sheet", main, filter(None, names)))
    choice = _chosen(others, model, main, given)
    tables, numbers = choice.model.tables(), Numbers(decimal)
    for key in given:
        if key not in tables.settings:
            cause = "--grid is for layouts" if key == "rows" else unknown("setting", key, tables.settings)
            raise InputError(f"this is a {choice.model.name} problem: {cause}")
    if unused := [shown(s.name) for s in others if s not in choice.sheets.values() and s.top and not main]:
        doubt(f"left out the sheet{'s' * (len(unused) > 1)} {', '.join(unused[:12])}")
    while True:
        settings = settings_of(stated, {"format": WHOLE, "model": NAME, **tables.settings}, numbers)
        refuse_other_format(settings)
        settings = {key: value for key, value in settings.items() if key in tables.settings}
        fields = tables.read(Book(choice.sheets, settings | dict(given), numbers))
        if numbers.settled():
            return adopted(choice.model.problem(**fields), chosen)


def _is_table(sheet: Sheet) -> bool:
    return any(folded(sheet.name) in (SETTINGS, *model.tables().sheets) for model in _guessable())


def _stated_model(sheet: Sheet | None, chosen: Model | None) -> Model | None:
    if sheet is None or "model" not in (pairs := pairs_of(sheet)):
        return chosen
    cell, where = pairs["model"]
    with located(sheet.place(*where)):
        return model_stated(cell, chosen)


def _chosen(sheets: list[Sheet], model: Model | None, main: str | None, given: Mapping[str, Any]) -> _Choice:
    choices = []
    for candidate in [model] if model else _guessable():
        tables = candidate.tables()
        own = {folded(s.name): s for s in sheets if folded(s.name) in tables.sheets and s.name != main}
        free = [sheet for sheet in sheets if sheet not in own.values() and sheet.top]
        mains = [own.pop(tables.sheets[0])] if tables.sheets[0] in own else free
        mains = mains if main is None else [sheet for sheet in sheets if sheet.name == main]
        for sheet in mains:
            fit = tables.fit(sheet)
            if fit or (model and (len(sheets) == 1 or main or sheet not in free)):
                score = (
                    len(own) + fit + (sheet not in free) + 0.25 * bool(given.keys() & tables.settings.keys())
                )
                choices.append(_Choice(score, candidate, own | {tables.sheets[0]: sheet}, sheet))
        if len(own) > 1 or model:
            choices.append(_Choice(len(own) - 0.01, candidate, own, None))
    best = [choice for choice in choices if choice.score == max(other.score for other in choices)]
    if not best:
        raise InputError(_NO_FIT)
    rivals = [
        c.main for c in choices if c.main and c.score > best[0].score - 1 and c.sheets != best[0].sheets
    ]
    if best[0].main and (rivals := [sheet for sheet in rivals if sheet is not best[0].main]):
        names = " and ".join(dict.fromkeys(shown(sheet.name) for sheet in [best[0].main, *rivals][:12]))
        raise InputError(f"the sheets {names} each hold a problem; say which with --sheet")
    if len(best) > 1:
        raise InputError(f"the table fits {' and '.join(c.model.name for c in best)}; say which with --model")
    return best[0]


def sheets_of(problem: Problem) -> Sheets:
    settings, sheets = model_of(problem).tables().write(problem.model_dump(mode="json", by_alias=True))
    pairs = {"format": FORMAT, "model": problem.model, **settings}
    return {SETTINGS: [["key", "value"], *map(list, pairs.items())], **sheets}
