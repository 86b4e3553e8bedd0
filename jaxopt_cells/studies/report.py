"""The pages that compare the runs of a sweep or a tuning."""

import pandas as pd

from jaxopt_cells.studies import charts
from jaxopt_cells.studies.folder import Folder
from jaxopt_cells.studies.statistics import comparisons
from jaxopt_cells.studies.study import Study, worded
from jaxopt_cells.studies.table import Table
from jaxopt_cells.studies.tuning import Tuning
from jaxopt_cells.views.page import Section, write_page

_MOST_BOXES, _MOST_CURVES = 30, 10


def write_sweep_report(folder: Folder, study: Study, table: Table) -> None:
    frame, sections = table.frame, []
    if frame.deviation.notna().any():
        ranking = _ranking(frame)
        labels = list(ranking.dropna(subset="mean deviation, %").algorithm)
        text = "Distances from the best value known or found. Runs without a solution are left out."
        curves = charts.convergence(table.convergence(), labels[:_MOST_CURVES], frame.seconds.max())
        sections += [
            Section("Algorithms", text, charts.boxes(frame, labels[:_MOST_BOXES]), ranking),
            Section(
                "Convergence",
                "Seconds leave compiling out. A curve begins when all its runs have a solution.",
                curves,
            ),
            *_tests(frame),
            Section("Problems", table=_by_problem(frame)),
        ]
    page = f"Sweep: {study.name}", _facts(study, table), sections + _failures(frame)
    folder.publish("report.html", lambda path: write_page(path, *page))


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
    page = f"Tuning: {study.name}", _facts(study, table), sections
    folder.publish("report.html", lambda path: write_page(path, *page))


def _facts(study: Study, table: Table) -> dict[str, object]:
    limits = [f"{study.time_limit} s"] if study.time_limit is not None else []
    limits += [f"{study.iterations} iterations"] if study.iterations is not None else []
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
    rows = comparisons(frame)
    return [Section("Paired tests", text, table=pd.DataFrame(rows).rename(columns=names))] if rows else []


def _failures(frame: pd.DataFrame) -> list[Section]:
    failed = frame.loc[frame.status == "error", ["problem", "label", "seed", "error"]]
    return (
        [Section("Failed runs", table=failed.rename(columns={"label": "algorithm"}))] if len(failed) else []
    )
