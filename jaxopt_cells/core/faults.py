"""The rules that a solution breaks, gathered so that one check tells of them all."""

from collections.abc import Collection, Hashable, Iterable
from typing import NamedTuple

from jaxopt_cells.core.errors import InvalidSolution, shown

_MOST_IN_A_MESSAGE = 100


class Fault(NamedTuple):
    text: str
    subjects: tuple[Hashable, ...] = ()
    """The keys of the rows that it concerns, by which a table finds their places."""


def refuse_another_problem(kind: str, names: Collection[str], known: Iterable[str]) -> None:
    """A plan that has none of the problem's names gets one message, and not one for each row."""
    if names and set(names).isdisjoint(known):
        first = shown(next(iter(names)))
        raise InvalidSolution(
            f"this plan is for another problem: it has the unknown {kind} {first}, and no known one"
        )


class Faults(list[Fault]):
    def add(self, text: str, *subjects: Hashable) -> None:
        self.append(Fault(text, subjects))

    def raise_any(self) -> None:
        """The message has a line for each."""
        if not self:
            return
        more = len(self) - _MOST_IN_A_MESSAGE
        lines = [fault.text for fault in self[:_MOST_IN_A_MESSAGE]] + (
            [f"and {more:,} more"] if more > 0 else []
        )
        error = InvalidSolution("\n".join(lines))
        vars(error)["_faults"] = self
        raise error

    @classmethod
    def of(cls, error: InvalidSolution) -> "Faults":
        return vars(error).get("_faults") or cls([Fault(str(error))])
