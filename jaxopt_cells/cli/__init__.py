"""The command line. Each command imports what it needs when it runs, so that `--help` is quick."""

import contextlib
import io
import os
import sys
import warnings

import typer

from jaxopt_cells.cli.check import check
from jaxopt_cells.cli.compare import compare
from jaxopt_cells.cli.convert import convert
from jaxopt_cells.cli.design import design
from jaxopt_cells.cli.front import front
from jaxopt_cells.cli.generate import generate
from jaxopt_cells.cli.info import info
from jaxopt_cells.cli.inspect import inspect
from jaxopt_cells.cli.promise import promise
from jaxopt_cells.cli.simulate import simulate
from jaxopt_cells.cli.solve import solve
from jaxopt_cells.cli.studies import sweep, tune
from jaxopt_cells.core.errors import InputError

app = typer.Typer(
    help="A batch optimizer for planning factories.\n\n"
    "Exit status: 0 solved or valid; 1 no solution, a violation or a failed run; 2 bad input or usage.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)
app.command()(solve)
app.command()(promise)
app.command()(compare)
app.command()(front)
app.command()(design)
app.command()(inspect)
app.command()(check)
app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})(generate)
app.command()(convert)
app.command()(simulate)
app.command()(sweep)
app.command()(tune)
app.command()(info)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    try:
        app(prog_name="jaxopt-cells")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        _leave(2)
    except SystemExit as request:
        _leave(request.code if isinstance(request.code, int) else 0)


def _leave(status: int) -> None:
    """Exit at once if a compilation that the time limit cut short would otherwise be waited for."""
    launching = sys.modules.get("jaxopt_cells.search.launching")
    if launching is not None and launching.still_compiling():
        with contextlib.suppress(OSError):
            sys.stdout.flush()
            sys.stderr.flush()
        os._exit(status)
    sys.exit(status)
