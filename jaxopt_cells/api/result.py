"""The result of a solve: its figures, its file, its table and its picture."""

from __future__ import annotations

import html
from typing import TYPE_CHECKING, Any

from jaxopt_cells.api.converting import for_result
from jaxopt_cells.api.result_record import ResultRecord
from jaxopt_cells.core.errors import InputError, located
from jaxopt_cells.core.schema import (
    FORMAT,
    Problem,
    fingerprint,
    parse,
    refuse_other_format,
)
from jaxopt_cells.files import json_text
from jaxopt_cells.files.output import ending_of, refuse_to_replace, write_atomically
from jaxopt_cells.files.plans.documents import read_document
from jaxopt_cells.files.text import PathLike
from jaxopt_cells.models.registry import model_named

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

RESULT_ENDINGS = (".json", ".csv", ".xlsx")
REPORT_ENDINGS = (".html", ".htm")
_LINES_SHOWN = 12


class Result(ResultRecord):
    """What `solve` returns. The fields are the keys of a result file."""

    @classmethod
    def load(cls, path: PathLike, problem: Problem | None = None) -> Result:
        """Open a result file. Give its `problem` too if you want to `plot` it."""
        document = read_document(path)
        with located(path):
            refuse_other_format(document)
            document.pop("format", None)
            result = parse(cls, document)
            problem = problem and for_result(problem, result.model)
            if problem is not None and fingerprint(problem) != result.problem_sha256:
                raise InputError("the result is for another problem")
        result._problem = problem
        return result

    def to_dict(self) -> dict[str, Any]:
        """The result in its JSON form."""
        unused = {key for key in ("reading", "read_with") if not getattr(self, key)}
        return {"format": FORMAT, **self.model_dump(mode="json", exclude=unused)}

    def save(self, path: PathLike) -> None:
        """Write the result as .json, which alone `load` opens; as .xlsx; or its table as .csv."""
        from jaxopt_cells.api.result_tables import as_csv, as_workbook

        refuse_to_replace(path, self._problem._reading.files if self._problem else ())
        writers = {".csv": as_csv, ".xlsx": as_workbook}
        if (ending := ending_of(path, RESULT_ENDINGS)) in writers:
            with located(path):
                data = writers[ending](self)
        else:
            data = json_text.dumps(self.to_dict()).encode()
        if ending == ".xlsx":
            from jaxopt_cells.files.plans.added_sheets import with_added_sheets

            data = with_added_sheets(data, path)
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
        """Write one HTML page with the key figures and the picture, which for a schedule is interactive."""
        from jaxopt_cells.api.report import write_report

        ending_of(path, REPORT_ENDINGS)
        write_report(self, self.plot, self.to_frame(), path)

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draw the solution. With a `path` that ends in .png, .svg or .pdf, save it there too."""
        from jaxopt_cells.views.figure import save_figure
        from jaxopt_cells.views.gantt import gantt

        if self.solution is None:
            raise InputError(f"there is no solution to draw: the status is {self.status}")
        if self._problem is None:
            raise InputError("drawing needs the problem: use Result.load(path, problem)")
        if draw := model_named(self.model).plot:
            figure = draw(self._problem, self.solution, self._headline())
        else:
            agenda = self._agenda()
            assert agenda is not None
            is_a_makespan = self._objective_name() == "makespan"
            figure = gantt(agenda, self._headline(), self.bound if is_a_makespan else None)
        if path is not None:
            save_figure(figure, path)
        return figure

    def _repr_html_(self) -> str:
        headline, *details = map(html.escape, [*self._answer()[:_LINES_SHOWN], *self._later_notes()])
        frame = self.to_frame()
        table = frame.astype(object).where(frame.notna(), "").to_html(max_rows=10, index=False)
        last = "<br>".join(map(html.escape, [*self.reading, self._solver_line()]))
        return f"<p><strong>{headline}</strong><br>{'<br>'.join(details)}</p>{table}<p>{last}</p>"
