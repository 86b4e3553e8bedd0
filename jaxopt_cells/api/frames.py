"""Problems from pandas frames."""

import datetime
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from jaxopt_cells.api.problem_tables import problem_from
from jaxopt_cells.api.read_options import ReadOptions
from jaxopt_cells.api.reading_file import with_reading_file
from jaxopt_cells.core.errors import InputError, shown
from jaxopt_cells.core.limits import MAX_CELLS, refuse_above
from jaxopt_cells.core.reading import reading as reading_of
from jaxopt_cells.core.schema import Problem
from jaxopt_cells.files.tables.cells import Row, Unusable
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.text import PathLike
from jaxopt_cells.models.registry import model_with_objective


def from_frames(
    frames: pd.DataFrame | Mapping[str, pd.DataFrame],
    /,
    *,
    model: str | None = None,
    grid: str | tuple[int, int] | None = None,
    decimal: str | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    unit: str | None = None,
    dates: str | None = None,
    begin: str | datetime.date | None = None,
    reading: PathLike | None = None,
    **settings: Any,
) -> Problem:
    """Build a problem from one frame, or from a frame for each sheet of a workbook, by the sheet's name.

    Args:
        frames: A `DataFrame`, or a dictionary of them.
        model: As for `read`.
        grid: As for `read`.
        decimal: As for `read`.
        columns: As for `read`.
        unit: As for `read`.
        dates: As for `read`.
        begin: As for `read`.
        reading: As for `read`.
        **settings: The keys of the sheet `settings`.
    """
    named = frames if isinstance(frames, Mapping) else {"": frames}
    options = ReadOptions(
        model,
        grid=grid,
        decimal=decimal,
        columns=columns,
        unit=unit,
        dates=dates,
        begin=begin,
        reading=reading,
    )
    if _is_a_shops_objective(settings.get("objective"), model):
        options = replace(options, objective=settings.pop("objective"))
    options = with_reading_file(options)
    options.chosen()
    with reading_of("frames"):
        sheets = [_sheet(str(name), frame) for name, frame in named.items()]
        return problem_from(sheets, options, settings)


def _is_a_shops_objective(objective: object, model: str | None) -> bool:
    """Other models have a setting of the same name, and "makespan" is also one of its values."""
    shop = model_with_objective()
    is_a_term = isinstance(objective, str) and objective.partition("=")[0] in shop.tables().settings
    is_plain = isinstance(objective, Mapping) or (is_a_term and objective != "makespan")
    return objective is not None and (model == shop.name or (model is None and is_plain))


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
    if isinstance(cell, list | tuple | set | np.ndarray):  # of machines, or of their times
        return "; ".join(
            map(str, sorted(cell, key=str) if isinstance(cell, set) else np.ravel(np.array(cell, object)))
        )
    if not isinstance(cell, Hashable):
        return Unusable(f"must be a name or a number, not {shown(cell)}")
    return None if cell is pd.NA or cell is pd.NaT or (isinstance(cell, float) and cell != cell) else cell
