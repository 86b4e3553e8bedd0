"""Tuning: try a design of settings, choose by signal-to-noise ratios, and confirm on fresh seeds."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.api.searching import algorithm_of
from jaxopt_cells.core.errors import InputError, located, shown
from jaxopt_cells.core.schema import FORMAT
from jaxopt_cells.files import json_text
from jaxopt_cells.files.output import write_atomically
from jaxopt_cells.files.text import PathLike
from jaxopt_cells.models.registry import model_named
from jaxopt_cells.search.stopping import catching_signals
from jaxopt_cells.studies import designs
from jaxopt_cells.studies.folder import Folder
from jaxopt_cells.studies.runs import runs_of
from jaxopt_cells.studies.study import (
    AnyStudy,
    Factors,
    Study,
    Variant,
    factors_of,
    place_of,
    read_study,
    worded,
)
from jaxopt_cells.studies.sweep import Counts, Where, fill
from jaxopt_cells.studies.table import Table
from jaxopt_cells.studies.tuning import Tuning

if TYPE_CHECKING:
    import pandas as pd

_ROUNDING = 1e-9  # percentage points


def tune(
    study: AnyStudy,
    output: PathLike,
    *,
    design: str = "taguchi",
    workers: int | None = None,
    scheduler: Any = None,
    device: str = "auto",
    progress: bool = False,
) -> Tuning:
    """Choose the settings of a study's one algorithm, whose lists are the factors.

    Args:
        study: As for `sweep`.
        output: As for `sweep`.
        design: "taguchi", for the smallest orthogonal array that fits, or "factorial".
        workers: As for `sweep`.
        scheduler: As for `sweep`.
        device: As for `sweep`.
        progress: As for `sweep`.
    """
    tuning, counts = run_tuning(study, output, design, Where(workers, scheduler, device, progress))
    if counts.interrupted:
        raise KeyboardInterrupt
    if tuning is None:
        raise InputError(f"no run found a solution{counts.first_error and ': '}{counts.first_error}")
    return tuning


def run_tuning(given: AnyStudy, output: PathLike, kind: str, where: Where) -> tuple[Tuning | None, Counts]:
    from jaxopt_cells.studies.report import write_tuning_report

    with located(place_of(given)):
        study = read_study(given)
        factors = _factors(study)
        name, rows = designs.design(kind, [len(levels) for levels in factors.values()])
        trials = [_variant(study, factors, row) for row in rows]
    tried, counts = _distinct(trials), Counts()
    fresh = replace(study, seeds=[max(study.seeds) + 1 + index for index in range(len(study.seeds))])
    with catching_signals(), closing(where.connect(study)) as workers:
        folder = Folder(output)
        fill(folder, partial(runs_of, study, tried, where.device, distinct=True), workers, where, counts)
        table = Table(folder, runs_of(study, tried, where.device))
        table.write()
        if counts.interrupted or table.frame.deviation.isna().all():
            counts.failed = counts.failed or (0 if counts.interrupted else len(table.frame))
            counts.first_error = counts.first_error or "a run without a solution"
            return None, counts
        scores = _scores(table.frame).loc[[trial.label for trial in trials]]
        ratios = scores.signal_to_noise.to_numpy()
        means = [
            [ratios[column == level].mean() for level in range(len(levels))]
            for column, levels in zip(rows.T, factors.values(), strict=True)
        ]
        best = rows[ratios.argmax()] if kind == "factorial" else np.array([np.argmax(row) for row in means])
        rivals = [_variant(study, factors, best), study.variant(study.entries[0], [])]
        rivals = [
            rival._replace(label=label) for rival, label in zip(rivals, ("chosen", "defaults"), strict=True)
        ]
        fill(folder, partial(runs_of, fresh, rivals, where.device, distinct=True), workers, where, counts)
    if counts.interrupted:
        return None, counts
    table = Table(
        folder, itertools.chain(runs_of(study, tried, where.device), runs_of(fresh, rivals, where.device))
    )
    losses = _scores(table.frame[table.frame.seed.isin(fresh.seeds)]).deviation
    keep_defaults = bool(losses["chosen"] > losses["defaults"] + _ROUNDING)
    tuning = Tuning(
        algorithm=rivals[0].algorithm,
        design=name,
        settings=_defaults(study, *rivals) if keep_defaults else rivals[0].settings,
        keep_defaults=keep_defaults,
        trials=[{"settings": t.settings} | s for t, s in zip(trials, scores.to_dict("records"), strict=True)],
        effects=[
            {
                "factor": factor,
                "level": _level_name(factor, level),
                "signal_to_noise": float(mean),
                "chosen": bool(index == pick),
            }
            for (factor, levels), row, pick in zip(factors.items(), means, best, strict=True)
            for index, (level, mean) in enumerate(zip(levels, row, strict=True))
        ],
        confirmation=_confirmation(table.frame, fresh.seeds) | {"settings": rivals[0].settings},
    )
    table.write()
    data = json_text.dumps({"format": FORMAT} | tuning.model_dump()).encode()
    folder.publish("tuning.json", lambda path: write_atomically(path, data))
    write_tuning_report(folder, study, table, tuning)
    return tuning, counts


def _factors(study: Study) -> Factors:
    if len(study.entries) != 1:
        raise InputError(f"algorithms: tuning takes one, not {len(study.entries)}")
    if study.entries[0].function is not None:
        raise InputError(
            "algorithms #1: tuning compares with an algorithm's defaults; sweep a function instead"
        )
    factors = factors_of(study.entries[0].settings)
    if not factors:
        raise InputError("algorithms #1, settings: give a list of levels for each setting to tune")
    for name, levels in factors.items():
        if any(level in levels[:index] for index, level in enumerate(levels)):
            raise InputError(f"algorithms #1, settings, {name}: a level is given twice")
    return factors


def _variant(study: Study, factors: Factors, row: NDArray) -> Variant:
    with located(f"algorithms #1 {shown(study.entries[0].name)}"):
        return study.variant(
            study.entries[0], [levels[i] for levels, i in zip(factors.values(), row, strict=True)]
        )


def _defaults(study: Study, chosen: Variant, usual: Variant) -> dict[str, Any]:
    """The value that `usual` has for each setting of `chosen`."""
    filled = algorithm_of(model_named(study.instances[0].model), usual.algorithm, usual.settings)[1]
    return {key: filled.model_dump(mode="json")[key] for key in chosen.settings}


def _distinct(variants: Sequence[Variant]) -> list[Variant]:
    return list({variant.identity: variant for variant in variants}.values())


def _level_name(factor: str, level: dict[str, Any]) -> str:
    return " ".join(
        worded(value) if key == factor else f"{key}={worded(value)}" for key, value in level.items()
    )


def _scores(frame: pd.DataFrame) -> pd.DataFrame:
    """Smaller is better, of 1 + the deviation. A run without a solution counts as twice the worst."""
    loss = 1 + frame.deviation / 100
    loss = loss.fillna(2 * loss.max())
    scores = (
        frame.assign(deviation=100 * (loss - 1), square=loss**2)
        .groupby("label")[["deviation", "square"]]
        .mean()
    )
    return scores.assign(signal_to_noise=-10 * np.log10(scores.pop("square")) + 0.0)


def _confirmation(frame: pd.DataFrame, seeds: Sequence[int]) -> dict[str, Any]:
    from jaxopt_cells.studies.statistics import paired

    runs = frame[frame.seed.isin(seeds)].pivot(index=["problem", "seed"], columns="label", values="deviation")
    means = {
        key: None if runs[key].isna().all() else float(runs[key].mean()) for key in ("chosen", "defaults")
    }
    return {"seeds": list(seeds)} | means | paired((runs.chosen - runs.defaults).dropna().to_numpy())
