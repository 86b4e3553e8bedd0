"""The two errors that users see, and the wording they share."""

import difflib
import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from jaxopt_cells.core.questions import Question


class InputError(ValueError):
    """A problem, a setting or a file cannot be used. The message names the place and the cause.

    `questions` are those that must be answered before a table can be planned, if that is the cause.
    """

    def __init__(self, message: str = "", questions: Sequence[Question] = ()) -> None:
        super().__init__(message)
        self.questions = list(questions)


class InvalidSolution(ValueError):
    """A solution breaks rules of its problem. The message has a line for each."""


def shown(value: object) -> str:
    """A value as it would stand in JSON, short and on one line."""
    if isinstance(value, dict | list | tuple):
        return "an object" if isinstance(value, dict) else "a list"
    try:
        text = json.dumps(value, ensure_ascii=False)
    except (TypeError, ValueError):
        text = f"a value of type {type(value).__name__}"
    return text if len(text) <= 60 else text[:57] + "..."


def rounded(figure: float | None) -> str:
    """A figure for a summary: whole numbers in full, and others to ten digits."""
    return f"{figure:.10g}" if isinstance(figure, float) else str(figure)


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """Say that `name` is unknown, with the nearest known name or else a few of them."""
    options = list(known)
    message = f"unknown {kind} {shown(name)}"
    folded = {option.casefold(): option for option in options[:5000]}
    if near := difflib.get_close_matches(str(name)[:100].casefold(), folded, n=1):
        return f"{message}; did you mean {shown(folded[near[0]])}?"
    if not options:
        return f"{message}; there are none"
    return f"{message}; known: {', '.join(options[:12])}{', ...' if len(options) > 12 else ''}"


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of the message of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}", error.questions) from None


class MissedByChance(InvalidSolution):
    """A plan that is valid at mean times misses a deadline more often than its criterion allows."""
