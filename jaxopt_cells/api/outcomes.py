"""The outcomes of several plans and values of `cv`, and the differences between them."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from jaxopt_cells.api.outcome import Outcome, figures_of
from jaxopt_cells.core.schema import FORMAT
from jaxopt_cells.files import csv_text, json_text
from jaxopt_cells.files.output import ending_of, write_atomically
from jaxopt_cells.files.text import PathLike
from jaxopt_cells.views.wording import counted, figure, in_columns

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

OUTCOMES_ENDINGS = ".json", ".csv"


class Outcomes(list[Outcome]):
    """A list of the first plan at each `cv`, then the second, and so on. Tables count plans from 1."""

    def __init__(self, outcomes: Sequence[Outcome], plans: int) -> None:
        super().__init__(outcomes)
        self._plans, self._each = plans, len(outcomes) // plans

    def difference(self, first: int, second: int) -> tuple[float | None, float | None]:
        """The mean of one outcome less that of another, by their indexes, and its paired standard error."""
        one, other = self[first], self[second]
        if one.mean is None or other.mean is None:
            return None, None
        if one._draws is None or other._draws is None:  # at levels, where each error is known
            return one.mean - other.mean, (one.standard_error or 0) + (other.standard_error or 0)
        if one.samples < 2:
            return one.mean - other.mean, None
        return one.mean - other.mean, float((one._draws - other._draws).std(ddof=1)) / math.sqrt(one.samples)

    @functools.cached_property
    def differences(self) -> list[dict[str, Any]]:
        """A row for each two plans at each `cv`."""
        rows = []
        for column in range(self._each):
            for first, second in itertools.combinations(range(self._plans), 2):
                mean, error = self.difference(first * self._each + column, second * self._each + column)
                pair = {"cv": self[column].cv, "first": first + 1, "second": second + 1}
                rows.append(pair | {"difference": mean, "standard_error": error})
        return rows

    def _rows(self) -> list[dict[str, Any]]:
        return [
            {
                "plan": index // self._each + 1,
                "cv": own.cv,
                "objective": own.objective,
                **figures_of(dict(own)),
            }
            for index, own in enumerate(self)
        ]

    def to_frame(self) -> pd.DataFrame:
        """A row for each outcome."""
        import pandas as pd

        return pd.DataFrame(self._rows())

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, with `outcomes` and `differences`."""
        outcomes = [{"plan": index // self._each + 1, **own.to_dict()} for index, own in enumerate(self)]
        return {"format": FORMAT, "outcomes": outcomes, "differences": self.differences}

    def save(self, path: PathLike) -> None:
        """Write everything as .json, or the table as .csv."""
        if ending_of(path, OUTCOMES_ENDINGS) == ".json":
            write_atomically(path, json_text.dumps(self.to_dict()).encode())
        else:
            rows = self._rows()
            write_atomically(path, csv_text.dumps([list(rows[0]), *(list(row.values()) for row in rows)]))

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draw each plan's mean against `cv`, or at a single `cv` each plan's distribution.

        With a `path` that ends in .png, .svg or .pdf, save it there too.
        """
        from jaxopt_cells.models.monte_carlo.request import SHARES
        from jaxopt_cells.views.figure import save_figure
        from jaxopt_cells.views.lines import named_lines

        first, names = self[0], [f"plan {number + 1}" for number in range(self._plans)]
        if self._each > 1 and first.cv is not None:
            by_plan = (self[start : start + self._each] for start in range(0, len(self), self._each))
            lines = [sorted((own.cv, own.mean) for own in outcomes) for outcomes in by_plan]
            axes = "cv", f"mean {first.quantity}"
        else:
            lines = [list(zip(own._curve, SHARES, strict=True)) for own in self[:: self._each]]
            axes = first.quantity, f"{first.measure} of at most this value"
        picture = named_lines(dict(zip(names, lines, strict=True)), *axes, self._headline())
        if path is not None:
            save_figure(picture, path)
        return picture

    def _headline(self) -> str:
        first = self[0]
        basis = "by levels" if first._draws is None else f"over the same {first.samples:,} samples"
        return f"{first.quantity} of {counted(self._plans, 'plan')} {basis}"

    def _compared_rows(self) -> list[dict[str, Any]]:
        """With each plan's difference from the first, at the same `cv`."""
        rows = self._rows()
        for index in range(len(rows) if self._plans > 1 else 0):
            pair = self.difference(index, index % self._each) if index >= self._each else (None, None)
            rows[index] |= dict(zip(("above plan 1", "paired error"), pair, strict=True))
        return rows

    def __str__(self) -> str:
        rows = self._compared_rows()
        cells = [["" if value is None else figure(value) for value in row.values()] for row in rows]
        table = in_columns([[name.replace("_", " ") for name in rows[0]], *cells])
        return "\n".join(
            [self._headline(), *table, *dict.fromkeys(note for own in self for note in own.notes)]
        )

    def __repr__(self) -> str:
        return f"<Outcomes: {self._headline()}>"

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(max_rows=20, index=False)
