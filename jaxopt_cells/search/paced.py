"""Work that comes in steps of its own size, under a loop that hands out iterations."""

from collections.abc import Iterator


class Paced:
    """Each step of `work` gives its cost in iterations, and its evaluations.

    How far the work has come depends only on the total that was granted, not on the chunks.
    """

    def __init__(self, work: Iterator[tuple[float, int]]) -> None:
        self.spent, self.ended = 0.0, False
        self._work, self._granted = work, 0

    def advance(self, iterations: int) -> int:
        """Returns the evaluations of the steps that these iterations paid for."""
        self._granted += iterations
        total = 0
        while self.spent < self._granted and not self.ended:
            cost, evaluations = next(self._work, (0, 0))
            self.spent += cost
            self.ended = not cost
            total += evaluations
        return total
