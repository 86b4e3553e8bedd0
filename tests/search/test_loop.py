"""The host loop, driven by a toy search on a clock that the test controls."""

import signal
import threading

import numpy as np
import optax
import pytest

from jaxopt_cells.core.errors import InvalidSolution
from jaxopt_cells.core.schema import Record
from jaxopt_cells.search import loop, stopping
from jaxopt_cells.search.elite import survivors
from jaxopt_cells.search.findings import Candidate, Findings
from jaxopt_cells.search.incumbent import Incumbent
from jaxopt_cells.search.launching import still_compiling
from jaxopt_cells.search.protocol import LoopConfig, Opening, Search, Task


class Clock:
    now = 0.0

    def perf_counter(self):
        return self.now


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    monkeypatch.setattr(loop, "time", clock)
    monkeypatch.setattr(stopping, "time", clock)
    return clock


def offer(found, value):
    found.offer(Candidate(value, lambda: {"value": value}))


class Countdown(Search):
    """It takes half a second to compile. Each iteration takes a millisecond and gains one."""

    lifetime = None
    gain = -1
    round_length = None
    schedules = ()

    def __init__(self, task, found, clock):
        super().__init__(LoopConfig(Record(), self.round_length, self.schedules), found)
        self.seed, self.clock, self.steps, self.levels, self.ending = task.seed, clock, 0, [], []
        self.compile()

    def compile(self):
        self.clock.now += 0.5

    @property
    def finished(self):
        return self.lifetime is not None and self.steps >= self.lifetime

    def advance(self, iterations):
        self.clock.now += iterations / 1000
        self.steps += iterations
        self._found.count(iterations)
        offer(self._found, 100_000 + self.gain * self.steps)
        return iterations

    def select(self, level=None):
        self.levels.append((self.steps, level))

    def conclude(self):
        self.ending.append("concluded")

    def close(self):
        self.ending.append("closed")


def constructing(bound=None):
    def report(found):
        offer(found, 100_000)
        if bound is not None:
            found.prove_bound(bound)

    return report


def drive(
    clock,
    seconds=None,
    iterations=None,
    sense="min",
    check=None,
    restart=True,
    event=None,
    opens=None,
    **traits,
):
    searches = []

    def begin(task, found):
        def launch():
            searches.append(type("Toy", (Countdown,), traits)(task, found, clock))
            return searches[-1]

        (opens or constructing())(found)
        return Opening(Record(), launch)

    budget = stopping.Budget(seconds, iterations, event or threading.Event())
    best = Incumbent(sense, check or (lambda solution: solution["value"]), budget)
    figures = loop.run(begin, Task(None, None, 7, None, budget), best, restart=restart, on_chunk=lambda: None)
    assert all(search.ending[-1] == "closed" for search in searches)
    return figures | best.verified(), searches


def test_the_time_limit_includes_compilation_and_is_kept(clock):
    result, _ = drive(clock, seconds=3)
    assert clock.now == pytest.approx(3, abs=0.002)
    assert (result["compile_seconds"], result["stopped_by"], result["status"]) == (
        0.5,
        "time limit",
        "feasible",
    )
    assert result["iterations"] == pytest.approx(2500, abs=2)
    assert result["history"][-1][1] == result["objective"] == 100_000 - result["iterations"]


def test_time_is_held_back_for_a_slow_checker(clock):
    def slow(solution):
        clock.now += 1
        return solution["value"]

    drive(clock, seconds=5, check=slow)
    assert clock.now == pytest.approx(5, abs=0.002)


def test_selection_comes_after_whole_rounds_with_the_schedule_at_the_share_spent(clock):
    schedules = (optax.linear_schedule(8.0, 0.0, 1),)
    result, [search] = drive(clock, iterations=1000, round_length=250, schedules=schedules)
    assert search.levels == [(250, 6), (500, 4), (750, 2)]
    assert (result["iterations"], result["stopped_by"]) == (1000, "iterations")


def test_a_search_that_ends_starts_afresh_under_a_limit_and_keeps_its_best(clock):
    result, searches = drive(clock, iterations=250, round_length=100, lifetime=100)
    assert [search.steps for search in searches] == [100, 100, 50]
    assert len({search.seed for search in searches}) == 3
    assert (result["objective"], result["evaluations"]) == (99_900, 250)


def test_without_a_limit_a_search_ends_by_its_own_rule(clock):
    result, searches = drive(clock, restart=False, round_length=100, lifetime=100)
    assert (len(searches), result["stopped_by"]) == (1, "its own rule")


@pytest.mark.parametrize(("sense", "gain"), [("min", -1), ("max", 1)])
def test_meeting_the_bound_stops_the_search(clock, sense, gain):
    result, _ = drive(
        clock, seconds=99, sense=sense, gain=gain, opens=constructing(100_000 + 40 * gain), round_length=10
    )
    assert (result["status"], result["stopped_by"], result["iterations"]) == ("optimal", "bound", 40)


def test_a_compilation_that_outlasts_the_limit_leaves_the_constructed_solution(clock):
    release = threading.Event()

    def compile(self):
        clock.now += 9
        release.wait()

    try:
        result, searches = drive(clock, seconds=1, compile=compile)
        threads = still_compiling()
        assert threads
    finally:
        release.set()
    assert (result["objective"], result["iterations"]) == (100_000, 0)
    for thread in threads:
        thread.join()
    assert [search.ending for search in searches] == [["closed"]]


@pytest.mark.parametrize(("proof", "status"), [(None, "unknown"), ("a cycle", "infeasible")])
def test_a_search_without_a_solution_says_whether_that_is_proved(clock, proof, status):
    def opens(found):
        if proof:
            found.prove_infeasible(proof)

    result, _ = drive(clock, iterations=5, advance=lambda self, iterations: iterations, opens=opens)
    assert (result["status"], result["objective"], result["solution"]) == (status, None, None)


def test_a_problem_that_the_opener_settles_launches_nothing(clock):
    result, searches = drive(clock, seconds=9, opens=constructing(bound=100_000))
    assert (result["status"], searches) == ("optimal", [])


@pytest.mark.parametrize(("lifetime", "ending"), [(0, ["closed"]), (1, ["concluded", "closed"])])
def test_only_a_search_that_has_advanced_is_concluded(clock, lifetime, ending):
    _, [search] = drive(clock, restart=False, lifetime=lifetime)
    assert search.ending == ending


def test_selection_may_change_the_length_of_the_next_round(clock):
    def select(self):
        self.levels.append(self.steps)
        return 30 if self.steps == 10 else None

    _, [search] = drive(clock, iterations=101, round_length=10, select=select)
    assert search.levels == [10, 40, 70, 100]


@pytest.mark.parametrize(("sense", "best", "bound"), [("min", 4, 2), ("max", 6, 8)])
def test_findings_only_improve(sense, best, bound):
    found, worse = Findings(sense), 1 if sense == "min" else -1
    kept = [found.offer(Candidate(value, dict)) for value in (5, best, best, 5)]
    for value in (bound - worse, bound, bound - worse):
        found.prove_bound(value)
    assert (kept, found.objective, found.bound) == ([True, True, False, False], best, bound)
    for name in ("best", "bound", "infeasible", "evaluations", "notes"):
        with pytest.raises(AttributeError):
            setattr(found, name, None)


def test_nothing_unchecked_is_returned(clock):
    def reject(solution):
        raise InvalidSolution("overlap")

    with pytest.raises(RuntimeError, match="invalid solution: overlap"):
        drive(clock, iterations=5, check=reject)
    with pytest.raises(RuntimeError, match="the checker found 1"):
        drive(clock, iterations=5, check=lambda solution: 1)
    with pytest.raises(RuntimeError, match="better than the bound"):
        drive(clock, iterations=5, opens=constructing(bound=200_000))


def test_ctrl_c_ends_the_search_and_the_old_handler_returns(clock):
    before = signal.getsignal(signal.SIGINT)
    with stopping.catching_signals() as event:
        result, _ = drive(
            clock,
            seconds=99,
            event=event,
            round_length=30,
            select=lambda *_: signal.raise_signal(signal.SIGINT),
        )
    assert (result["stopped_by"], result["objective"]) == ("interrupt", 99_970)
    assert signal.getsignal(signal.SIGINT) is before


def test_survivors_are_good_and_apart():
    places, costs = np.array([0, 1, 10, 11, 30, 0]), np.array([1, 2, 4, 3, 9, 1])

    def chosen(size, radius):
        return survivors(costs, 0 * costs, abs(places - places[:, None]), size, radius)

    assert chosen(3, 0) == [0, 1, 3]
    assert chosen(3, 5) == [0, 3, 4]
    assert chosen(2, 100) == [0, 4]
    assert sorted(chosen(9, 0)) == [0, 1, 2, 3, 4]


def test_survivors_avoid_a_plateau_and_a_crowded_kind():
    apart = 1 - np.eye(6)
    alike, costs = np.zeros(6), np.array([1, 1, 1, 2, 3, 4])
    assert survivors(costs, np.arange(6), apart, 3, 0) == [0, 3, 4]
    assert survivors(np.arange(6), np.array([7, 7, 7, 8, 8, 9]), apart, 3, 0) == [0, 3, 5]
    assert survivors(alike, alike, apart, 3, 0) == [0, 1, 2]
