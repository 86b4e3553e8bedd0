"""Each job's chance of being on time and the range of its finish, as lines of text."""

from collections.abc import Mapping, Sequence
from typing import Any

from jaxopt_cells.views.wording import in_columns

_MOST_JOBS = 50
Row = Mapping[str, Any]


def percent(chance: float | None) -> str:
    """Rounding makes nothing look sure."""
    if chance is None:
        return ""
    return ">99%" if 0.99 < chance < 1 else "<1%" if 0 < chance < 0.01 else f"{chance:.0%}"


def by_risk(on_time: float | None, latest_finish: float) -> tuple[float, float]:
    """A key that sorts the least likely to be on time first, and then those that may finish last."""
    return 2 if on_time is None else on_time, -latest_finish


def _cells(row: Row) -> list[str]:
    ends = (
        row[f"{key}_at"][:16].replace("T", " ") if f"{key}_at" in row else f"{row[key]:.5g}"
        for key in ("finish_low", "finish_high")
    )
    return [percent(row["on_time"]), " to ".join(ends)]


def chance_lines(jobs: Sequence[Row], for_mean_times: Sequence[Row] | None = None) -> list[str]:
    header = ["job", "on time", "finish, 5% to 95%"]
    table = [header + (["on time", "finish in the plan for mean times"] if for_mean_times else [])]
    for place in sorted(range(len(jobs)), key=lambda i: by_risk(jobs[i]["on_time"], jobs[i]["finish_high"]))[
        :_MOST_JOBS
    ]:
        beside = _cells(for_mean_times[place]) if for_mean_times else []
        table.append([jobs[place]["job"], *_cells(jobs[place]), *beside])
    return in_columns(table) + (
        [f"and {len(jobs) - _MOST_JOBS:,} more jobs"] if len(jobs) > _MOST_JOBS else []
    )
