"""What the reader asks about a file, and the answers that a user can give."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

IGNORE = "ignore"
_NEEDS_NO_QUOTES = re.compile(r"[\w.:=+/-]+", re.ASCII)
_EXPANDED_IN_DOUBLE_QUOTES = re.compile(r'["$`!\\]')


@dataclass(frozen=True)
class Answer:
    """One option of the command, such as `--unit hour`. With a `role` it is `--column ROLE=VALUE`."""

    option: str
    value: str
    meaning: str = ""
    role: str = ""

    @property
    def options(self) -> dict[str, Any]:
        """The same as arguments of `read`."""
        return {"columns": {self.role: [self.value]}} if self.role else {self.option: self.value}

    def __str__(self) -> str:
        """As it can be pasted into a shell."""
        word = f"{self.role}={self.value}" if self.role else self.value
        if not _NEEDS_NO_QUOTES.fullmatch(word):
            word = shlex.quote(word) if _EXPANDED_IN_DOUBLE_QUOTES.search(word) else f'"{word}"'
        return f"--{self.option} {word}"


def column(role: str, name: object, meaning: str = "") -> Answer:
    return Answer("column", " ".join(str(name).split()), meaning, role)


def ignore(name: object, meaning: str = "plan without it") -> Answer:
    return column(IGNORE, name, meaning)


@dataclass(frozen=True)
class Question:
    """`text` names the place and the cause. Without `answers`, the file must be changed."""

    text: str
    answers: tuple[Answer, ...] = ()
    has_two_readings: bool = False
    """Whether it is about cells that are in use. The first answer then takes them at face value."""

    @property
    def ignoring(self) -> Answer | None:
        """The answer that `ignore=*` gives."""
        return next((answer for answer in self.answers if answer.role == IGNORE), None)

    def choices(self) -> list[str]:
        """The answers, with their meanings in a column beside them."""
        width = max((len(str(answer)) for answer in self.answers), default=0)
        return [f"{answer!s:<{width}}  {answer.meaning}".rstrip() for answer in self.answers]

    def __str__(self) -> str:
        return "\n".join([self.text, *(f"    {choice}" for choice in self.choices())])


def message_of(questions: Sequence[Question]) -> str:
    if len(questions) == 1:
        return str(questions[0])
    lines = [f"{len(questions)} questions are open, so there is no plan yet"]
    lines += (f"\n{number}. {question}" for number, question in enumerate(questions, 1))
    if ignorable := sum(question.ignoring is not None for question in questions):
        count = "them all" if ignorable == len(questions) else f"{ignorable} of them"
        lines.append(f"\n{ignore('*')} answers {count} by leaving out what they ask about.")
    return "\n".join([*lines, "`inspect --output reading.toml` keeps the answers for the next export."])
