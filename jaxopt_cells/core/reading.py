"""What the reading of a file has to tell: what served as what, what was ignored, and what is open."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from copy import copy
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from jaxopt_cells.core.errors import InputError, located
from jaxopt_cells.core.notes import Note
from jaxopt_cells.core.questions import Answer, Question, message_of

_MOST_WARNINGS = 30
IGNORED = "ignored: "
"""In the first line of a reading, this stands before what the user has left out."""

Carried = dict[tuple[str, int | None], dict[str, Any]]
"""Cells that are no part of the problem, by heading, for a job's step or, under None, for the whole job."""


class Use(NamedTuple):
    """A column that has a role or, without a `heading`, a sheet that is one of the problem's tables."""

    sheet: str
    heading: str
    role: str
    label: str
    """Its name for `--column`."""


@dataclass(frozen=True)
class Reading:
    """It travels with a problem, but does not count when problems are compared."""

    facts: tuple[str, ...] = field(default=(), compare=False)
    doubts: tuple[str, ...] = field(default=(), compare=False)
    options: Mapping[str, Any] = field(default_factory=dict, compare=False)
    """Those with which the same table is read in the same way on another day."""
    step_names: Mapping[tuple[str, int], str] = field(default_factory=dict, compare=False)
    carried: Carried = field(default_factory=dict, compare=False)
    uses: tuple[Use, ...] = field(default=(), compare=False)
    ignored: str = field(default="", compare=False)
    given: Mapping[str, Any] = field(default_factory=dict, compare=False)
    unit: str | None = field(default=None, compare=False)
    """Of the times, if a table names one."""
    periods: tuple[str, ...] = field(default=(), compare=False)
    """Their names, if a table has them."""
    files: tuple[str, ...] = field(default=(), compare=False)
    """The real paths of those that were read, which no output may replace."""

    def period(self, index: int) -> str:
        """The name of one, which counts from 0."""
        name = self.periods[index] if self.periods else str(index + 1)
        return f"period {name}" if name.isdecimal() and len(name) < 4 else name

    def lines(self) -> list[str]:
        return [*self.facts, *self.warnings()]

    def warnings(self) -> list[str]:
        return [str(Note(text, "warning")) for text in self.doubts]


@dataclass
class Journal:
    """A `Reading` in the making. Dictionaries without values are sets in order."""

    facts: dict[str, None] = field(default_factory=dict)
    doubts: dict[str, None] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    given: dict[str, Any] = field(default_factory=dict)
    """The options as the user gave them, with all answers. Among the `options`, "now" has become a date."""
    step_names: dict[tuple[str, int], str] = field(default_factory=dict)
    carried: Carried = field(default_factory=dict)
    unit: str | None = None
    periods: tuple[str, ...] = ()
    uses: dict[Use, None] = field(default_factory=dict)
    ignored: dict[str, None] = field(default_factory=dict)
    questions: dict[object, Question] = field(default_factory=dict)
    """By their answers, so that what one answer settles is asked once."""

    def closed(self, headline: str) -> Reading:
        more = len(self.doubts) - _MOST_WARNINGS
        doubts = list(self.doubts)[:_MOST_WARNINGS] + ([f"and {more:,} more warnings"] if more > 0 else [])
        ignored = IGNORED + ", ".join(self.ignored) if self.ignored else ""
        facts = (f"{headline}; {ignored}" if ignored else headline, *self.facts)
        return Reading(
            facts,
            tuple(doubts),
            self.options,
            self.step_names,
            self.carried,
            tuple(self.uses),
            ignored,
            self.given,
            self.unit,
            self.periods,
        )

    def saved(self) -> "Journal":
        return Journal(**{name: copy(entries) for name, entries in vars(self).items()})

    def restore(self, saved: "Journal") -> None:
        """Forget all that was written since."""
        vars(self).update(vars(saved.saved()))


class Unanswered(InputError):
    """Questions are open. The `journal` has what was understood so far."""

    journal: Journal


_journal: ContextVar[Journal] = ContextVar("journal")


@contextmanager
def reading(place: object, calls: int = 1) -> Iterator[Journal]:
    """`located`, and if all goes well, a warning for each `doubt` that arose.

    The warnings point at the user's line, which is this many `calls` above the caller.
    """
    token = _journal.set(own := Journal())
    try:
        with located(place):
            yield own
    except InputError as error:
        if not error.questions:
            raise
        unanswered = Unanswered(str(error), error.questions)
        unanswered.journal = own
        raise unanswered from None
    finally:
        _journal.reset(token)
    for text in own.closed("").doubts:
        warnings.warn(f"{place}: {text}", stacklevel=3 + calls)


def journal() -> Journal:
    """That of the `reading` under way."""
    return _journal.get(None) or Journal()


def fact(text: str) -> None:
    """Tell the user how something was read."""
    journal().facts[text] = None


def doubt(text: str) -> None:
    """Warn of something that has one reading only, but may surprise."""
    if (own := _journal.get(None)) is None:
        warnings.warn(text, stacklevel=2)
    else:
        own.doubts[text] = None


def ask(text: str, *answers: Answer, has_two_readings: bool = False) -> None:
    """Note a question. The reading goes on under any assumption, so that all questions come at once."""
    question = Question(text, answers, has_two_readings)
    key = tuple((answer.option, answer.role, answer.value) for answer in answers) or text
    if (own := _journal.get(None)) is None:
        raise InputError(str(question), [question])
    own.questions.setdefault(key, question)


def ask_which(text: str, *answers: Answer) -> None:
    """`ask` about cells that have two readings. The first answer takes them at face value."""
    ask(text, *answers, has_two_readings=True)


def open_questions() -> InputError:
    """The error for all that has been asked."""
    questions = list(journal().questions.values())
    return InputError(message_of(questions), questions)


def stop_to_ask(text: str, *answers: Answer) -> InputError:
    """For a question without whose answer the reading cannot go on."""
    ask(text, *answers)
    return open_questions()
