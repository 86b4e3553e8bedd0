"""A stalled search's spare time goes to a prover. The limits are only there to be far away."""

import threading
from types import SimpleNamespace

import pytest

import jaxopt_cells as jc
from jaxopt_cells.core.schema import Record
from jaxopt_cells.devices.placement import placed
from jaxopt_cells.models.job_shop.auto import provers
from jaxopt_cells.search import proving
from jaxopt_cells.search.findings import Candidate, Findings
from jaxopt_cells.search.protocol import Job, LoopConfig, Opening, Proof, Search
from tests.models.agv_shop.shops import small_shop
from tests.models.shop.shops import awkward_shop, brute_force


class Waiting(Job):
    def __init__(self):
        self.begun, self.stopped = threading.Event(), threading.Event()

    def run(self):
        self.begun.set()
        self.stopped.wait()

    def stop(self):
        self.stopped.set()


class Idle(Search):
    def advance(self, iterations):
        return iterations


class Bench:
    """A search whose gains and whose clock of 100 s the test sets. It has stalled after 2 s."""

    def __init__(self):
        self.now, self.jobs, self.made, self.found = 0, [], threading.Semaphore(0), Findings("min")
        budget = SimpleNamespace(elapsed=lambda: self.now, seconds_left=lambda: 100 - self.now)
        search = Idle(LoopConfig(Record()), self.found)
        self.search = proving.Proving(search, self.found, Opening(None, proof=Proof(2, self._prover)), budget)

    def _prover(self, own):
        self.proved = own
        self.jobs.append(Waiting())
        self.made.release()
        return self.jobs[-1]

    def at(self, now, gain=None):
        self.now = now
        self.found.offer(gain and Candidate(gain, dict))
        return self.search.advance(1)

    def begins_to_prove_at(self, now):
        while not self.made.acquire(timeout=0.01):
            self.at(now)
        self.jobs[-1].begun.wait()


def test_each_stalled_best_gets_one_prover_which_a_gain_stops():
    with placed(cores=2):
        bench = Bench()
        assert [bench.at(1, gain=50), bench.at(2.9), bench.jobs] == [1, 1, []]
        bench.begins_to_prove_at(3)
        bench.proved.prove_bound(30)
        bench.proved.offer(Candidate(45, dict))
        assert (bench.at(10), bench.found.bound, bench.found.objective) == (1, 30, 45)
        bench.at(11)
        assert not bench.jobs[0].stopped.is_set()
        bench.at(20, gain=40)
        assert bench.jobs[0].stopped.is_set()
        bench.begins_to_prove_at(22)
        bench.search.close()
    assert [job.stopped.is_set() for job in bench.jobs] == [True, True]


def test_on_one_core_the_prover_has_a_turn_and_no_more():
    with placed(cores=1):
        bench = Bench()
        bench.begins_to_prove_at(2)
        assert (bench.at(50), bench.jobs[0].stopped.is_set()) == (0, False)
        assert (bench.at(52), bench.jobs[0].stopped.is_set()) == (1, True)


def test_no_prover_begins_in_the_last_second():
    bench = Bench()
    bench.at(99.5)
    bench.search.close()
    assert not bench.jobs


@pytest.mark.parametrize("has_cp_sat", [True, False])
def test_a_job_shop_is_proved_under_a_time_limit_alone(has_cp_sat, monkeypatch):
    monkeypatch.setattr(provers, "has_cp_sat", lambda: has_cp_sat)
    problem = jc.generate("job-shop", jobs=9, machines=10, seed=1)
    result = jc.solve(problem, time_limit=300)
    assert (result.status, result.stopped_by) == ("optimal", "bound")
    assert (
        result.objective == jc.solve(problem, "exact").objective > max(jc.bounds(problem)["lower"].values())
    )


def test_an_iteration_limit_has_no_prover(monkeypatch):
    monkeypatch.setattr(proving, "_USUAL_PATIENCE", 0)
    problem = jc.generate("job-shop", jobs=9, machines=10, seed=1)
    result = jc.solve(problem, iterations=50_000, time_limit=300)
    assert result.bound == max(jc.bounds(problem)["lower"].values())


@pytest.mark.parametrize("as_shop", [False, True])
def test_a_flexible_shop_is_proved(as_shop, tmp_path):
    jc.write(problem := small_shop(6, jobs=5, steps=3, vehicles=0, unit=0.5), tmp_path / "shop.json")
    result = jc.solve(jc.read(tmp_path / "shop.json", model="shop" if as_shop else None), time_limit=300)
    assert (result.status, result.objective) == ("optimal", jc.solve(problem, "exact").objective)
    assert result.objective > max(jc.bounds(problem)["lower"].values())


@pytest.mark.wide
@pytest.mark.parametrize("seed", range(4))
def test_a_small_shop_ends_with_a_proof_of_what_brute_force_finds(seed):
    problem = awkward_shop(seed, 5)
    result, optimum = jc.solve(problem, time_limit=300), brute_force(problem)
    assert result.status == ("infeasible" if optimum is None else "optimal")
    assert result.objective == pytest.approx(optimum)
