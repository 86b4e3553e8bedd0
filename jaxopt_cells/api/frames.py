"""Problems from pandas frames."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from jaxopt_cells.api.problem_tables import grid_settings, problem_from
from jaxopt_cells.core.errors import InputError, reading
from jaxopt_cells.core.limits import MAX_CELLS, refuse_above
from jaxopt_cells.core.schema import Problem
from jaxopt_cells.files.tables.sheet import Row, Sheet
from jaxopt_cells.models.registry import model_named


def from_frames(
    frames: pd.DataFrame | Mapping[str, pd.DataFrame],
    /,
    *,
    model: str | None = None,
    grid: str | tuple[int, int] | None = None,
    decimal: str | None = None,
    **settings: Any,
) -> Problem:
    """Build a problem from one frame, or from a frame for each sheet of a workbook, by the sheet's name.

    The frames are read as sheets are. Further arguments are the keys of the sheet `settings`.
    """
    named = frames if isinstance(frames, Mapping) else {"": frames}
    chosen = None if model is None else model_named(model)
    with reading("frames"):
        sheets = [_sheet(str(name), frame) for name, frame in named.items()]
        return problem_from(sheets, chosen, None, decimal, grid_settings(grid) | settings)


def _sheet(name: str, frame: object) -> Sheet:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"expected a DataFrame, or a dictionary of them, not {type(frame).__name__}")
    refuse_above(frame.size, MAX_CELLS, "cells")
    counted = pd.api.types.is_integer_dtype
    # An index of unnamed numbers only counts rows, unless the columns are numbered too: that is a matrix.
    indexed = any(frame.index.names) or not counted(frame.index) or counted(frame.columns)
    width = frame.index.nlevels * indexed

    def rows() -> Iterator[Row]:
        yield 0, [*frame.index.names[:width], *map(_plain, frame.columns)]
        for number, (index, *cells) in enumerate(frame.itertuples(name=None), 1):
            yield number, list(map(_plain, [*(index if width > 1 else [index] * width), *cells]))

    return Sheet(name, "frame", len(frame), rows)


def _plain(cell: Any) -> Any:
    if isinstance(cell, np.number | np.bool_ | np.str_):
        cell = cell.item()
    return None if cell is pd.NA or cell is pd.NaT or (isinstance(cell, float) and cell != cell) else cell
