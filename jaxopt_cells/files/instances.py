"""Text files that hold several problems, and picking one of them."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice
from typing import NamedTuple, TypeVar

from jaxopt_cells.core.errors import InputError, shown, unknown
from jaxopt_cells.core.reading import fact

MAX_INSTANCES = 1000
Thing = TypeVar("Thing")

_NAMED = re.compile(r"^[ \t]*instance[ \t]+(\S+)[ \t]*$", re.IGNORECASE | re.MULTILINE)
_TAILLARDS = re.compile(r"^[ \t]*(?=nb of jobs)()", re.IGNORECASE | re.MULTILINE)
_HEADER = re.compile(r"^[ \t]*\d+(?:[ \t]+[\d.]+)+[ \t]*$", re.MULTILINE)
_RULE = re.compile(r"^[ \t]*(?:\+{3}|END OF DATA)", re.MULTILINE)


class Section(NamedTuple):
    name: str
    text: Callable[[], str]
    """With its lines under the numbers that they have in the file."""


def sections_of(text: str) -> list[Section]:
    """Those of OR-Library's files, and of Taillard's job shops. Any other text has none."""
    marks = list(islice(_NAMED.finditer(text), MAX_INSTANCES + 1)) or list(
        islice(_TAILLARDS.finditer(text), MAX_INSTANCES + 1)
    )
    if len(marks) > MAX_INSTANCES:
        raise InputError(f"there are more instances than the limit of {MAX_INSTANCES:,}")
    sections = []
    for mark, stop in zip(marks, [*(mark.start() for mark in marks[1:]), len(text)], strict=False):
        if header := _HEADER.search(text, mark.end(), stop):
            rule = _RULE.search(text, header.end(), stop)
            sections.append(
                Section(mark[1], partial(_lines, text, header.start(), rule.start() if rule else stop))
            )
    return sections


def _lines(text: str, start: int, stop: int) -> str:
    return "\n" * text.count("\n", 0, start) + text[start:stop]


def picked(things: Sequence[Thing], instance: object, names: Sequence[str] = ()) -> Thing:
    """`instance` is a number from 1, or one of the `names`."""
    count, named = (
        f"the file holds {len(things)} instance{'s' * (len(things) > 1)}",
        list(filter(None, names)),
    )
    if instance is None and len(things) > 1:
        by_name = f", or by a name such as {named[0]}" if named else ""
        raise InputError(f"{count}; say which with --instance, from 1 to {len(things)}{by_name}")
    if isinstance(instance, str) and instance.isdecimal() and len(instance) < 10:
        instance = int(instance)
    elif isinstance(instance, str) and named:
        places = [place for place, name in enumerate(names, 1) if name.casefold() == instance.casefold()]
        if len(places) != 1:
            raise InputError(
                f"several instances are named {shown(instance)}"
                if places
                else unknown("instance", instance, named)
            )
        instance = places[0]
    number = 1 if instance is None else instance
    if type(number) is not int or not 1 <= number <= len(things):
        raise InputError(f"{count}, so there is no instance {shown(instance)}")
    if len(things) > 1:
        fact(f"instance {number} of {len(things)}" + (f", {shown(names[number - 1])}" if named else ""))
    return things[number - 1]
