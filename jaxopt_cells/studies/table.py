"""The runs of a folder as one table, with their deviations from the best known values."""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.files import csv_text
from jaxopt_cells.files.output import write_atomically
from jaxopt_cells.studies.folder import Folder
from jaxopt_cells.studies.replays import cells_of
from jaxopt_cells.studies.runs import Run

TIMES = np.geomspace(1e-3, 1e5, 129)
_FIGURES = (
    "objective",
    "seconds",
    "status",
    "bound",
    "sense",
    "iterations",
    "evaluations",
    "compile_seconds",
    "stopped_by",
    "error",
)
_COLUMNS = (
    "problem",
    "algorithm",
    "seed",
    *_FIGURES,
    "label",
    "settings",
    "model",
    "file",
    "deviation",
    "device",
)


def _without_compiling(result: dict[str, Any]) -> dict[str, Any]:
    """Only a worker's first run of a shape compiles, which says nothing about its algorithm or seed."""
    if result["status"] == "error":
        return result
    compiling = result["compile_seconds"]
    # A constructed solution is there before compiling begins.
    constructed = min(result["history"][0][0], result["seconds"] - compiling) if result["history"] else 0
    history = [(max(seconds - compiling, constructed), value) for seconds, value in result["history"]]
    return result | {"seconds": round(max(result["seconds"] - compiling, 0), 3), "history": history}


class Table:
    """Times leave compiling out. A deviation is in percent of the best value known or found, or of 1.

    `frame` has a row for each run, and `with_replays` one for each of its replays if the study has any.
    """

    def __init__(self, folder: Folder, runs: Iterable[Run]) -> None:
        import pandas as pd

        self._folder, self.missing = folder, 0
        self._rows: list[list[Any]] = []
        self._replays: list[list[dict[str, Any]]] = []
        self._best: dict[str, float] = {}
        self._signs: dict[str, int] = {}
        self._histories: dict[tuple[str, str], NDArray] = {}
        for run in runs:
            if (found := folder.find(run)) is None:
                self.missing += 1
            else:
                self._add(*found)
        for row in self._rows:
            row.insert(-1, None if row[3] is None else self._deviation(row[0], row[3]))
        numbers = dict.fromkeys(["deviation", "seconds"], float)
        self.frame = pd.DataFrame(self._rows, columns=_COLUMNS).astype(numbers)
        records = [
            dict(zip(_COLUMNS, row, strict=True)) | cells
            for row, replays in zip(self._rows, self._replays, strict=True)
            for cells in replays or [{}]
        ]
        self._header = list(dict.fromkeys([*_COLUMNS, *(key for record in records for key in record)]))
        self._lines = [list(map(record.get, self._header)) for record in records]
        self.with_replays = pd.DataFrame(self._lines, columns=self._header).astype(numbers)

    def _add(self, run: Run, document: dict[str, Any]) -> None:
        name, variant, document = run.instance.name, run.variant, _without_compiling(document)
        described = variant.label, json.dumps(variant.settings), run.instance.model, f"runs/{run.id}.json"
        self._rows.append(
            [
                name,
                variant.algorithm,
                run.seed,
                *map(document.get, _FIGURES),
                *described,
                document.get("device"),
            ]
        )
        self._replays.append([cells_of(document, asked) for asked in run.study.simulations])
        if (objective := document.get("objective")) is None:
            return
        sign = self._signs[name] = 1 if document["sense"] == "min" else -1
        known = self._best.get(name, run.study.best_known.get(name, objective))
        self._best[name] = sign * min(sign * known, sign * objective)
        seconds, values = np.array([(0, np.nan), *document["history"]], float).T
        curve = np.append(values[np.searchsorted(seconds, TIMES, side="right") - 1], 1)  # the 1 counts runs
        self._histories[variant.label, name] = self._histories.get((variant.label, name), 0) + curve

    def _deviation(self, problem: str, objective: Any) -> Any:
        best = self._best[problem]
        return 100 * self._signs[problem] * (objective - best) / (abs(best) or 1) + 0.0

    def convergence(self) -> dict[str, NDArray]:
        """By label, the mean deviation at each of `TIMES`. It is NaN until every run has a solution."""
        curves: dict[str, list[NDArray]] = {}
        for (label, problem), total in self._histories.items():
            curves.setdefault(label, []).append(self._deviation(problem, total[:-1] / total[-1]))
        return {label: np.mean(rows, axis=0) for label, rows in curves.items()}

    def write(self) -> None:
        data = csv_text.dumps([self._header, *self._lines])
        self._folder.publish("results.csv", lambda path: write_atomically(path, data))
