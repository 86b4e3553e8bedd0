"""The pages that compare the runs of a sweep or a tuning."""

from decimal import Decimal
from functools import partial

import pandas as pd

from jaxopt_cells.files.output import write_atomically
from jaxopt_cells.studies import charts
from jaxopt_cells.studies.folder import Folder
from jaxopt_cells.studies.replays import CROSSED
from jaxopt_cells.studies.statistics import comparisons, friedman, intervals
from jaxopt_cells.studies.study import Study, worded
from jaxopt_cells.studies.table import Table
from jaxopt_cells.studies.tuning import Tuning
from jaxopt_cells.views.figure import save_figure
from jaxopt_cells.views.latex import as_latex, with_even_digits
from jaxopt_cells.views.page import Section, write_page
from jaxopt_cells.views.wording import counted

_MOST_BOXES, _MOST_CURVES = 30, 10


def write_sweep_report(folder: Folder, study: Study, table: Table) -> None:
    frame, sections = table.frame, []
    if frame.deviation.notna().any():
        ranking = _ranking(frame)
        labels = list(ranking.dropna(subset="mean deviation, %").algorithm)
        text = (
            "Distances from the best value known or found. Runs without a solution are left out. The "
            "confidence interval is over the problems, or over the seeds if there is one problem."
        )
        curves = charts.convergence(table.convergence(), labels[:_MOST_CURVES], frame.seconds.max())
        sections += [
            Section("Algorithms", text, charts.boxes(frame, labels[:_MOST_BOXES]), ranking),
            Section(
                "Convergence",
                "Seconds leave compiling out. A curve begins when all its runs have a solution.",
                curves,
            ),
            *_ranks(frame),
            *_tests(frame),
            *_replays(table.with_replays),
            Section("Problems", table=_by_problem(frame)),
        ]
    _publish(folder, f"Sweep: {study.name}", _facts(study, table), sections + _failures(table.with_replays))


def write_tuning_report(folder: Folder, study: Study, table: Table, tuning: Tuning) -> None:
    trials = pd.DataFrame(
        {key: worded(value) for key, value in trial["settings"].items()}
        | {"mean deviation, %": trial["deviation"], "signal-to-noise, dB": trial["signal_to_noise"]}
        for trial in tuning.trials
    )
    fresh = table.frame[table.frame.seed.isin(tuning.confirmation["seeds"])]
    choice, confirmation = str(tuning).rsplit("\n", 1)
    effects = pd.DataFrame(tuning.effects).rename(columns={"signal_to_noise": "signal-to-noise, dB"})
    sections = [
        Section("Main effects", f"{choice}. A higher ratio is better.", tuning.plot(), effects),
        Section("Confirmation", f"The {confirmation}.", charts.boxes(fresh, ["chosen", "defaults"])),
        Section("Trials", table=trials),
        *_failures(table.frame),
    ]
    _publish(folder, f"Tuning: {study.name}", _facts(study, table), sections)


def _publish(folder: Folder, title: str, facts: dict[str, object], sections: list[Section]) -> None:
    """The page, and beside it each table as LaTeX and each figure as PDF."""
    sections = [
        own if own.table is None else own._replace(table=with_even_digits(own.table)) for own in sections
    ]
    folder.publish("report.html", lambda path: write_page(path, title, facts, sections))
    for section in sections:
        name = section.heading.lower().replace("'", "").replace(" ", "-")
        if section.table is not None:
            latex = as_latex(section.table).encode(errors="replace")
            folder.attach(f"tables/{name}.tex", partial(write_atomically, data=latex))
        if section.figure is not None:
            folder.attach(f"figures/{name}.pdf", partial(save_figure, section.figure))


def _facts(study: Study, table: Table) -> dict[str, object]:
    limits = [f"{study.time_limit} s"] if study.time_limit is not None else []
    limits += [f"{study.iterations} iterations"] if study.iterations is not None else []
    limits += [f"{study.evaluations:,} evaluations"] if study.evaluations is not None else []
    return {
        "runs": len(table.frame),
        "failed": int((table.frame.status == "error").sum()),
        "still to run": table.missing,
        "problems": len(study.instances),
        "seeds": len(study.seeds),
        "limit": " or ".join(limits) or "each algorithm's own",
        "cores a run": study.cores,
    }


def _ranking(frame: pd.DataFrame) -> pd.DataFrame:
    runs = frame.assign(hit=frame.deviation < 1e-9).groupby("label", sort=False)
    columns = {
        "mean deviation, %": runs.deviation.mean(),
        "95% confidence interval, ±": intervals(frame),
        "spread (standard deviation)": runs.deviation.std(),
        "worst": runs.deviation.max(),
        "runs at the best": runs.hit.sum(),
        "without a solution": runs.size() - runs.deviation.count(),
        "mean seconds": runs.seconds.mean(),
    }
    return (
        pd.DataFrame(columns).sort_values("mean deviation, %", kind="stable").reset_index(names="algorithm")
    )


def _by_problem(frame: pd.DataFrame) -> pd.DataFrame:
    runs = frame.astype({"objective": float}).groupby(["problem", "label"], sort=False)
    columns = {
        "best": runs.objective.min().where(runs.sense.first() == "min", runs.objective.max()),
        "mean": runs.objective.mean(),
        "standard deviation": runs.objective.std(),
        "mean deviation, %": runs.deviation.mean(),
        "mean seconds": runs.seconds.mean(),
    }
    return pd.DataFrame(columns).reset_index(names=["problem", "algorithm"])


def _ranks(frame: pd.DataFrame) -> list[Section]:
    ranks, problems, p = friedman(frame)
    if len(ranks) < 2 or not problems:
        return []
    text = f"Mean ranks over {counted(problems, 'problem')}, where 1 is the best. "
    text += (
        "The test needs two problems." if p is None else f"Friedman's test of equal ranks gives p = {p:.3g}."
    )
    table = ranks.sort_values(kind="stable").rename_axis("algorithm").reset_index(name="mean rank")
    return [Section("Friedman's ranks", text, table=table)]


def _replays(frame: pd.DataFrame) -> list[Section]:
    if "mean" not in frame:
        return []
    figures = ["objective", *frame.columns[frame.columns.get_loc("mean") :].drop("standard_error")]
    frame = frame.astype(dict.fromkeys([*figures, "cv", "deadline"], float)).rename(
        columns={"label": "algorithm", "algorithm": "name"}
    )
    table = frame.groupby(["problem", "algorithm", *CROSSED], sort=False, dropna=False)[figures].mean()
    table = table.reset_index().dropna(axis=1, how="all").rename(columns=lambda name: name.replace("_", " "))
    text = "Means over the seeds. All runs are replayed on the same random numbers."
    return [Section("Simulations", text, charts.under_variation(frame), table)]


def _tests(frame: pd.DataFrame) -> list[Section]:
    names = {
        "pairs": "problems",
        "difference": "mean difference",
        "t": "p, paired t",
        "wilcoxon": "p, Wilcoxon",
        "t_holm": "t, corrected",
        "wilcoxon_holm": "Wilcoxon, corrected",
    }
    text = (
        "Two-sided tests of mean deviations, paired by problem. Holm's method corrects for the "
        "number of comparisons. A test needs two problems, and Wilcoxon's needs six to fall below 0.05."
    )
    if not (rows := comparisons(frame)):
        return []
    table = pd.DataFrame(rows).astype(dict.fromkeys(list(names)[1:], float))
    for test in list(names)[2:]:
        table[test] = [None if pd.isna(p) else Decimal(f"{max(p, 1e-4):.4f}") for p in table[test]]
    return [
        Section(
            "Paired tests", f"{text} A p below 0.0001 is given as that.", table=table.rename(columns=names)
        )
    ]


def _failures(frame: pd.DataFrame) -> list[Section]:
    failed = frame.loc[frame.error.notna(), ["problem", "label", "seed", "error"]].drop_duplicates()
    return (
        [Section("Failed runs", table=failed.rename(columns={"label": "algorithm"}))] if len(failed) else []
    )
