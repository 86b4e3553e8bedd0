"""The report of one result."""

import pandas as pd
from matplotlib.figure import Figure

from jaxopt_cells.api.result_record import ResultRecord
from jaxopt_cells.files.text import PathLike
from jaxopt_cells.models.registry import model_named
from jaxopt_cells.views.figure import Picture, tidy
from jaxopt_cells.views.hints import MOST_HINTS
from jaxopt_cells.views.page import Section, write_page


def write_report(result: ResultRecord, shown: tuple[Figure, pd.DataFrame] | None, path: PathLike) -> None:
    """`shown` is the picture and the table of the solution, if there is one."""
    model, name = model_named(result.model), result._objective_name()
    facts = {
        name: result.objective,
        "status": result.status,
        f"{'lower' if result.sense == 'min' else 'upper'} bound": result.bound,
        "gap to the bound": None if result.gap is None else f"{result.gap:.2%}",
        "seconds": round(result.seconds, 1),
        "evaluations": result.evaluations,
    }
    sections = [Section("Notes", "\n".join(notes))] if (notes := result._later_notes()) else []
    if shown and result.solution:
        figure, table = shown
        crowded = f" There are too many items to give each its own: the limit is {MOST_HINTS:,}."
        advice = "Point at the picture for details." + crowded * getattr(figure, "crowded", False)
        sections += [
            Section("Plan", advice, figure, lines="\n".join(model.table(result.solution))),
            Section(
                "Convergence",
                "The best value over time. No plan is better than the bound.",
                _convergence(result, name),
            ),
            Section("Solution", table=table),
        ]
    settings = ", ".join(f"{key} {value}" for key, value in result.settings.items() if value is not None)
    run = [
        str(result._problem or "").strip("<>"),
        f"{result.algorithm}, seed {result.seed}, on {result.device}; stopped by {result.stopped_by}",
        settings,
        ", ".join(f"{package} {version}" for package, version in result.versions.items()),
    ]
    sections.append(Section("Run", "\n".join(filter(None, run))))
    known = {key: value for key, value in facts.items() if value is not None}
    write_page(path, model.summary[0].upper() + model.summary[1:], known, sections, result.reading)


def _convergence(result: ResultRecord, name: str) -> Figure:
    figure = Picture(figsize=(13, 3.2), layout="constrained")
    axes = tidy(figure.add_subplot(xlabel="seconds", ylabel=name))
    history = result.history or [(result.seconds, result.objective or 0)]
    seconds, values = [point[0] for point in history], [float(point[1]) for point in history]
    axes.step([*seconds, max(result.seconds, seconds[-1])], [*values, values[-1]], where="post", label="best")
    axes.plot(seconds, values, ".", color="C0")
    if result.bound is not None:
        axes.axhline(float(result.bound), color="0.15", linewidth=1, linestyle="--", label="bound")
    axes.set_xlim(left=0)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.legend(frameon=False)
    return figure
