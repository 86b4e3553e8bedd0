"""`exact`: the shop as a CP-SAT model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from jaxopt_cells.core.schema import Number
from jaxopt_cells.models.job_shop.bounds import lower_bounds
from jaxopt_cells.models.job_shop.construct import first_plans
from jaxopt_cells.models.job_shop.numbered import NONE, Network
from jaxopt_cells.search.cp_sat import CpSatSearch
from jaxopt_cells.search.protocol import Candidate, Task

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


class Exact(CpSatSearch):
    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._network = Network.of(task.problem)
        # CP-SAT reports bounds as float64, and needs the sum of all domains to fit in int64.
        self._coarse, self._unit = self._network.coarsened(min(2**52, 2**60 // (self._network.tasks + 2)))
        self._first = first_plans(self._network, task.start)[0]
        self.best = self._network.candidate(self._first)
        self._lowest = max(lower_bounds(self._network).values())
        self.bound = self._network.ticks.time(self._lowest)

    def build(self) -> CpModel:
        network, highest = self._coarse, self._coarse.makespan(self._first)
        model = build_model(network, self._lowest // self._unit, highest)
        starts = [end - time for end, time in zip(network.ends(self._first), network.duration, strict=True)]
        for index, value in enumerate([*starts, highest]):
            model.add_hint(model.get_int_var_from_proto_index(index), value)
        return model

    def candidate(self, values: Sequence[int]) -> Candidate:
        return self._network.candidate(self._coarse.plan_from_starts(values))

    def true_bound(self, bound: int) -> Number:
        return self._network.ticks.time(self._network.bound_from_coarsened(bound, self._unit))
