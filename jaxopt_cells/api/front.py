"""What `front` found: checked results, with a table, a picture and a page."""

from __future__ import annotations

import html
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from jaxopt_cells.api.result import REPORT_ENDINGS, RESULT_ENDINGS, Result
from jaxopt_cells.core.errors import InputError, rounded
from jaxopt_cells.core.schema import FORMAT
from jaxopt_cells.files import csv_text, json_text
from jaxopt_cells.files.output import ending_of, refuse_to_replace, write_atomically
from jaxopt_cells.files.text import PathLike
from jaxopt_cells.views.wording import counted, in_columns

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_OF_THE_RUN = {"model", "seed", "stopped_by", "seconds", "iterations", "evaluations", "device", "versions"}
_OF_THE_PROBLEM = {"problem_sha256", "reading", "read_with", "notes", "status"}


class Front(list[Result]):
    """A list of results, in rising order of the first objective. Each has its values as `objectives`."""

    def __init__(self, names: list[str], results: Iterable[Result], failure: Result | None = None) -> None:
        super().__init__(results)
        self.names, self._run = names, failure or self[-1]

    @property
    def objectives(self) -> list[list[Any]]:
        """A row of values for each point."""
        return [result.objectives for result in self]  # type: ignore[attr-defined]

    def _rows(self) -> list[list[Any]]:
        return [["point", *self.names], *([number, *own] for number, own in enumerate(self.objectives, 1))]

    def to_frame(self) -> pd.DataFrame:
        """A column for each objective, and a row for each point."""
        import pandas as pd

        return pd.DataFrame(self.objectives, columns=self.names)

    def to_dict(self) -> dict[str, Any]:
        """The JSON form. Each of its `points` is a plan that `check` and `start` take."""
        points = [
            {"objectives": values, "solution": own.solution}
            for values, own in zip(self.objectives, self, strict=True)
        ]
        run = self._run.model_dump(mode="json", include=_OF_THE_RUN | _OF_THE_PROBLEM)
        return {"format": FORMAT, **run, "objectives": self.names, "points": points}

    def save(self, path: PathLike) -> None:
        """Write the points with their plans as .json, or the table as .csv or .xlsx."""
        from jaxopt_cells.files.tables import excel_output

        refuse_to_replace(path, self._run._problem._reading.files if self._run._problem else ())
        writers = {
            ".json": lambda: json_text.dumps(self.to_dict()).encode(),
            ".csv": lambda: csv_text.dumps(self._rows()),
            ".xlsx": lambda: excel_output.dumps({"front": self._rows()}, exact=False),
        }
        write_atomically(path, writers[ending_of(path, RESULT_ENDINGS)]())

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draw the points. With a `path` that ends in .png, .svg or .pdf, save them there too."""
        from jaxopt_cells.views.figure import save_figure
        from jaxopt_cells.views.trade_off import trade_off

        if not self:
            raise InputError(f"there is no front to draw: the status is {self._run.status}")
        figure = trade_off(self.names, self.objectives, self._headline())
        if path is not None:
            save_figure(figure, path)
        return figure

    def report(self, path: PathLike) -> None:
        """Write one HTML page with the picture and the table."""
        from jaxopt_cells.views.page import Section, write_page

        ending_of(path, REPORT_ENDINGS)
        table = self.to_frame().rename(lambda index: index + 1).reset_index(names="point")
        sections = [
            Section("Front", self._headline(), self.plot() if self else None),
            Section("Points", table=table),
        ]
        facts = {
            "plans": len(self),
            "seconds": round(self._run.seconds, 1),
            "evaluations": self._run.evaluations,
        }
        write_page(path, " against ".join(self.names).capitalize(), facts, sections, self._run.reading)

    def _headline(self) -> str:
        if not self:
            return self._run._headline()
        return f"{counted(len(self), 'plan')} that no other beats in {' and '.join(self.names)}"

    def __str__(self) -> str:
        run, (header, *rows) = self._run, self._rows()
        table = in_columns([header, *(list(map(rounded, row)) for row in rows)]) if rows else []
        effort = f"{run.seconds:.1f} s, {run.evaluations:,} evaluations, stopped by {run.stopped_by}"
        last = f"{run.model}, seed {run.seed}: {effort}"
        first = "; ".join(filter(None, [self._headline(), run._ignored()]))
        return "\n".join([first, *table, *run._later_notes(), *run.reading, last])

    def __repr__(self) -> str:
        return f"<Front: {self._headline()}>"

    def _repr_html_(self) -> str:
        return (
            f"<p><strong>{html.escape(self._headline())}</strong></p>{self.to_frame().to_html(max_rows=12)}"
        )
