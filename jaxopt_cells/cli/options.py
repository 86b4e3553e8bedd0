"""Arguments that several commands share."""

import json
import os
import sys
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import typer

from jaxopt_cells.core.errors import InputError, InvalidSolution, shown
from jaxopt_cells.core.faults import Faults

Seed = Annotated[int, typer.Option(metavar="N", help="The seed of the random numbers.")]
Device = Annotated[
    str,
    typer.Option(metavar="cpu|gpu|auto", help="auto is where the work runs best. A missing GPU is an error."),
]
ResultPath = Annotated[
    Path, typer.Argument(metavar="RESULT", readable=False, help="A plan as .json, .xlsx or .csv.")
]
Plots = Annotated[
    list[Path] | None,
    typer.Option(
        "--plot", metavar="FILE", readable=False, help="Draw it as .png, .svg or .pdf. May be repeated."
    ),
]
Quiet = Annotated[bool, typer.Option("--quiet", help="Show no progress and no summary.")]


@contextmanager
def faults_listed(plan: Path | str) -> Iterator[None]:
    """If the plan is invalid, print a line for each broken rule and leave with status 1."""
    try:
        yield
    except InvalidSolution as violation:
        sys.stderr.writelines(f"invalid: {plan}: {fault.text}\n" for fault in Faults.of(violation))
        raise typer.Exit(1) from None


def start_jax(device: str) -> None:
    """Import JAX now, so that this does not eat into a short time limit."""
    from jaxopt_cells.devices.disk_cache import use_compilation_cache

    if device == "cpu":  # JAX would otherwise take most of a GPU's memory
        os.environ["JAX_PLATFORMS"] = "cpu"
    use_compilation_cache()
    import_module("jax")


def outputs_option(metavar: str, text: str, flag: str = "--output") -> Any:
    return typer.Option(flag, metavar=metavar, readable=False, help=f"{text} May be repeated.")


def refuse_outputs(
    outputs: Iterable[tuple[Iterable[Path], Collection[str]]], **inputs: Iterable[Path]
) -> None:
    """Each kind of output comes with the endings that it may have."""
    from jaxopt_cells.files.output import ending_of, refuse_to_replace, refuse_unwritable

    for path, endings in ((path, endings) for paths, endings in outputs for path in paths):
        ending_of(path, endings)
        refuse_unwritable(path)
        for name, sources in inputs.items():
            refuse_to_replace(path, sources, name)


def named_values(pairs: Iterable[str], flag: str) -> dict[str, Any]:
    """Read `KEY=VALUE` words. A value is JSON where it can be, and text otherwise."""
    values: dict[str, Any] = {}
    for pair in pairs:
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not (key and equals):
            raise InputError(f"{flag}: expected KEY=VALUE, not {shown(pair)}")
        if key in values:
            raise InputError(f"{flag}: {shown(key)} is given twice")
        try:
            values[key] = json.loads(text)
        except (ValueError, RecursionError):
            values[key] = text
    return values
