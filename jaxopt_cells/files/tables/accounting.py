"""Each column, line and sheet that has no role is either harmless on evidence, or a question."""

import difflib
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

from jaxopt_cells.core.errors import rounded, shown
from jaxopt_cells.core.questions import Answer, column, ignore
from jaxopt_cells.core.reading import ask, fact
from jaxopt_cells.files.tables import vocabulary
from jaxopt_cells.files.tables.bearing import Judge, describes, filled_cells, kind_of, speaks_of_a_rule
from jaxopt_cells.files.tables.cells import Unusable
from jaxopt_cells.files.tables.headings import has_word, words_of
from jaxopt_cells.files.tables.hints import OMIT
from jaxopt_cells.files.tables.leftovers import Leftover
from jaxopt_cells.files.tables.names import folded, listing
from jaxopt_cells.files.tables.naming import JOBS, RESOURCES, Naming, key_of
from jaxopt_cells.files.tables.outline import outline_of
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.tables.values import Values

_CELLS_SHOWN, _MOST_ANSWERS, _ROWS_OF_NAMES = 3, 5, 1000
_LIKE_A_SLIP = 0.8
_ROLES_BY_CONTENT = {
    "numbers": ("setup", "wait", "quantity", "count", "flow", "demand"),
    "times": ("setup", "wait", "break", "start", "end"),
    "dates": ("release", "material_date", "due", "deadline", "end"),
    JOBS: ("after", "parent"),
    RESOURCES: ("machine", "alternative", "worker"),
    "text": ("worker", "family"),
}
_NOT_TO_BE_MADE = "hold cancelled canceled closed blocked suspended done complete completed finished shipped"


def account_for_columns(values: Values, open_sheets: Sequence[Sheet]) -> None:
    names = (cell for sheet in open_sheets for _, cells in sheet.rows[1:_ROWS_OF_NAMES] for cell in cells)
    judge = Judge(values.naming, {key_of(name) for name in names if kind_of(name) == "text" and name})
    for leftover in values.leftovers.columns.values():
        if reason := judge.column(leftover):
            sheet, heading = leftover.sheet, leftover.heading
            label, cells = sheet.label(heading, leftover.place), filled_cells(leftover)
            subject = f"column {leftover.place + 1}" if heading is None else f"the column {shown(heading)}"
            answers = list(
                islice(dict.fromkeys(_answers(leftover, label, cells, values.naming)), _MOST_ANSWERS)
            )
            verdict = "What is it?" if answers else "No plan can take it into account yet."
            ask(sheet.about(f"{subject} {reason} ({samples(cells)}). {verdict}"), *answers, ignore(label))
    for (sheet, number), line in values.leftovers.lines.items():
        name, text = f"row {number}", " ".join(_text(cell) for cell in line if cell is not None)
        if (reason := judge.line(line)) and not sheet.hints.ignores(name, f"the line {shown(text)}"):
            label = f"{sheet.name}:{name}" if sheet.hints.sheet_names else name
            ask(sheet.about(f"{shown(text)} is no row of the table, but {reason}", number), ignore(label))


def _text(cell: Any) -> str:
    if isinstance(cell, Unusable):
        return "an error"
    return rounded(cell) if isinstance(cell, float) else str(cell).removesuffix(" 00:00:00")


def samples(cells: Sequence[Any]) -> str:
    texts = (shown(cell) if kind_of(cell) == "text" else _text(cell) for cell in cells[:_CELLS_SHOWN])
    return ", ".join([*texts, "..."] if len(cells) > _CELLS_SHOWN else texts)


def _answers(leftover: Leftover, label: str, cells: list[Any], naming: Naming) -> Iterator[Answer]:
    """The likely ones first: by the heading, and unless that speaks of another rule, by the cells."""
    heading, kind = leftover.heading, kind_of(cells[0])
    yield from leftover.answers
    for cell in (cell for cell in cells if has_word(cell, _NOT_TO_BE_MADE) and len(words_of(cell)) < 3):
        if len(cells) > 1 and heading is not None:
            yield column(OMIT, f"{label}={cell}", "leave these rows out")
    roles = [role for role in leftover.roles if kind != "dates" or role not in _ROLES_BY_CONTENT["numbers"]]
    hinted = [role for role in roles if leftover.fits(role, heading)]
    names = {folded(role): role for role in leftover.roles}
    hinted += map(names.__getitem__, difflib.get_close_matches(folded(heading), names, 1, _LIKE_A_SLIP))
    if leftover.fits("priority", heading) and kind == "numbers":
        hinted = [role for role in ("rank", "weight") if role in leftover.roles]
    if (
        leftover.may_name_the_job
        and kind in ("text", "numbers")
        and not (hinted or speaks_of_a_rule(heading))
    ):
        hinted.append("job")
    if kind == "text":
        firsts = [str(cell).replace(",", ";").partition(";")[0] for cell in cells[:_ROWS_OF_NAMES]]
        spaces = (
            own
            for own in (JOBS, RESOURCES)
            if 2 * sum(bool(naming.known(own, name)) for name in firsts) > len(firsts)
        )
        kind = next(spaces, kind)
    is_free_text = kind == "text" and any(len(str(cell).split()) > 2 for cell in cells)
    if kind == JOBS or not (hinted or is_free_text or speaks_of_a_rule(heading)):
        hinted += (role for role in _ROLES_BY_CONTENT.get(kind, ()) if role in leftover.roles)
    yield from (column(role, label, vocabulary.ROLES_IN_WORDS.get(role, "")) for role in hinted)


def bearing_of_sheet(sheet: Sheet, naming: Naming) -> str | None:
    """Why a sheet that is none of the problem's tables cannot be passed over, or None if it can."""
    judge, outline = Judge(naming), outline_of(sheet)
    width = max(len(cells) for _, cells in sheet.rows)
    is_a_table = all(kind_of(cell) == "text" for cell in outline.header if cell is not None) and width > 1
    position = outline.position if is_a_table else -1
    rows = sheet.rows[position + 1 :]
    if not rows:
        return next(filter(None, (judge.line(cells) for _, cells in sheet.rows)), None)
    if speaks_of_a_rule(sheet.name):
        return "speaks of a rule"
    for _, cells in sheet.rows[: max(position, 0)]:
        if reason := judge.line(cells):
            return reason
    headings = [*(outline.header if is_a_table else ()), *[None] * width][:width]
    columns = [Leftover(sheet, place, heading, rows) for place, heading in enumerate(headings)]
    reasons = {own.place: reason for own in columns if (reason := judge.column(own))}
    if len(reasons) == 1 and is_a_table and _is_a_mere_key(columns[min(reasons)], naming):
        return None
    return next(iter(reasons.values()), None)


def _is_a_mere_key(key: Leftover, naming: Naming) -> bool:
    """A list of some jobs or machines may say something of them by its name alone, as "Stopped" does."""
    if describes(key.sheet.name) or describes(key.sheet.name.removesuffix("s")):
        return True
    names = {key_of(str(cell)) for cell in filled_cells(key)}
    return len(names) > 1 and any(names == naming.of(space).keys() for space in (JOBS, RESOURCES))


def account_for_sheets(
    sheets: Sequence[Sheet], naming: Naming, tables_for: Callable[[Sheet], Sequence[str]]
) -> list[Sheet]:
    """For those that no table has taken. Returns the open ones."""
    reasons = {sheet: bearing_of_sheet(sheet, naming) for sheet in sheets if sheet.top}
    if harmless := [sheet.name for sheet, reason in reasons.items() if reason is None]:
        fact(f"these sheets only describe: {listing(harmless)}")
    for sheet, reason in reasons.items():
        if reason:
            outline = outline_of(sheet)
            rows = [cells for _, cells in sheet.top[outline.position : outline.position + 2]]
            begins = " / ".join(samples([cell for cell in cells if cell is not None]) for cells in rows)
            answers = [column(own, sheet.name, vocabulary.TABLES_IN_WORDS[own]) for own in tables_for(sheet)]
            verdict = "What is it?" if answers else "No plan can take it into account yet."
            hidden = "hidden " if sheet.is_hidden else ""
            ask(f"the {hidden}{sheet.place()} {reason} ({begins}). {verdict}", *answers, ignore(sheet.name))
    return [sheet for sheet, reason in reasons.items() if reason]
