"""The sets of instances: the peer of each, and the targets that its figures should meet."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

Target = tuple[str, bool]


class Row(NamedTuple):
    """One instance. `ours` and `peer` hold an objective for each seed, infinite if none was found.

    Objectives that are maximised are negated, so lower is always better.
    """

    name: str
    best_known: float | None
    proven: bool
    ours: list[float]
    peer: list[float]
    megabytes: float

    def gap(self, cost: float) -> float:
        """In percent of the best known."""
        assert self.best_known
        return 100 * (cost - self.best_known) / abs(self.best_known)

    def reached(self, costs: list[float]) -> bool:
        """By every seed, to within the rounding of the stated value."""
        if self.best_known is None:
            return True
        return max(costs) <= self.best_known + (5e-7 if abs(self.best_known) <= 1 else 0.005)


@dataclass(frozen=True)
class InstanceSet:
    peer: str
    """One of `peers.PEERS`, or else another of our own algorithms."""
    targets: Callable[[list[Row]], list[Target]]
    time_limit: float = 10


def mean_gap(rows: list[Row], side: str) -> float:
    """The mean distance above the best known, in percent, over the rows that have one."""
    gaps = [row.gap(fmean(getattr(row, side))) for row in rows if row.best_known]
    return fmean(gaps) if gaps else float("nan")


def _memory(rows: list[Row]) -> Target:
    peak = max(row.megabytes for row in rows)
    return f"peak memory {peak:.0f} MB, under 1 GB", peak < 1000


def _job_shop(rows: list[Row]) -> list[Target]:
    ours = mean_gap(rows, "ours")
    targets = [(f"mean gap {ours:.2f}%, at most 0.4%", ours <= 0.4), _memory(rows)]
    if rows[0].peer:
        solved = [row for row in rows if max(row.peer) < float("inf")]
        ours, peer = mean_gap(solved, "ours"), mean_gap(solved, "peer")
        text = f"{ours:.2f}% on the {len(solved)} that the peer solved, at most a fifth of its {peer:.2f}%"
        targets.append((text, ours <= peer / 5))
    return targets


def _never_behind(rows: list[Row]) -> list[Target]:
    optima = all(max(row.ours) == row.best_known for row in rows if row.proven)
    targets = [("every proven optimum, with every seed", optima), _memory(rows)]
    if rows[0].peer:
        targets.append(("never worse than the peer", all(max(row.ours) <= min(row.peer) for row in rows)))
    return targets


def _colouring(rows: list[Row]) -> list[Target]:
    met = all(max(row.ours) <= row.best_known + (not row.proven) for row in rows if row.best_known)
    return [("with every seed, each proven optimum, and within one colour of any other best known", met)]


def _qap(rows: list[Row]) -> list[Target]:
    ours = mean_gap(rows, "ours")
    targets = [(f"mean gap {ours:.2f}%, at most 0.2%", ours <= 0.2), _memory(rows)]
    if rows[0].peer:
        ahead = all(fmean(row.ours) <= fmean(row.peer) for row in rows)
        targets.append(
            (f"on no instance worse than the peer, whose mean is {mean_gap(rows, 'peer'):.2f}%", ahead)
        )
    return targets


def _dynamic_layout(rows: list[Row]) -> list[Target]:
    largest = [row for row in rows if "30x5" in row.name]
    return [
        ("the best known below 30 x 5", all(row.reached(row.ours) for row in rows if row not in largest)),
        ("within 0.2% at 30 x 5", all(row.gap(fmean(row.ours)) <= 0.2 for row in largest)),
    ]


def _best_known(rows: list[Row]) -> list[Target]:
    known = [row for row in rows if row.best_known]
    count = sum(row.reached(row.ours) for row in known)
    return [(f"the best known on {count} of {len(known)}, with every seed", count == len(known))]


def _flow_shop(rows: list[Row]) -> list[Target]:
    ours = mean_gap(rows, "ours")
    return [(f"mean gap {ours:.2f}%, at most 0.6%", ours <= 0.6), _memory(rows)]


def _flexible(rows: list[Row]) -> list[Target]:
    ours = mean_gap(rows, "ours")
    targets = [(f"mean gap {ours:.2f}%, at most 0.7%", ours <= 0.7), _memory(rows)]
    if rows[0].peer:
        peer = mean_gap(rows, "peer")
        targets.append((f"at most a quarter of the peer's {peer:.2f}%", ours <= peer / 4))
    return targets


def _fleet(rows: list[Row]) -> list[Target]:
    targets = [("always feasible", all(max(row.ours) < float("inf") for row in rows)), _memory(rows)]
    for row in rows if rows[0].peer else ():
        lead, wanted = 1 - fmean(row.ours) / fmean(row.peer), 0 if row.name == "fleet_10" else 0.15
        targets.append((f"{row.name}: {lead:.0%} below the peer, at least {wanted:.0%}", lead >= wanted))
    return targets


def _within(most: float) -> Callable[[list[Row]], list[Target]]:
    """A mean gap of at most this many percent, and at most a quarter of the peer's."""

    def targets(rows: list[Row]) -> list[Target]:
        ours = mean_gap(rows, "ours")
        found = [(f"mean gap {ours:.2f}%, at most {most:g}%", ours <= most), _memory(rows)]
        if solved := [row for row in rows if row.peer and max(row.peer) < float("inf")]:
            ours, peer = mean_gap(solved, "ours"), mean_gap(solved, "peer")
            text = (
                f"{ours:.2f}% on the {len(solved)} that the peer solved, at most a quarter of its {peer:.2f}%"
            )
            found.append((text, ours <= peer / 4))
        return found

    return targets


def _works(rows: list[Row]) -> list[Target]:
    spreads = ((row.name, max(row.ours) / min(row.ours) - 1) for row in rows)
    steady = [
        (f"{name}: the worst seed is {own:.1%} above the best, at most 5%", own <= 0.05)
        for name, own in spreads
    ]
    return _within(-10)(rows) + steady


def _hard_job_shop(rows: list[Row]) -> list[Target]:
    large = [row.gap(fmean(row.ours)) for row in rows if "100_100" in row.name]
    return _within(1.2)(rows) + [(f"{gap:.2f}% on 100 x 100, at most 2%", gap <= 2) for gap in large]


def _hard_qap(rows: list[Row]) -> list[Target]:
    gaps = [row.gap(fmean(row.ours)) for row in rows if row.name.startswith("dre")] or [0]
    text = f"Drezner's: {fmean(gaps):.2f}% on average, at most 15%, and none above 25%"
    return [(text, fmean(gaps) <= 15 and max(gaps) <= 25), _memory(rows)]


SETS = {
    "shop_tardiness": InstanceSet("pyjobshop", _within(2)),
    "shop_workers": InstanceSet("pyjobshop", _within(0)),
    "shop_assembly": InstanceSet("pyjobshop", _within(0)),
    "shop_setups": InstanceSet("pyjobshop", _within(0)),
    "shop_works": InstanceSet("pyjobshop", _works),
    "shop_projects": InstanceSet("pyjobshop", _within(2)),
    "shop_no_wait": InstanceSet("pyjobshop", _within(2)),
    "shop_blocking": InstanceSet("pyjobshop", _within(6)),
    "job_shop": InstanceSet("cp-sat", _job_shop),
    "assembly": InstanceSet("cp-sat", _never_behind),
    "colouring": InstanceSet("cp-sat", _colouring),
    "qap": InstanceSet("scipy", _qap),
    "dynamic_layout": InstanceSet("ga", _dynamic_layout),
    "fuzzy_layout": InstanceSet("ga", _best_known),
    "incidence": InstanceSet("cp-sat", _best_known, time_limit=5),
    "stochastic_cells": InstanceSet("cp-sat", _best_known, time_limit=3),
    "flow_shop": InstanceSet("numba-ig", _flow_shop),
    "cellular_flow_shop": InstanceSet("cp-sat", _never_behind),
    "flexible_job_shop": InstanceSet("cp-sat", _flexible),
    "transport": InstanceSet("cp-sat", _best_known),
    "fleet": InstanceSet("ga", _fleet),
    "hard_job_shop": InstanceSet("cp-sat", _hard_job_shop),
    "hard_flexible": InstanceSet("cp-sat", _within(0.7)),
    "hard_flow_shop": InstanceSet("numba-ig", _within(1.2)),
    "hard_qap": InstanceSet("scipy", _hard_qap),
}
