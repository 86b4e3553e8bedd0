"""The names of one file: spellings that are one name, and near misses that may be."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import Any

from jaxopt_cells.core.errors import InputError, shown
from jaxopt_cells.core.questions import Answer, column
from jaxopt_cells.core.reading import ask_which, fact
from jaxopt_cells.files.tables.hints import AS_WRITTEN, RENAME, Hints, as_written
from jaxopt_cells.files.tables.sheet import Sheet

JOBS, RESOURCES, FAMILIES, CALENDARS, STEPS = "jobs", "resources", "families", "calendars", "steps"
_ROLES = {
    JOBS: "job part product parent assembly component",
    RESOURCES: "machine group worker setup_worker tool alternative vehicle actual_machine fixed_machine",
    FAMILIES: "family step_family from to facility vertex station",
    CALENDARS: "calendar wait_calendar",
    STEPS: "step",
}
SPACES = {role: space for space, roles in _ROLES.items() for role in roles.split()}
"""Roles that can refer to each other share their names. The ends of a link go with the families."""

_ARROW = " -> "
_SPACE = re.compile(r"(?<![\d ]) +| +(?![\d ])")  # "1 2" is not "12"
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\xad"))
_LOOK_ALIKES = str.maketrans("\u064a\u0643\u2013\u2014\u2019", "\u06cc\u06a9--'", "\u200c")
_SLIPS = re.compile(r"[\u0300-\u036f]|(?<!\d)[-_.']|[-_.',;:](?!\d)|(?<![\d.])0+(?=\d)|(?<=[^\W\d]{3})s$")
_ROUNDED = re.compile(r"\d[.,]\d+e\+\d\d|\d{15}0+")
_A_LIST = re.compile(r"[;|,/].")
_LONG_WORD = re.compile(r"[^\W\d_]{4,}")
_MOST_ASKED, _MOST_COMPARED_BY_LETTER = 20, 5000


def key_of(name: str) -> str:
    """Without its case, its spaces, the width of its letters and the encoding of its accents."""
    if name.isascii():
        key = name.lower()
    else:
        key = unicodedata.normalize("NFKC", name).casefold().translate(_INVISIBLE)
    return key if key.isalnum() else _SPACE.sub("", " ".join(key.split()))


def renaming(old: str, new: str) -> Answer:
    return column(RENAME, f"{old}{_ARROW}{new}", "they are one")


class Naming:
    def __init__(self, hints: Hints) -> None:
        self._hints = hints
        self._names: dict[str, dict[str, str]] = defaultdict(dict)
        """By space and key, the first spelling."""
        self._places: dict[str, tuple[Sheet, tuple[Any, ...]]] = {}
        self._merged: dict[str, tuple[str, str]] = {}
        self._renamed = {}
        for pair in hints.columns.get(RENAME, ()):
            old, _, new = (part.strip() for part in pair.partition(_ARROW))
            if not (old and new):
                raise InputError(f'--column: expected "{RENAME}=OLD{_ARROW}NEW", not {shown(pair)}')
            self._renamed[key_of(old)] = new

    def one(self, space: str, name: str, sheet: Sheet | None = None, where: tuple[Any, ...] = ()) -> str:
        """The spelling that stands for this name everywhere."""
        if self._hints.is_literal:
            return name
        if (key := key_of(name)) in self._renamed:
            key = key_of(name := self._renamed[key])
        if (first := self._names[space].setdefault(key, name)) != name:
            self._merged.setdefault(space, (name, first))
        if sheet is not None and first not in self._places:
            self._places[first] = sheet, where
        return first

    def known(self, space: str, name: str) -> str | None:
        """The same for a name that may be none of this space."""
        key = key_of(name)
        return self._names[space].get(key_of(self._renamed[key]) if key in self._renamed else key)

    def note(self, space: str, name: str) -> None:
        """In a workbook whose names are never merged, other cells may still refer to them."""
        self._names[space].setdefault(key_of(name), name)

    def of(self, space: str) -> dict[str, str]:
        return self._names[space]

    def tell(self) -> None:
        if self._hints.is_literal:
            return
        for name, first in self._merged.values():
            fact(f"names that differ as little as {shown(name)} and {shown(first)} are one name")
        for space in (JOBS, RESOURCES, FAMILIES, CALENDARS):
            pairs = (pair for pair in self._near_misses(space) if not any(map(self._is_meant, pair)))
            for first, other in islice(pairs, _MOST_ASKED):
                ask_which(
                    self._about(other, f"{shown(other)} is nearly {shown(first)}"),
                    as_written(other, "they are two names"),
                    renaming(other, first),
                )
        rounded = (
            name for key, name in self._names[JOBS].items() if len(key) > 6 and _ROUNDED.fullmatch(key)
        )
        for name in () if self._is_meant("rounded names") else islice(rounded, 1):
            ask_which(
                self._about(
                    name,
                    f"{shown(name)} looks like a long number that a spreadsheet has rounded, which makes one "
                    "job of several; export the column as text",
                ),
                as_written("rounded names", "equal names are one job"),
            )

    def _is_meant(self, name: str) -> bool:
        return self._hints.says(AS_WRITTEN, name)

    def _about(self, name: str, text: str) -> str:
        return self._places[name][0].about(text, *self._places[name][1]) if name in self._places else text

    def _near_misses(self, space: str) -> Iterator[tuple[str, str]]:
        """By punctuation, accents, leading zeros or a plural and, but for jobs, by a letter lost or
        swapped.
        """
        names = {key: name for key, name in self._names[space].items() if not _A_LIST.search(key)}
        loose: dict[str, str] = {}
        for key, name in names.items():
            plain = key if key.isascii() else unicodedata.normalize("NFD", key.translate(_LOOK_ALIKES))
            if (first := loose.setdefault(_SLIPS.sub("", plain), name)) != name:
                yield first, name
        if space != JOBS and len(names) <= _MOST_COMPARED_BY_LETTER:
            order = {name: place for place, name in enumerate(names.values())}
            for name in names.values():
                for other in filter(None, map(names.get, _mistyped(name))):
                    if other != name:
                        yield (name, other) if order[name] < order[other] else (other, name)


def _mistyped(name: str) -> Iterator[str]:
    """A last capital is a label, as in "LatheA", and so is any letter of a code."""
    for word in _LONG_WORD.finditer(name[:60]):
        if word[0].isupper() and len(word[0]) < 5:
            continue
        for place in range(word.start() + 1, word.end() - word[0][-1].isupper()):
            yield key_of(name[:place] + name[place + 1 :])
            if place + 1 < word.end():
                yield key_of(name[:place] + name[place + 1] + name[place] + name[place + 2 :])
