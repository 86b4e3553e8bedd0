"""The sets of instances: the peer of each, and the targets that its figures should meet."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

Target = tuple[str, bool]


class Row(NamedTuple):
    """One instance. `ours` and `peer` hold an objective for each seed, infinite if none was found."""

    name: str
    best_known: float | None
    proven: bool
    ours: list[float]
    peer: list[float]
    megabytes: float


@dataclass(frozen=True)
class InstanceSet:
    peer: str
    targets: Callable[[list[Row]], list[Target]]


def mean_gap(rows: list[Row], side: str) -> float:
    """The mean distance above the best known, in percent, over the rows that have one."""
    gaps = [100 * (fmean(getattr(row, side)) / row.best_known - 1) for row in rows if row.best_known]
    return fmean(gaps) if gaps else float("nan")


def _memory(rows: list[Row]) -> Target:
    peak = max(row.megabytes for row in rows)
    return f"peak memory {peak:.0f} MB, under 1 GB", peak < 1000


def _job_shop(rows: list[Row]) -> list[Target]:
    ours = mean_gap(rows, "ours")
    targets = [(f"mean gap {ours:.2f}%, at most 0.7%", ours <= 0.7), _memory(rows)]
    if rows[0].peer:
        solved = [row for row in rows if max(row.peer) < float("inf")]
        ours, peer = mean_gap(solved, "ours"), mean_gap(solved, "peer")
        text = f"{ours:.2f}% on the {len(solved)} that the peer solved, at most a fifth of its {peer:.2f}%"
        targets.append((text, ours <= peer / 5))
    return targets


def _assembly(rows: list[Row]) -> list[Target]:
    optima = all(max(row.ours) == row.best_known for row in rows if row.proven)
    targets = [("every proven optimum, with every seed", optima), _memory(rows)]
    if rows[0].peer:
        targets.append(("never worse than the peer", all(max(row.ours) <= min(row.peer) for row in rows)))
    return targets


def _colouring(rows: list[Row]) -> list[Target]:
    met = all(max(row.ours) <= row.best_known + (not row.proven) for row in rows if row.best_known)
    return [("with every seed, each proven optimum, and within one colour of any other best known", met)]


SETS = {
    "job_shop": InstanceSet("cp-sat", _job_shop),
    "assembly": InstanceSet("cp-sat", _assembly),
    "colouring": InstanceSet("cp-sat", _colouring),
}
