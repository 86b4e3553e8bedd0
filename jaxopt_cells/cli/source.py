"""The problem file of a command, with the options that say how to read it."""

import functools
import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from jaxopt_cells.core.errors import located

_PANEL = "Reading the problem"


def _option(kind: Any, metavar: str, text: str) -> Any:
    return Annotated[kind | None, typer.Option(metavar=metavar, help=text, rich_help_panel=_PANEL)]


_TABLES = "A folder of CSV files, or several, are one workbook."
_PATH = Annotated[
    list[Path],
    typer.Argument(
        metavar="PROBLEM...", readable=False, help=f"JSON, CSV, a workbook or a text format. {_TABLES}"
    ),
]
_PLANT = Annotated[
    list[Path], typer.Argument(metavar="PLANT...", readable=False, help=f"JSON, CSV or a workbook. {_TABLES}")
]
_SCENARIOS = Annotated[
    list[Path],
    typer.Argument(metavar="PROBLEM...", readable=False, help="A file or a folder for each scenario."),
]
_FOR_A_PLANT = ("sheet", "grid", "encoding", "decimal", "criterion", "column", "unit", "reading")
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
    "column": _option(
        list[str], "ROLE=HEADING", 'A column\'s role, or ignore=HEADING, or "ignore=*". May be repeated.'
    ),
    "reading": _option(str, "FILE.toml", "The answers that `inspect --output` has kept."),
    "unit": _option(str, "second|minute|hour|day", "The unit of bare numbers, and of the result."),
    "dates": _option(str, "dmy|mdy|ymd", "The order of a date's fields, where the dates do not tell."),
    "begin": _option(str, "DATE|now|today", "Time 0. By default the earliest release, or else now."),
    "drop_loops": Annotated[
        bool | None,
        typer.Option("--drop-loops", help="Leave out edges from a vertex to itself.", rich_help_panel=_PANEL),
    ],
}


class Source(NamedTuple):
    paths: list[Path]
    options: dict[str, Any]

    def __str__(self) -> str:
        return ", ".join(map(str, self.paths))

    def files(self) -> list[Path]:
        """Those that no output may replace."""
        from jaxopt_cells.files.several import sources_in

        return sources_in(self.paths)

    def read(
        self, plan: Any = None, is_a_start: bool = False, algorithm: str | None = None, now: str | None = None
    ) -> Any:
        """With the `PlanSource` of a result, as it was read for that. On a terminal, questions are asked."""
        from jaxopt_cells.api.plan_reading import read_for
        from jaxopt_cells.api.problem_files import read_with
        from jaxopt_cells.api.read_options import ReadOptions
        from jaxopt_cells.cli.asking import Interview
        from jaxopt_cells.files.tables.hints import columns_in

        given, interview = dict(self.options), Interview()
        with located("--column"):
            columns = columns_in(given.pop("column") or [])
        is_attended = all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stderr))
        options = ReadOptions(
            columns=columns,
            algorithm=algorithm,
            now=now,
            answerers=([interview] if is_attended else []),
            **given,
        )
        problem = read_for(self.paths, options, plan, is_a_start) if plan else read_with(self.paths, options)
        interview.conclude()
        return problem


def takes_problem(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command whose first parameter is a `Source` the argument and the options that make one.

    An option that the command has itself stays its own.
    """
    own = inspect.signature(command).parameters
    return _with_source(
        command, _PATH, {name: kind for name, kind in _OPTIONS.items() if name not in own}, {}
    )


def takes_scenarios(command: Callable[..., None]) -> Callable[..., None]:
    """The same for files that are each a problem."""
    return _with_source(command, _SCENARIOS, _OPTIONS, {})


def takes_plant(command: Callable[..., None]) -> Callable[..., None]:
    """The same for a file that is read as a plant."""
    return _with_source(command, _PLANT, {name: _OPTIONS[name] for name in _FOR_A_PLANT}, {"model": "plant"})


def _with_source(
    command: Callable[..., None], path: Any, options: dict[str, Any], fixed: dict[str, Any]
) -> Callable[..., None]:
    @functools.wraps(command)
    def run(problem: list[Path], **given: Any) -> None:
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
