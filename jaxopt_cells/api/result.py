"""The result of a solve: its figures, its file, its table and its picture."""

from __future__ import annotations

import html
from typing import TYPE_CHECKING, Any, Literal

from pydantic import BaseModel, ConfigDict, PrivateAttr

from jaxopt_cells.core.errors import InputError, located, rounded
from jaxopt_cells.core.schema import (
    FORMAT,
    Finite,
    Problem,
    Solution,
    fingerprint,
    parse,
    refuse_other_format,
)
from jaxopt_cells.files import json_text
from jaxopt_cells.files.output import ending_of, write_atomically
from jaxopt_cells.files.solutions import read_document
from jaxopt_cells.files.text import PathLike
from jaxopt_cells.models.record import Sense
from jaxopt_cells.models.registry import model_named

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

RESULT_ENDINGS = (".json", ".csv", ".xlsx")
REPORT_ENDINGS = (".html", ".htm")


class Result(BaseModel):
    """What `solve` returns. The fields are the keys of a result file."""

    # Keys that others add to a result file survive loading and saving.
    model_config = ConfigDict(frozen=True, extra="allow")

    model: str
    algorithm: str
    settings: dict[str, Any]
    seed: int
    status: Literal["optimal", "feasible", "infeasible", "unknown"]
    sense: Sense
    objective: Finite | None
    bound: Finite | None
    stopped_by: str
    seconds: float
    compile_seconds: float
    iterations: int
    evaluations: int
    device: str
    versions: dict[str, str]
    problem_sha256: str
    notes: list[str] = []
    history: list[tuple[float, Finite]]
    solution: Solution | None

    _problem: Problem | None = PrivateAttr(None)

    @property
    def gap(self) -> float | None:
        """The distance from the objective to the bound, as a share of the larger of the two."""
        if self.objective is None or self.bound is None:
            return None
        return abs(self.objective - self.bound) / (max(abs(self.objective), abs(self.bound)) or 1)

    @classmethod
    def load(cls, path: PathLike, problem: Problem | None = None) -> Result:
        """Open a result file. Give its `problem` too if you want to `plot` it."""
        document = read_document(path)
        with located(path):
            refuse_other_format(document)
            document.pop("format", None)
            result = parse(cls, document)
            if problem is not None and fingerprint(problem) != result.problem_sha256:
                raise InputError("the result is for another problem")
        result._problem = problem
        return result

    def to_dict(self) -> dict[str, Any]:
        """The result in its JSON form."""
        return {"format": FORMAT, **self.model_dump(mode="json")}

    def save(self, path: PathLike) -> None:
        """Write the result as .json, which alone can be loaded again; as .xlsx; or its table as .csv."""
        from jaxopt_cells.api.result_tables import as_csv, as_workbook

        writers = {".csv": as_csv, ".xlsx": as_workbook}
        if (ending := ending_of(path, RESULT_ENDINGS)) in writers:
            with located(path):
                data = writers[ending](self)
        else:
            data = json_text.dumps(self.to_dict()).encode()
        write_atomically(path, data)

    def to_frame(self) -> pd.DataFrame:
        """The solution as a table."""
        import pandas as pd

        from jaxopt_cells.api.result_tables import solution_table

        header, *rows = solution_table(self)
        columns = {name: [row[index] for row in rows] for index, name in enumerate(header)}
        for name, cells in columns.items():
            # Blanks would otherwise turn a column of steps into floats.
            if {type(cell) for cell in cells} == {int, type(None)} and max(
                abs(c or 0) for c in cells
            ) < 2**63:
                columns[name] = pd.array(cells, "Int64")
        return pd.DataFrame(columns)

    def report(self, path: PathLike) -> None:
        """Write one HTML page with the picture, the key figures, the convergence and the table."""
        from jaxopt_cells.api.report import write_report

        ending_of(path, REPORT_ENDINGS)
        write_report(self, path)

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draw the solution. With a `path` that ends in .png, .svg or .pdf, save it there too."""
        from jaxopt_cells.views.figure import save_figure

        if self.solution is None:
            raise InputError(f"there is no solution to draw: the status is {self.status}")
        if self._problem is None:
            raise InputError("drawing needs the problem: use Result.load(path, problem)")
        figure = model_named(self.model).plot(self._problem, self.solution, self._headline(), self.bound)
        if path is not None:
            save_figure(figure, path)
        return figure

    def _objective_name(self) -> str:
        return "objective" if self._problem is None else model_named(self.model).objective_name(self._problem)

    def _headline(self) -> str:
        if self.objective is None:
            return f"no solution ({self.status})"
        name = self._objective_name()
        if self.status == "optimal" or self.gap is None:
            return f"{name} {rounded(self.objective)} ({self.status})"
        distance = f"bound {rounded(self.bound)}, gap {self.gap:.2%}"
        return f"{name} {rounded(self.objective)} ({self.status}; {distance})"

    def __str__(self) -> str:
        table = model_named(self.model).table(self.solution) if self.solution else []
        return "\n".join([*self._summary(), *table])

    def _summary(self) -> list[str]:
        run = (
            f"{self.model} by {self.algorithm}, seed {self.seed}: {self.seconds:.1f} s, "
            f"{self.evaluations:,} evaluations, stopped by {self.stopped_by}"
        )
        return [self._headline(), run, *self.notes]

    def __repr__(self) -> str:
        return f"<Result of {self.model} by {self.algorithm}: {self._headline()}>"

    def _repr_html_(self) -> str:
        headline, *details = map(html.escape, self._summary())
        frame = self.to_frame()
        table = frame.astype(object).where(frame.notna(), "").to_html(max_rows=10, index=False)
        return f"<p><strong>{headline}</strong><br>{'<br>'.join(details)}</p>{table}"
