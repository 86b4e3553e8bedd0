"""What `design` returns, and its folder."""

from __future__ import annotations

import html
import os
import time
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from jaxopt_cells.api.outcome import Outcome
from jaxopt_cells.api.problem_files import write
from jaxopt_cells.api.result import Result
from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.schema import Problem
from jaxopt_cells.designer import summary
from jaxopt_cells.designer.proposal import Proposal
from jaxopt_cells.files.folders import Writers, refuse_unwritable_folder, write_together
from jaxopt_cells.files.output import write_or_divert
from jaxopt_cells.files.text import PathLike

if TYPE_CHECKING:
    import pandas as pd

_STAGE_FILES = [
    f"{stage}{kind}.json" for stage in ("cells", "layout", "schedule") for kind in (".problem", "")
]
_WORKBOOK, _PAGE = "design.xlsx", "report.html"
FILES = [*_STAGE_FILES, _WORKBOOK, _PAGE]


def refuse_folder(folder: PathLike, source: PathLike | None) -> None:
    """Before any work is done."""
    for path in (Path(folder, name) for name in FILES):
        if source is not None and path.exists() and os.path.exists(source) and path.samefile(source):
            raise InputError(f"{path}: this is the plant's file, which would be overwritten")
    refuse_unwritable_folder(Path(folder), FILES)


class Design:
    """A plant's cells, floor, schedule and risk. After Ctrl-C, the stages that were not reached are None."""

    def __init__(self, proposal: Proposal, seconds: float) -> None:
        self._proposal, self._seconds = proposal, seconds
        self._folder: Path | None = None

    @property
    def cells(self) -> Result:
        """The result of a `cell-formation` problem over the copies."""
        return self._proposal.cells_result

    @property
    def layout(self) -> Result | None:
        """The result of a `layout` problem, whose products follow the copies."""
        return self._proposal.results.get("layout")

    @property
    def schedule(self) -> Result | None:
        """The result of a `shop` or an `agv-shop` problem, for the first period's lots."""
        return self._proposal.schedule

    @property
    def risk(self) -> Outcome | None:
        """The simulation of the schedule, with the period's end as its deadline."""
        return self._proposal.risk

    @property
    def problems(self) -> dict[str, Problem]:
        """Those of the three results, under "cells", "layout" and "schedule"."""
        return {name: result._problem for name, result in self._proposal.results.items() if result._problem}

    @property
    def pays(self) -> bool | None:
        """Whether it costs less than today's floor over all periods. None if that is not given."""
        return self._proposal.pays

    @property
    def comparison(self) -> pd.DataFrame:
        """A row for each measure, with the columns "today", "proposed" and "change"."""
        import pandas as pd

        rows = {row.measure: (*row[1:], row.change) for row in summary.comparison(self._proposal)}
        return pd.DataFrame(list(rows.values()), list(rows), ["today", "proposed", "change"], float)

    @property
    def notes(self) -> list[str]:
        """Warnings, and what was assumed."""
        return [*self._proposal.work.plant._reading.warnings(), *map(str, summary.notes_on(self._proposal))]

    def save(self, folder: PathLike) -> None:
        """Write all files, or none. A design that lacks a stage moves an earlier one into `earlier`."""
        from jaxopt_cells.designer.report import write_report
        from jaxopt_cells.designer.workbook import write_workbook

        writers: Writers = {}
        for name, result in self._proposal.results.items():
            writers |= {
                f"{name}.problem.json": partial(write, self.problems[name]),
                f"{name}.json": result.save,
            }
        writers |= {
            _WORKBOOK: partial(write_workbook, self._proposal),
            _PAGE: partial(write_report, self._proposal),
        }
        write_together(
            Path(folder),
            writers,
            FILES,
            keep_earlier=self._proposal.is_interrupted or len(writers) < len(FILES),
        )

    def _saved(self, folder: PathLike) -> Design:
        began = time.perf_counter()
        self._folder = write_or_divert(Path(folder), self.save)
        self._seconds += time.perf_counter() - began
        return self

    def _table(self) -> list[str]:
        cells = [("", "today", "proposed", "change")] + [
            (
                row.measure,
                *("" if own is None else summary.amount(own) for own in row[1:]),
                "" if row.change is None else f"{row.change:+.1%}",
            )
            for row in summary.comparison(self._proposal)
        ]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = [
            "  ".join([name.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]).rstrip()
            for name, *rest in cells
        ]
        return ["", *lines, ""] if self._proposal.today else []

    def _lines(self) -> list[str]:
        stages = (f"{name}: {text}" for name, text in summary.stage_lines(self._proposal).items())
        return [summary.headline(self._proposal), *self._table(), *stages, *self.notes]

    def __str__(self) -> str:
        return "\n".join(self._lines())

    def __repr__(self) -> str:
        return f"<Design: {summary.verdict(self._proposal)}>"

    def _repr_html_(self) -> str:
        verdict, *rest = map(html.escape, self._lines())
        return (
            f'<p><strong>{verdict}</strong></p><pre style="white-space: pre-wrap">{"<br>".join(rest)}</pre>'
        )
