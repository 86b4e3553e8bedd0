"""The problem file of a command, with the options that say how to read it."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from jaxopt_cells.core.errors import InputError, shown

_PANEL = "Reading the problem"


def _option(kind: Any, metavar: str, text: str) -> Any:
    return Annotated[kind | None, typer.Option(metavar=metavar, help=text, rich_help_panel=_PANEL)]


_PATH = Annotated[
    Path, typer.Argument(metavar="PROBLEM", readable=False, help="JSON, CSV, a workbook or a text format.")
]
_PLANT = Annotated[Path, typer.Argument(metavar="PLANT", readable=False, help="JSON, CSV or a workbook.")]
_FOR_A_PLANT = ("sheet", "grid", "encoding", "decimal", "criterion", "column", "unit")
_OPTIONS = {
    "model": _option(str, "NAME", "The model, where the file does not say."),
    "instance": _option(str, "N|NAME", "Which problem, in a text file that holds several."),
    "sheet": _option(str, "NAME", "Which sheet, in a workbook that holds several problems."),
    "grid": _option(str, "ROWSxCOLUMNS", "The floor, for a from-to chart or a plant."),
    "encoding": _option(str, "NAME", "Such as cp1256, for text that is not Unicode."),
    "decimal": _option(str, ".|,", "The decimal mark, where the numbers do not tell."),
    "objective": _option(
        str, "TERM[=WEIGHT,...]", "Read it as a shop with this objective, such as tardiness."
    ),
    "cv": _option(float, "X", "Read it as a shop whose times have this deviation over their mean."),
    "criterion": _option(
        str, "expected|chance=P|budget=B|none", "What to seek when times or demands are uncertain."
    ),
    "column": _option(list[str], "ROLE=HEADING", "A column's role, or ignore=HEADING. May be repeated."),
    "unit": _option(str, "second|minute|hour|day", "The unit of bare numbers, and of the result."),
    "dates": _option(str, "dmy|mdy", "The order of day and month, where the dates do not tell."),
    "begin": _option(str, "DATE", "Time 0. By default the earliest release, or else today."),
    "drop_loops": Annotated[
        bool | None,
        typer.Option("--drop-loops", help="Leave out edges from a vertex to itself.", rich_help_panel=_PANEL),
    ],
}


class Source(NamedTuple):
    path: Path
    options: dict[str, Any]

    def read(self, plan: Any = None) -> Any:
        """With the `PlanSource` of a result, as it was read for that."""
        from jaxopt_cells.api.problem_files import read_with
        from jaxopt_cells.api.read_options import ReadOptions

        options = dict(self.options)
        columns = _columns(options.pop("column") or [])
        return read_with(self.path, ReadOptions(columns=columns, **options), plan and plan.document)


def _columns(pairs: list[str]) -> dict[str, list[str]] | None:
    columns: dict[str, list[str]] = {}
    for pair in pairs:
        role, _, heading = (part.strip() for part in pair.partition("="))
        if not (role and heading):
            raise InputError(f"--column: expected ROLE=HEADING, not {shown(pair)}")
        columns.setdefault(role, []).append(heading)
    return columns or None


def takes_problem(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command whose first parameter is a `Source` the argument and the options that make one.

    An option that the command has itself stays its own.
    """
    own = inspect.signature(command).parameters
    return _with_source(
        command, _PATH, {name: kind for name, kind in _OPTIONS.items() if name not in own}, {}
    )


def takes_plant(command: Callable[..., None]) -> Callable[..., None]:
    """The same for a file that is read as a plant."""
    return _with_source(command, _PLANT, {name: _OPTIONS[name] for name in _FOR_A_PLANT}, {"model": "plant"})


def _with_source(
    command: Callable[..., None], path: Any, options: dict[str, Any], fixed: dict[str, Any]
) -> Callable[..., None]:
    @functools.wraps(command)
    def run(problem: Path, **given: Any) -> None:
        command(Source(problem, {name: given.pop(name) for name in options} | fixed), **given)

    by_name = inspect.Parameter.KEYWORD_ONLY
    parameters = [
        inspect.Parameter("problem", by_name, annotation=path),
        *(own.replace(kind=by_name) for own in list(inspect.signature(command).parameters.values())[1:]),
        *(inspect.Parameter(name, by_name, default=None, annotation=kind) for name, kind in options.items()),
    ]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
