"""No part of a solve may take the plan with it when it fails."""

import pytest

import jaxopt_cells as jc
from jaxopt_cells.search import proving
from jaxopt_cells.search.findings import Candidate, Findings
from jaxopt_cells.search.protocol import LoopConfig, Opening, Proof, Search
from jaxopt_cells.search.stopping import Budget

SHOP = jc.generate("job-shop", jobs=8, machines=8)


def broken(*_, **__):
    raise TypeError("out of order")


class Idle(Search):
    def advance(self, iterations):
        return iterations


def test_the_search_goes_on_when_its_prover_fails():
    found, budget = Findings("min"), Budget(1000, None, None)
    search = proving.Proving(
        Idle(LoopConfig(None), found), found, Opening(None, proof=Proof(prover=broken, patience=0)), budget
    )
    while not found.notes:
        search.advance(1)
    assert "the prover failed (TypeError: out of order)" in found.notes[0].text
    assert search.advance(5) == 5


def test_a_search_that_cannot_be_launched_leaves_the_first_plan(monkeypatch):
    monkeypatch.setattr("jaxopt_cells.search.loop.launched", broken)
    result = jc.solve(SHOP, iterations=10)
    assert (result.stopped_by, jc.check(SHOP, result)) == ("failure", result.objective)
    assert "the search failed" in result.notes[0]


def test_an_invalid_plan_from_the_search_leaves_the_start(monkeypatch):
    start, offer = jc.solve(SHOP, iterations=0), Findings.offer
    monkeypatch.setattr(
        Findings, "offer", lambda self, _: offer(self, Candidate(1, lambda: {"operations": []}))
    )
    assert jc.solve(SHOP, iterations=0, start=start).objective == start.objective


@pytest.mark.parametrize("huge", ["changeover", "option"])
def test_a_huge_time_that_no_good_plan_has_does_not_overflow_cp_sat(huge):
    steps = [
        {
            "options": [
                {"machine": "M", "time": 1.0000000001},
                {"machine": "N", "time": 10**17 if huge == "option" else 2},
            ]
        }
    ]
    jobs = [{"name": name, "family": name, "operations": steps, "due": 0} for name in "abc"]
    setups = [
        {"from": "a", "to": "b", "time": 10**17 if huge == "changeover" else 1},
        {"from": "*", "to": "c", "time": 1},
    ]
    result = jc.solve(jc.Shop(jobs=jobs, setups=setups), "exact")
    assert (result.status, result.notes) == ("optimal", [])
