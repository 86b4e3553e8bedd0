"""What a stalled tabu search leaves its spare time to: CP-SAT if that is installed, and otherwise shaving."""

from jaxopt_cells.models.job_shop.auto.known import Known
from jaxopt_cells.models.job_shop.auto.tuning import TUNING
from jaxopt_cells.models.job_shop.exact import Intervals
from jaxopt_cells.models.job_shop.numbered import Network
from jaxopt_cells.search.cp_sat import cp_sat_prover, has_cp_sat
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import Job, Proof, Task
from jaxopt_cells.search.proving import patience_for


class _Shaving(Job):
    def __init__(self, known: Known, found: Findings) -> None:
        self._known, self._found, self._goes_on = known, found, True

    def run(self) -> None:
        self._known.shave(self._found, lambda: self._goes_on, probes=True)

    def stop(self) -> None:
        self._goes_on = False


def proof_of(task: Task, network: Network, known: Known) -> Proof:
    def prover(found: Findings) -> Job:
        if has_cp_sat():
            return cp_sat_prover(Intervals(network, known.plan(), known.lowest), found, task.seed)
        return _Shaving(known, found)

    return Proof(patience_for(network.tasks, TUNING.tasks_of_a_quick_proof), prover)
