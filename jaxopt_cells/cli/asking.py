"""Asking a table's questions one by one, on a terminal."""

import sys
from collections.abc import Sequence

from jaxopt_cells.api.answering import EVERYTHING
from jaxopt_cells.core.questions import Answer, Question, ignore


class Interview:
    """It gives one answer at a time, since that may settle other questions too."""

    def __init__(self) -> None:
        self._given: list[Answer] = []

    def __call__(self, questions: Sequence[Question]) -> list[Answer]:
        """Without an answer, the reading ends with all its open questions."""
        if not (question := questions[0]).answers or not all(own.answers for own in questions):
            return []
        choices = {str(number): answer for number, answer in enumerate(question.answers, 1)}
        lines = [
            f"\n{question.text}",
            *(f"  {n}  {text}" for n, text in zip(choices, question.choices(), strict=True)),
        ]
        if len(questions) > 1 and question.ignoring:
            choices[EVERYTHING] = ignore(EVERYTHING)
            lines.append(f"  {EVERYTHING}  leave out this, and all else that is open")
        print(*lines, sep="\n", file=sys.stderr)
        left = f", {len(questions) - 1} more to come" if len(questions) > 1 else ""
        while (word := self._typed(f"Your choice (q to stop{left}): ")) not in (*choices, "q"):
            print(f"Type {', '.join(choices)} or q.", file=sys.stderr)
        if word == "q":
            self.conclude()
            return []
        self._given.append(choices[word])
        return [choices[word]]

    @staticmethod
    def _typed(prompt: str) -> str:
        print(prompt, end="", file=sys.stderr, flush=True)
        try:
            return (sys.stdin.readline() or "q").strip().casefold()
        except KeyboardInterrupt:
            return "q"

    def conclude(self) -> None:
        if self._given:
            print(f"\nYour answers, for next time: {' '.join(map(str, self._given))}\n", file=sys.stderr)
