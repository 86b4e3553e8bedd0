"""The best makespan and the best bound in ticks, which the tabu search and the exact search share."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.models.job_shop.auto.proof import close_gap
from jaxopt_cells.models.job_shop.auto.shaving import shaved_bounds
from jaxopt_cells.models.job_shop.auto.tuning import TUNING
from jaxopt_cells.models.job_shop.numbered import Network, Plan
from jaxopt_cells.search.findings import Candidate, Findings

if TYPE_CHECKING:
    from jaxopt_cells.models.job_shop.arrays import GraphCoding


class Known:
    """Whatever it learns, it reports to `found` in the problem's own times."""

    def __init__(self, network: Network, found: Findings, first: Plan, lowest: int) -> None:
        self._network, self._found = network, found
        self.makespan, self.lowest = network.makespan(first), lowest
        self.plan: Callable[[], Plan] = lambda: first

    def offer(self, makespan: int, plan: Callable[[], Plan]) -> None:
        if makespan < self.makespan:
            network, self.makespan, self.plan = self._network, makespan, plan
            self._found.offer(Candidate(network.ticks.time(makespan), lambda: network.solution(plan())))

    def goal(self, arrays: "GraphCoding") -> NDArray:
        """The bound as a walk counts time."""
        return np.array(self.lowest // arrays.unit, arrays.time_type)

    def offer_walked(self, arrays: "GraphCoding", cost: int, best: list[NDArray]) -> None:
        """A walk's best, as `TabuSearch` hands it over."""

        def plan() -> Plan:
            return Plan(*(column.tolist() for column in arrays.plans(*best)))

        is_exact, network = arrays.unit == 1, self._network
        self.offer(max(cost, network.latest_release) if is_exact else network.makespan(plan()), plan)

    def shave(self, found: Findings, goes_on: Callable[[], bool], probes: bool) -> None:
        """Raise the bound. It is reported to these findings, since this may run on another thread."""
        for bound in shaved_bounds(self._network, self.lowest, self.makespan, goes_on, probes):
            self.lowest = max(self.lowest, bound)
            found.prove_bound(self._network.ticks.time(self.lowest))

    def try_proof(self) -> Plan | None:
        """Run the short exact search. Returns a better plan, if it finds one."""
        self.lowest, plan = close_gap(self._network, self.lowest, self.makespan, TUNING.proof_passes)
        self._found.prove_bound(self._network.ticks.time(self.lowest))
        if plan is not None:
            self.offer(self._network.makespan(plan), lambda: plan)
        return plan
