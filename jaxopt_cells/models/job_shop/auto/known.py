"""The best makespan and the best bound in ticks, which the tabu search and the exact search share."""

from collections.abc import Callable

from jaxopt_cells.models.job_shop.auto.proof import close_gap
from jaxopt_cells.models.job_shop.auto.tuning import TUNING
from jaxopt_cells.models.job_shop.numbered import Network, Plan
from jaxopt_cells.search.findings import Candidate, Findings


class Known:
    """Whatever it learns, it reports to `found` in the problem's own times."""

    def __init__(self, network: Network, found: Findings, makespan: int, lowest: int) -> None:
        self._network, self._found = network, found
        self.makespan, self.lowest = makespan, lowest

    def offer(self, makespan: int, plan: Callable[[], Plan]) -> None:
        if makespan < self.makespan:
            network, self.makespan = self._network, makespan
            self._found.offer(Candidate(network.ticks.time(makespan), lambda: network.solution(plan())))

    def try_proof(self) -> Plan | None:
        """Run the short exact search. Returns a better plan, if it finds one."""
        self.lowest, plan = close_gap(self._network, self.lowest, self.makespan, TUNING.proof_passes)
        self._found.prove_bound(self._network.ticks.time(self.lowest))
        if plan is not None:
            self.offer(self._network.makespan(plan), lambda: plan)
        return plan
