"""`exact`: the shop as a CP-SAT model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from jaxopt_cells.core.schema import Number
from jaxopt_cells.models.job_shop.numbered import NONE, Network, Plan
from jaxopt_cells.models.job_shop.opening import report_first_plans
from jaxopt_cells.search.cp_sat import CpSat, Encoding, exact_settings
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import Opening, Task

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel


def build_model(network: Network, lowest: int, highest: int) -> CpModel:
    """The usual interval model. Variable `t` is the start of task `t`, and the makespan is last."""
    from ortools.sat.python import cp_model

    model, duration = cp_model.CpModel(), network.duration
    starts = [
        model.new_int_var(release, highest - time, "")
        for release, time in zip(network.release, duration, strict=True)
    ]
    makespan = model.new_int_var(max(lowest, network.latest_release), highest, "makespan")
    intervals = [
        model.new_fixed_size_interval_var(s, time, "") for s, time in zip(starts, duration, strict=True)
    ]
    for task, successor in enumerate(network.successor):
        model.add(starts[task] + duration[task] <= (makespan if successor == NONE else starts[successor]))
    for queue in network.queues:
        model.add_no_overlap([intervals[task] for task in queue])
    if network.assemblies:
        model.add_cumulative(intervals[network.operations :], [1] * len(network.assemblies), network.stations)
    model.minimize(makespan)
    return model


def open_exact(task: Task, found: Findings) -> Opening:
    settings, network = exact_settings(task), Network.of(task.problem)
    plans, lowest = report_first_plans(network, found, task.start)
    return Opening(settings, lambda: CpSat(task, found, Intervals(network, plans[0], lowest)))


class Intervals(Encoding):
    def __init__(self, network: Network, first: Plan, lowest: int) -> None:
        self._network, self._first, self._lowest = network, first, lowest
        # CP-SAT reports bounds as float64, and needs the sum of all domains to fit in int64.
        self._coarse, self._unit = network.coarsened(min(2**52, 2**60 // (network.tasks + 2)))

    def build(self) -> CpModel:
        network, highest = self._coarse, self._coarse.makespan(self._first)
        model = build_model(network, self._lowest // self._unit, highest)
        starts = [end - time for end, time in zip(network.ends(self._first), network.duration, strict=True)]
        for index, value in enumerate([*starts, highest]):
            model.add_hint(model.get_int_var_from_proto_index(index), value)
        return model

    def report(self, values: Sequence[int], found: Findings) -> None:
        found.offer(self._network.candidate(self._coarse.plan_from_starts(values)))

    def true_bound(self, bound: int) -> Number:
        return self._network.ticks.time(self._network.bound_from_coarsened(bound, self._unit))
