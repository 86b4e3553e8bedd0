"""What the commands that make a plan share: their options, and how the plan is written and told."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from jaxopt_cells.cli.options import outputs_option, refuse_outputs
from jaxopt_cells.cli.source import Source
from jaxopt_cells.core.errors import InputError

Iterations = Annotated[int | None, typer.Option(metavar="N", help="A limit that is repeatable.")]
Start = Annotated[
    Path | None, typer.Option(metavar="RESULT", readable=False, help="Go on from this .json, .xlsx or .csv.")
]
Now = Annotated[
    str | None, typer.Option(metavar="INSTANT|now", help="Plan from then. Work that has begun stays.")
]
Freeze = Annotated[
    str | None, typer.Option(metavar="DURATION", help="Also keep what starts so soon after --now.")
]
Results = Annotated[list[Path] | None, outputs_option("FILE", "The result, as .json, .csv or .xlsx.")]
Reports = Annotated[
    list[Path] | None, outputs_option("FILE.html", "A page with the picture and figures.", "--report")
]


def seconds_option(text: str) -> Any:
    return typer.Option(metavar="SECONDS", help=text)


class Destinations(NamedTuple):
    results: list[Path] | None
    plots: list[Path] | None
    reports: list[Path] | None

    def refuse_unusable(self, problem: Source) -> None:
        from jaxopt_cells.api.result import REPORT_ENDINGS, RESULT_ENDINGS
        from jaxopt_cells.files.output import PICTURE_ENDINGS

        endings = RESULT_ENDINGS, PICTURE_ENDINGS, REPORT_ENDINGS
        refuse_outputs(zip((paths or [] for paths in self), endings, strict=True), problem=problem.files())

    def write(self, result: Any, start: Path | None) -> list[str]:
        """Returns a line for each file."""
        writers = (
            (self.results, result.save),
            (result.solution and self.plots, result.plot),
            (self.reports, result.report),
        )
        files = [(path, write) for paths, write in writers for path in paths or ()]
        return _write(files, start, bool(result.solution))


def tell(result: Any, done: list[str], problem: Source, quiet: bool) -> None:
    """Leaves with status 1 if there is no solution."""
    if not quiet:
        print(result, *done, sep="\n")
    else:
        lines = filter(None, [result._ignored(), *map(str, result._warnings)])
        sys.stderr.writelines(f"{line}\n" for line in lines)
    if result.solution is None:
        print(problem, f"no feasible solution ({result.status})", *result.notes, sep=": ", file=sys.stderr)
        raise typer.Exit(1)


def _write(files: list[tuple[Path, Callable[[Path], object]]], start: Path | None, solved: bool) -> list[str]:
    """A failure must not cost an earlier plan: without a solution none is replaced, and the start is last."""
    from jaxopt_cells.files.output import write_or_divert

    done: list[str] = []
    errors: list[str] = []
    is_the_start = {path: bool(start and path.exists() and path.samefile(start)) for path, _ in files}
    for path, write in sorted(files, key=lambda pair: is_the_start[pair[0]]):
        if (start and path.exists() and not solved) or (errors and is_the_start[path]):
            done.append(f"left {path} as it was")
            continue
        try:
            done.append(f"wrote {write_or_divert(path, write)}")
        except InputError as error:  # the other outputs may still hold the result
            errors.append(str(error))
    if errors:
        raise InputError("\n".join([*errors, *done]))
    return done
