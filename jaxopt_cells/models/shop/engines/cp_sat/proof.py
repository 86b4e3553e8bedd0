"""CP-SAT as the prover beside a search under the general rules."""

from collections.abc import Callable

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.models.shop.engines.cp_sat.general import GeneralFormulation
from jaxopt_cells.models.shop.general.data import GeneralData
from jaxopt_cells.models.shop.general.drafts import Draft
from jaxopt_cells.search.cp_sat import cp_sat_prover, has_cp_sat
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import Job, Proof
from jaxopt_cells.search.proving import patience_for

_NODES_OF_A_QUICK_PROOF = 40


def general_proof(data: GeneralData, best: Callable[[], Draft], seed: int) -> Proof | None:
    def prover(own: Findings) -> Job | None:
        draft = best()
        try:
            encoding = GeneralFormulation(data, None if draft.rank()[0] else draft)
        except InputError:  # it is too large for CP-SAT
            return None
        return cp_sat_prover(encoding, own, seed)

    return Proof(patience_for(data.nodes, _NODES_OF_A_QUICK_PROOF), prover) if has_cp_sat() else None
