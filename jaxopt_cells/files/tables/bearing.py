"""The evidence that a column or a line of text cannot change a plan. Without it, it bears on the plan."""

import datetime
import functools
import re
from collections.abc import Collection, Sequence
from typing import Any

from jaxopt_cells.core.errors import shown
from jaxopt_cells.files.tables import vocabulary as words
from jaxopt_cells.files.tables.cells import NOTHING, Unusable, at
from jaxopt_cells.files.tables.dates import is_date
from jaxopt_cells.files.tables.durations import is_duration
from jaxopt_cells.files.tables.headings import UNITS, has_word, names_role, word_set, words_of
from jaxopt_cells.files.tables.leftovers import Leftover
from jaxopt_cells.files.tables.naming import CALENDARS, FAMILIES, JOBS, RESOURCES, Naming, key_of
from jaxopt_cells.files.tables.numbers import is_number, rough_value

_DESCRIBING = f"{words.DESCRIPTIVE} {words.REMARKS} {words.MONEY} {words.MEASUREMENTS}"
_BESIDE = f"{words.BESIDE_A_DESCRIPTION} {words.IDENTIFIERS} {words.FILLERS}"
_INSTRUCTING = f"{words.RULE_WORDS} {words.INSTRUCTION_WORDS}"
_STATUSES, _STILL_TO_DO = (set(own.split(", ")) for own in (words.STATUSES, words.STILL_TO_DO))
_NUMBERING = {"line", "row", "unnamed", "0", "record", "sl", "sr", "s", *words.IDENTIFIERS.split()}
_TOKEN = re.compile(r"[^\s,;|/()\[\]+&>:]+")
_LETTERS = re.compile(r"[^\W\d_]+")
_A_TIME_IN_TEXT = re.compile(
    rf"\d ?(?:{'|'.join(word for word in UNITS if word not in 'ms')}|%|[ap]m)\b|\d:\d\d|\d[-/.]\d\d?[-/.]\d"
    r"|\b(?:mon|tues|wednes|thurs|fri|satur|sun)days?\b",
    re.IGNORECASE,
)
_LONGEST_NAME, _LONGEST_TEXT = 3, 400  # words, and letters


def describes(heading: object) -> bool:
    """Whether each of its words is known, and one of them is descriptive."""
    known = word_set(_DESCRIBING) | word_set(_BESIDE)
    return has_word(heading, _DESCRIBING) and all(w in known or w.isdecimal() for w in words_of(str(heading)))


def speaks_of_a_rule(heading: object) -> bool:
    """Not by its unit, as in "Oven (min)"."""
    return isinstance(heading, str) and has_word(re.sub(r"(?i)[ _(\[]min\W*$", "", heading), words.RULE_WORDS)


def filled_cells(column: Leftover) -> list[Any]:
    """The distinct ones."""
    place = column.place
    cells = dict.fromkeys(cells[place] for _, cells in column.rows if place < len(cells))
    return [cell for cell in cells if cell is not None and cell not in NOTHING]


def kind_of(cell: Any) -> str:
    """As a question words it."""
    if isinstance(cell, Unusable):
        return "errors or formulas without a value"
    if isinstance(cell, bool):
        return "yes or no"
    if is_number(cell):
        return "numbers"
    if is_date(cell):
        return "dates"
    return "times" if is_duration(cell) or isinstance(cell, datetime.time) else "text"


class Judge:
    """Each method gives the reason why something bears on the plan, or None if it is harmless."""

    def __init__(self, naming: Naming, elsewhere: Collection[str] = ()) -> None:
        """`elsewhere` are the keys of the names in sheets that are open."""
        self._naming, self._elsewhere = naming, elsewhere

    def column(self, column: Leftover) -> str | None:
        heading, cells = column.heading, filled_cells(column)
        if not cells or is_a_row_number(column):
            return None
        if describes(heading):
            return self._despite_its_heading(column, cells)
        texts = {str(cell).casefold() for cell in cells}
        if len(texts) == 1 and (texts <= _STILL_TO_DO or has_word(heading, "priority prio")):
            return None if len(_filled_rows(column)) == len(column.rows) else "is filled in some rows only"
        if speaks_of_a_rule(heading) and not names_role(heading, "job"):
            return "speaks of a rule"
        is_about_money = has_word(heading, words.MONEY)
        for kind in (kind for kind in map(kind_of, cells) if kind != "text"):
            if not (kind == "numbers" and is_about_money):
                return f"holds {kind}"
        if texts & (_STATUSES | _STILL_TO_DO):
            return "holds statuses"
        for cell in (cell for cell in cells if isinstance(cell, str) and not is_number(cell)):
            if (reason := self.text(cell, column)) is not None:
                return reason
        return None if has_word(heading, _DESCRIBING) else self._as_labels(column, cells)

    def _despite_its_heading(self, column: Leftover, cells: list[Any]) -> str | None:
        heading, texts = column.heading, [cell for cell in cells if isinstance(cell, str)]
        if has_word(heading, words.REMARKS):
            return next(filter(None, (self.remark(text, column) for text in texts)), None)
        if set(words_of(str(heading))) <= word_set(words.VAGUE_WITH_NUMBERS) and any(map(is_number, cells)):
            return "holds numbers"
        if not has_word(heading, "created modified") and all(
            kind_of(cell) in ("dates", "times") for cell in cells
        ):
            return f"holds {kind_of(cells[0])}"
        if column.may_name_the_job and has_word(heading, "customer client buyer project") and _varies(column):
            return "differs between the rows of one part, which may be several orders"
        if not has_word(heading, "name description desc text title operation process activity task phase"):
            names = (self._naming.known(JOBS, text) for text in texts if not is_number(text))
            for name in (name for name in names if name and self._is_anothers(name, column)):
                return f"names {shown(name)}"
        instructions = (text for text in texts if has_word(text, words.ORDERING_WORDS))
        return next(filter(None, (self.remark(text, column) for text in instructions)), None)

    def _as_labels(self, column: Leftover, cells: list[Any]) -> str | None:
        """Labels that several jobs share may be a resource or a status. Those of one job each name it."""
        labels = [cell for cell in cells if len(str(cell).split()) <= 2 and len(str(cell)) < 30]
        are_codes = any(letter.isdecimal() for label in labels for letter in str(label))
        if len(labels) < len(cells) and not are_codes:
            return None
        if column.may_name_the_job and _varies(column):
            return "differs between the rows of one part, which may be several orders"
        rows, owners = _filled_rows(column), dict[Any, Any]()
        keys = column.keys or range(len(column.rows))
        is_shared = any(owners.setdefault(cell, keys[index]) != keys[index] for index, cell in rows)
        is_in_all_rows = len(rows) == len(column.rows)
        if are_codes:
            return None if is_in_all_rows and len(cells) > 1 and not is_shared else "holds codes"
        return "sorts the rows into kinds" if is_shared and not (is_in_all_rows and len(cells) == 1) else None

    def text(self, text: str, column: Leftover | None = None) -> str | None:
        """For free text under no telling heading."""
        if has_word(text, words.STOP_WORDS) or _A_TIME_IN_TEXT.search(text[:_LONGEST_TEXT]):
            return "speaks of times or of a status"
        name = self._named_in(text, column)
        return name and f"names {shown(name)}"

    def remark(self, text: str, column: Leftover | None = None) -> str | None:
        """A remark or a title bears on the plan only if it gives an instruction about something in it."""
        own = set(_LETTERS.findall(text[:_LONGEST_TEXT].casefold()))
        if not own.isdisjoint(word_set(words.STOP_WORDS)) and (len(own) <= 2 or _A_TIME_IN_TEXT.search(text)):
            return "speaks of times or of a status"
        if own.isdisjoint(word_set(_INSTRUCTING)) and own.isdisjoint(word_set(words.STOP_WORDS)):
            return None
        name = self._named_in(text, column)
        return name and f"gives an instruction about {shown(name)}"

    def line(self, cells: Sequence[Any]) -> str | None:
        """For a title or a comment, which may well have a date."""
        text = " ".join(str(cell) for cell in cells if cell is not None)
        has_figures = any(kind_of(cell) != "text" for cell in cells if cell is not None)
        if (has_figures or ":" in text or "=" in text) and re.search(r"\d", text):
            label = re.split(r"[\d:=]", text)[0]
            if speaks_of_a_rule(label) or self._named_in(label, None) or has_word(label, "start begin"):
                return "gives a figure that may count"
        return self.remark(text)

    def _named_in(self, text: str, column: Leftover | None) -> str | None:
        """A single letter counts only in its own case, and a short number only in a list."""
        tokens = [token.strip(".!?'\"") for token in _TOKEN.findall(text[:_LONGEST_TEXT])]
        is_a_list = all(len(token) < 3 or not token.isalpha() for token in tokens)
        for first in range(len(tokens)):
            for last in range(first + 1, min(first + _LONGEST_NAME, len(tokens)) + 1):
                phrase = " ".join(tokens[first:last])
                if not (
                    name := self._all_names.get(key := key_of(phrase)) or (key in self._elsewhere and phrase)
                ):
                    continue
                is_a_word = len(phrase) == 1 and (
                    phrase != name or phrase == "a" or (phrase in "AI" and not first)
                )
                is_vague = not is_a_list and (is_a_word or (phrase.isdecimal() and len(phrase) < 3))
                if not is_vague and (column is None or self._is_anothers(name, column, text)):
                    return name
        return None

    @functools.cached_property
    def _all_names(self) -> dict[str, str]:
        spaces = (JOBS, RESOURCES, FAMILIES, CALENDARS)
        return {key: name for space in spaces for key, name in self._naming.of(space).items()}

    def _is_anothers(self, name: str, column: Leftover, text: str | None = None) -> bool:
        """Whether it stands in a row that is about something else."""
        key = key_of(name)
        return any(
            all(key_of(str(other)) != key for place, other in enumerate(cells) if place != column.place)
            for cells in self._rows_with(column).get(key_of(text or name), ())
        )

    def _rows_with(self, column: Leftover) -> dict[str, list[Sequence[Any]]]:
        if (Judge, column.place) not in column.sheet.memo:
            rows = column.sheet.memo[Judge, column.place] = dict[str, list[Sequence[Any]]]()
            for index, cell in _filled_rows(column):
                rows.setdefault(key_of(str(cell)), []).append(column.rows[index][1])
        return column.sheet.memo[Judge, column.place]


def _filled_rows(column: Leftover) -> list[tuple[int, Any]]:
    cells = (at(cells, column.place) for _, cells in column.rows)
    return [(index, cell) for index, cell in enumerate(cells) if cell is not None and cell not in NOTHING]


def _varies(column: Leftover) -> bool:
    seen: dict[Any, Any] = {}
    return any(seen.setdefault(column.keys[index], cell) != cell for index, cell in _filled_rows(column))


def is_a_row_number(column: Leftover) -> bool:
    if not set(words_of(str(column.heading or ""))) <= _NUMBERING:
        return False
    numbers = [rough_value(at(cells, column.place)) for _, cells in column.rows]
    return any(numbers == list(range(first, first + len(numbers))) for first in (0, 1))
