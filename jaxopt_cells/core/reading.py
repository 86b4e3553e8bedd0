"""What the reading of a file has to tell: what served as what, and what was guessed or left out."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from jaxopt_cells.core.errors import located
from jaxopt_cells.core.notes import Note

_MOST_DOUBTS = 30

Carried = dict[tuple[str, int | None], dict[str, Any]]
"""Cells that are no part of the problem, by heading, for a job's step or, under None, for the whole job."""


@dataclass(frozen=True)
class Reading:
    """It travels with a problem, but does not count when problems are compared."""

    facts: tuple[str, ...] = field(default=(), compare=False)
    doubts: tuple[str, ...] = field(default=(), compare=False)
    options: Mapping[str, Any] = field(default_factory=dict, compare=False)
    """Those with which the same table is read in the same way on another day."""
    step_names: Mapping[tuple[str, int], str] = field(default_factory=dict, compare=False)
    carried: Carried = field(default_factory=dict, compare=False)

    def lines(self) -> list[str]:
        return [*self.facts, *self.warnings()]

    def warnings(self) -> list[str]:
        return [str(Note(text, "warning")) for text in self.doubts]


@dataclass
class Journal:
    """A `Reading` in the making. Its facts and doubts are sets in order."""

    facts: dict[str, None] = field(default_factory=dict)
    doubts: dict[str, None] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    step_names: dict[tuple[str, int], str] = field(default_factory=dict)
    carried: Carried = field(default_factory=dict)

    def closed(self, headline: str) -> Reading:
        more = len(self.doubts) - _MOST_DOUBTS
        doubts = list(self.doubts)[:_MOST_DOUBTS] + [f"and {more:,} more warnings"] * (more > 0)
        return Reading((headline, *self.facts), tuple(doubts), self.options, self.step_names, self.carried)

    @contextmanager
    def undone_by(self, failure: type[Exception]) -> Iterator[None]:
        """If the block ends in this `failure`, it is swallowed, and what was written meanwhile is
        forgotten.
        """
        before = {name: dict(entries) for name, entries in vars(self).items()}
        try:
            yield
        except failure:
            vars(self).update(before)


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
    """Tell the user of something that was guessed or left out."""
    if (own := _journal.get(None)) is None:
        warnings.warn(text, stacklevel=2)
    else:
        own.doubts[text] = None
