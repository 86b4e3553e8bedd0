"""What the studies share: their file, their sweeps, and their tables of findings."""

import tomllib
from pathlib import Path
from typing import Any

import pandas as pd

import jaxopt_cells as jc
from jaxopt_cells.studies.statistics import paired
from jaxopt_cells.studies.study import read_study

NAMES = ("cells", "assembly", "flow_shop", "vehicles", "fuzzy_layout")

_LEVEL = 0.05  # a difference is shown only if both paired tests give a smaller p


class Bench:
    """A study's file is an ordinary sweep, which `jaxopt-cells sweep` runs too. Further parts vary it.

    The quick form takes the first size, two seeds and five iterations.
    """

    def __init__(self, name: str, output: Path, quick: bool, where: dict[str, Any]) -> None:
        """`where` has the `workers` or the `scheduler` of every sweep."""
        self.folder, self.quick = output / (name + "-quick" * quick), quick
        self.folder.mkdir(parents=True, exist_ok=True)
        self._file = tomllib.loads(Path(__file__).with_name(f"{name}.toml").read_text(encoding="utf-8"))
        self._where = where
        self._findings: list[str] = []

    def study(self, **changes: Any) -> dict[str, Any]:
        study = {key: value for key, value in (self._file | changes).items() if value is not None}
        if self.quick:
            study |= {"seeds": study["seeds"][:2], "iterations": 5, "time_limit": 20}
            tables = study.get("generate", [])[:1]
            study["generate"] = [
                table | {"size": table["size"][:1]} if "size" in table else table for table in tables
            ]
        return study

    def problems(self, **changes: Any) -> dict[str, Any]:
        return {instance.name: instance.problem() for instance in read_study(self.study(**changes)).instances}

    def sweep(self, part: str, **changes: Any) -> pd.DataFrame:
        """The rows, each with the path of its result under `file`."""
        runs = jc.sweep(self.study(**changes), self.folder / part, progress=True, **self._where)
        if (failed := runs[runs.status == "error"]).size:
            raise RuntimeError(f"{part}: {len(failed)} runs failed: {failed.error.iloc[0]}")
        files = [self.folder / part / name for name in runs.file]
        return runs.assign(file=files)

    def rival(self, algorithm: str, seconds: float, part: str = "", **changes: Any) -> pd.DataFrame:
        """One run on each problem, by the problem's name."""
        limits = {"seeds": [0], "time_limit": seconds, "algorithms": [{"name": algorithm}]}
        return self.sweep(part or algorithm, **limits | changes).set_index("problem")

    def tune(self, part: str, design: str, algorithm: str, factors: dict[str, Any], **changes: Any) -> None:
        if self.quick:  # each population would need its own compilation
            factors = {
                key: levels[:2] for key, levels in factors.items() if key not in ("population", "budget")
            }
        study = self.study(algorithms=[{"name": algorithm, "settings": factors}], **changes)
        tuning = jc.tune(study, self.folder / part, design=design, progress=True, **self._where)
        self.say(f"{part}: {tuning}")

    def say(self, text: str) -> None:
        print(text, end="\n\n", flush=True)
        self._findings.append(text)

    def show(self, heading: str, table: pd.DataFrame) -> None:
        self.say(f"{heading}\n{table.to_string(float_format='{:.5g}'.format)}")

    def compare(self, what: str, differences: pd.Series) -> None:
        """Say whether paired differences have a mean other than zero, or that this is not shown."""
        test = paired(differences.dropna().to_numpy(float))
        if test["t"] is None:
            self.say(f"{what}: not shown, since there are only {test['pairs']} pairs")
            return
        verdict = "shown" if max(test["t"], test["wilcoxon"]) < _LEVEL else "not shown"
        self.say(
            f"{what}: {test['difference']:.4g} over {test['pairs']} pairs; {verdict} "
            f"(p = {test['t']:.2g} by the t-test and {test['wilcoxon']:.2g} by Wilcoxon's)"
        )

    def save(self) -> None:
        (self.folder / "findings.txt").write_text("\n\n".join(self._findings) + "\n", encoding="utf-8")


def by_problem(runs: pd.DataFrame, column: str = "objective", how: str = "mean") -> pd.DataFrame:
    """A row for each problem, and a column for each algorithm."""
    return runs.pivot_table(column, "problem", "label", aggfunc=how, sort=False)


def sizes(table: pd.DataFrame) -> list[str]:
    """The names of a table's generated problems, cut down to their numbers without the seed."""
    pairs = ([word.split("=") for word in name.split()[1:]] for name in table.index)
    return [" ".join(value for key, value in words if key not in ("seed", "family_order")) for words in pairs]
