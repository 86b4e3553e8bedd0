"""Annealing whose move takes some groups of steps out, and inserts them in another order and style."""

import math
import time

from jaxopt_cells.models.shop.engines.opening import report
from jaxopt_cells.models.shop.engines.reinsertion.moves import Moves
from jaxopt_cells.models.shop.engines.reinsertion.tuning import TUNING
from jaxopt_cells.models.shop.general.drafts import faults_of, finish_of
from jaxopt_cells.models.shop.general.insertion import Inserter
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import LoopConfig, Search, Task


class Reinsertion(Search):
    """An iteration is one move. `best` is the best draft so far."""

    def __init__(self, task: Task, found: Findings, inserter: Inserter) -> None:
        super().__init__(LoopConfig(task.settings), found)
        self._budget, self._inserter, self._data = task.budget, inserter, inserter.data
        jobs = len(self._data.jobs)
        self._finishes, self._breaches, self._peaks = [0] * jobs, [0] * jobs, [0] * jobs
        self._costs = [0.0] * jobs
        for job in range(jobs):
            self._judge(job)
        self._moves = Moves(inserter, self._finishes, self._breaches, self._costs)
        self._present = self._lowest = self._energy()
        self.best, self._is_reported, self._next_report = inserter.draft(), True, 0.0
        self._steps = 0
        inserter.plan.journal.forget()

    def _judge(self, job: int) -> None:
        data, plan, prices = self._data, self._inserter.plan, self._inserter.prices
        order, finish, write = data.jobs[job], finish_of(data, plan.slots, job), plan.journal.write
        late = 0 if order.due is None else finish - order.due
        cost = prices.get("flow_time", 0) * (finish - order.release)
        cost += (
            prices.get("tardiness", 0) * late + prices.get("late_jobs", 0)
            if late > 0
            else -prices.get("earliness", 0) * late
        )
        cost *= float(order.weight)
        if "cost" in prices:
            extras = (data.extras[node][slot.option] for node in order.nodes if (slot := plan.slots[node]))
            cost += prices["cost"] * float(sum(extra.cost for extra in extras))
        if data.anchors:
            cost += data.price_of_moves(plan.slots, order.nodes)
        write(self._finishes, job, finish)
        write(self._peaks, job, max(late, 0))
        write(self._costs, job, cost)
        write(self._breaches, job, sum(fault[0] for fault in faults_of(data, plan.slots, job)))

    def _energy(self) -> tuple[int, float, float]:
        """The breach, the objective, and the objective with a small price on what may pay later."""
        prices, setups = self._inserter.prices, self._inserter.plan.setups
        objective = sum(self._costs) + prices.get("setup", 0) * setups
        objective += prices.get("makespan", 0) * max(self._finishes) + prices.get("max_tardiness", 0) * max(
            self._peaks
        )
        finishes = 0 if "earliness" in prices else sum(self._finishes)
        weight = TUNING.guide * self._inserter.price_of_time
        weight /= len(self._finishes) ** 0.5 if prices.keys() <= {"makespan", "max_tardiness"} else 1
        return (
            sum(self._breaches),
            objective,
            objective + weight * (finishes + TUNING.guide_for_setups * setups),
        )

    def advance(self, iterations: int) -> int:
        for _ in range(iterations):
            self._step()
        self._found.count(iterations)
        bound = self._found.bound
        meets_the_bound = bound is not None and self._lowest[1] <= bound * (1 + 1e-9)
        if meets_the_bound or time.perf_counter() >= self._next_report:
            self.conclude()
        return iterations

    def _temperature(self) -> float:
        limit, (first, last) = self._budget.iterations, TUNING.heats
        share = self._steps / limit if limit else self._budget.share_spent() or 0
        usual = max(
            self._inserter.price_of_time * self._data.usual_time,
            TUNING.heat_by_cost * self._lowest[1] / len(self._costs),
        )
        return usual * first * (last / first) ** share

    def _step(self) -> None:
        inserter, journal = self._inserter, self._inserter.plan.journal
        self._steps += 1
        if (changed := self._moves.make()) is not None:
            for job in {inserter.groups.job[group] for group in changed}:
                self._judge(job)
            new, luck = self._energy(), -math.log(1 - inserter.random.random())
            is_nearer = new[0] < self._present[0] + (luck * self._data.usual_time if self._present[0] else 0)
            if is_nearer or (not new[0] and new[2] <= self._present[2] + luck * self._temperature()):
                self._present = new
                journal.forget()
                if new < self._lowest:
                    self._lowest, self.best, self._is_reported = new, inserter.draft(), False
        journal.back_to(0)

    def conclude(self) -> None:
        if not self._is_reported:
            began = time.perf_counter()
            report(self.best, self._found)
            self._is_reported = True
            self._next_report = began + TUNING.between_reports * (time.perf_counter() - began)
