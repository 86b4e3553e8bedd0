"""The report of one result."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from jaxopt_cells.api.result_record import ResultRecord
from jaxopt_cells.files.text import PathLike
from jaxopt_cells.models.registry import model_named
from jaxopt_cells.views.figure import Picture, tidy
from jaxopt_cells.views.hints import MOST_HINTS
from jaxopt_cells.views.page import Section, write_page
from jaxopt_cells.views.schedule_page import write_schedule_page
from jaxopt_cells.views.wording import is_a_time, some


def write_report(
    result: ResultRecord, draw: Callable[[], Figure], table: pd.DataFrame, path: PathLike
) -> None:
    """`draw` makes the picture of the solution. A schedule gets a chart to work with instead."""
    title, notes = model_named(result.model).summary, result._later_notes()
    files = [Path(own).name for own in result._problem._reading.files] if result._problem else []
    title = f"Plan for {some(files, 3)}" if files else title[0].upper() + title[1:]
    if agenda := result._agenda():
        sections = [
            Section("Solution", table=table, is_folded=True),
            *(
                [Section("How the file was read", "\n".join(result.reading), is_folded=True)]
                if result.reading
                else []
            ),
            Section("Solver", "\n".join(result._account()), facts=_facts(result)),
            _convergence(result),
            _run(result),
        ]
        write_schedule_page(path, title, agenda, sections, result.reading, notes)
        return
    sections = [Section("Notes", "\n".join(notes))] if notes else []
    if result.solution:
        figure = draw()
        crowded = f" There are too many items to give each its own: the limit is {MOST_HINTS:,}."
        advice = "Point at the picture for details." + crowded * getattr(figure, "crowded", False)
        plan = Section("Plan", advice, figure, lines="\n".join(result._account()))
        sections += [plan, _convergence(result), Section("Solution", table=table)]
    write_page(path, title, _facts(result), [*sections, _run(result)], result.reading)


def _facts(result: ResultRecord) -> dict[str, object]:
    facts = {
        result._objective_name()
        + (
            f" ({unit}s)" if (unit := result._unit()) and is_a_time(result._objective_name()) else ""
        ): result.objective,
        "status": result.status,
        f"{'lower' if result.sense == 'min' else 'upper'} bound": result.bound,
        "gap to the bound": f"{result.gap:.2%}"
        if result.gap is not None and (result.bound or not result.objective)
        else None,
        "seconds": round(result.seconds, 1),
        "evaluations": result.evaluations,
    }
    return {key: value for key, value in facts.items() if value is not None}


def _run(result: ResultRecord) -> Section:
    lines = [
        str(result._problem or "").strip("<>"),
        f"{result.algorithm}, seed {result.seed}, on {result.device}; stopped by {result.stopped_by}",
        ", ".join(f"{key} {value}" for key, value in result.settings.items() if value is not None),
        ", ".join(f"{package} {version}" for package, version in result.versions.items()),
    ]
    return Section("Run", "\n".join(filter(None, lines)))


def _convergence(result: ResultRecord) -> Section:
    figure = Picture(figsize=(13, 3.2), layout="constrained")
    axes = tidy(figure.add_subplot(xlabel="seconds", ylabel=result._objective_name()))
    history = result.history or [(result.seconds, result.objective or 0)]
    seconds, values = [point[0] for point in history], [float(point[1]) for point in history]
    axes.step([*seconds, max(result.seconds, seconds[-1])], [*values, values[-1]], where="post", label="best")
    axes.plot(seconds, values, ".", color="C0")
    if result.bound is not None:
        axes.axhline(float(result.bound), color="0.15", linewidth=1, linestyle="--", label="bound")
    axes.set_xlim(left=0)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.legend(frameon=False)
    return Section("Convergence", "The best value over time. No plan is better than the bound.", figure)
