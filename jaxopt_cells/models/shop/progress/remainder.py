"""The shop that is left after some facts. It is an ordinary one, so every engine and the checker take it.

Each fact becomes a fixed step. The last work on a unit holds it for as long as it runs, and all other facts
take no time. What a fact has overtaken is waited for by the steps that follow it.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from fractions import Fraction
from typing import Any

from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.fuzzy.numbers import FuzzyNumber
from jaxopt_cells.models.shop.check.waits import Waits
from jaxopt_cells.models.shop.clock import Exact, instant, whole_if_it_is
from jaxopt_cells.models.shop.compiler import compile_resources
from jaxopt_cells.models.shop.fields import Job, Operation, resources_of, tools_of
from jaxopt_cells.models.shop.past import SetUp
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.models.shop.progress.facts import Fact, way_on
from jaxopt_cells.models.shop.reports import Key
from jaxopt_cells.models.shop.rules.changeovers import Setup
from jaxopt_cells.models.shop.rules.options import Option
from jaxopt_cells.models.shop.rules.pins import Fixed

UNDER_WAY = " (under way)"
"""Ends the family of work that holds its unit. No changeover leads to it, and nothing joins its load."""
_UNTIED = {"max_wait": None, "blocks": False, "transfer": None}
_NO_WAY = {key: field.default for key, field in Option.model_fields.items()} | {"options": ()}


class Remainder:
    def __init__(
        self, problem: Shop, facts: Mapping[Key, Fact], now: Exact, gone: Iterable[SetUp] = ()
    ) -> None:
        """`gone` are the set-ups of work that the problem no longer has."""
        self._problem, self._facts, self._now = problem, facts, now
        self._resources, self._waits = compile_resources(problem), Waits(problem)
        self._jobs = {job.name: job for job in problem.jobs}
        self.rows: dict[Key, dict[str, Any]] = {}
        """Those that stand for the facts in a plan of this shop."""
        self.ends: dict[Key, Exact] = {}
        """Of the facts that hold their units."""
        self.lapsed: list[Key] = []
        """Work that has not begun, though its fixed start has passed."""
        self.set_ups: list[SetUp] = []
        self.gone: list[SetUp] = []
        """Those that are the last work of their unit."""
        self._setups: list[Setup] = []
        self._helpers = self._helpers_of(self._holders(gone))
        machines, workers = resources_of(problem)
        keys = {
            "jobs": tuple(map(self._job, problem.jobs)),
            "setups": (*problem.setups, *self._setups),
            "machines": tuple(machines.values()),
            "workers": tuple(workers.values()),
            "tools": tuple(tools_of(problem, machines | workers).values()),
        }
        self.shop = problem.model_copy(update=keys)

    def _operation(self, key: Key) -> Operation:
        return self._jobs[key[0]].operations[key[1] - 1]

    def _family(self, key: Key) -> str | None:
        return self._operation(key).family or self._jobs[key[0]].family

    def _way(self, key: Key) -> Any:
        fact = self._facts[key]
        return way_on(self._operation(key), fact.machine, fact.worker, self._resources)

    def _is_awaited(self, key: Key) -> bool:
        """Whether a step that follows it has not begun."""
        job = self._jobs[key[0]]
        later = range(key[1] + 1, len(job.operations) + 1)
        return any(key[1] in job.predecessors(step) for step in later if (job.name, step) not in self._facts)

    def _holders(self, gone: Iterable[SetUp]) -> list[Key]:
        """The last work of each unit, if that runs or blocks it. Otherwise it leaves a set-up."""
        last: dict[tuple[Any, Any], tuple[Any, Any]] = {}
        holders = [key for key, fact in self._facts.items() if fact.machine is None and fact.end > self._now]
        works: list[tuple[Any, Any, Any]] = [((own.machine, own.unit), (own.end, 0, 0), own) for own in gone]
        for key, fact in sorted(self._facts.items()):
            takes_time = fact.end > fact.start or self._resources.duration(self._way(key), 1)
            if fact.machine in self._resources.machines and takes_time:
                works.append(((fact.machine, fact.unit), (fact.end, 2 - fact.is_finished, fact.start), key))
        for unit, rank, work in works:
            if unit not in last or rank >= last[unit][0]:
                last[unit] = rank, work
        for (machine, number), ((end, *_), work) in last.items():
            if isinstance(work, SetUp):
                self.gone.append(work)
            elif end > self._now or (end > 0 and self._operation(work).blocks and self._is_awaited(work)):
                holders.append(work)
                continue
            family = work.family if isinstance(work, SetUp) else self._family(work)
            self.set_ups += [SetUp(machine, number, family, self._now)] if self._problem.setups else []
        return holders

    def _helpers_of(self, holders: list[Key]) -> dict[Key, dict[str, Any]]:
        """The worker and the needs of each. If there are too few, they go to the work that ends last."""
        helpers, taken, used = {}, set(), Counter[str]()
        for key in sorted(holders, key=lambda key: (-self._facts[key].end, key)):
            fact, needs, worker = self._facts[key], {}, None
            if fact.end > self._now:
                crew = self._resources.workers.get(fact.worker or "")
                if crew and (crew.name, fact.worker_unit) not in taken and used[crew.name] < crew.count:
                    taken.add((worker := crew.name, fact.worker_unit))
                    used[crew.name] += 1
                for name, count in (self._way(key).needs or {}).items():
                    needs[name] = min(count, self._resources.counted(name).count - used[name])
                    used[name] += needs[name]
            helpers[key] = {"worker": worker, "needs": needs or None}
        return helpers

    def _job(self, job: Job) -> Job:
        """An order that has begun waits no longer for its release, nor for other orders."""
        steps = range(1, len(job.operations) + 1)
        facts = {step: self._facts[job.name, step] for step in steps if (job.name, step) in self._facts}
        if not facts and not any(own.progress or own.fixed for own in job.operations):
            return job
        operations: list[Operation] = []
        passed_on: dict[int, Exact] = {}
        overtaken: dict[int, list[int]] = {}
        for step, operation in enumerate(job.operations, 1):
            direct = job.predecessors(step)
            after = list(
                dict.fromkeys([*direct, *(own for other in direct for own in overtaken.get(other, ()))])
            )
            if step in facts:
                done = [own for own in after if passed_on.get(own, self._now + 1) <= self._now]
                earliest = max([0, *(passed_on[own] for own in done)])
                operation, passed_on[step] = self._of_a_fact((job.name, step), earliest)
                if operation.max_wait is not None or operation.blocks or operation.transfer:
                    del passed_on[step]
                overtaken[step], after = [own for own in after if own not in done], done
            else:
                operation = self._yet_to_begin((job.name, step))
            operations.append(
                operation if after == direct else operation.model_copy(update={"after": tuple(after)})
            )
        keys: dict[str, Any] = {"operations": tuple(operations)}
        if facts:
            first = max(min(min(fact.start, self._now) for fact in facts.values()), 0)
            keys |= {"release": min(instant(self._problem.clock, job.release), first), "after": ()}
        if len(facts) == len(steps) and (finish := self.finish_of(job)) <= self._now:
            keys["deadline"] = None
            if finish < 0 and job.due is not None:  # it counts as finished at time 0, and just as late
                keys["due"] = instant(self._problem.clock, job.due, ends=True) - finish
        return job.model_copy(update=keys)

    def finish_of(self, job: Job) -> Exact:
        """For one that consists of facts."""
        followed = {other for step in range(1, len(job.operations) + 1) for other in job.predecessors(step)}
        ends = ((step, own, self._facts[job.name, step].end) for step, own in enumerate(job.operations, 1))
        return max(end if step in followed else self._waits.passed_on(own, end) for step, own, end in ends)

    def _is_overtaken(self, key: Key) -> bool:
        job = self._jobs[key[0]]
        is_followed = any(
            key[1] in job.predecessors(step) for step in range(key[1] + 1, len(job.operations) + 1)
        )
        return is_followed and not self._is_awaited(key)

    def _yet_to_begin(self, key: Key) -> Operation:
        job, operation, keys = self._jobs[key[0]], self._operation(key), dict[str, Any]()
        fixed, progress = operation.fixed, operation.progress
        if fixed and fixed.start is not None and instant(self._problem.clock, fixed.start) < self._now:
            keys["fixed"] = fixed.model_copy(update={"start": None})
            self.lapsed.append(key)
        if progress and progress.remaining is not None and progress.remaining < job.quantity:
            share = Fraction(exact(progress.remaining)) / exact(job.quantity)
            options = (
                way.model_copy(update={"time_each": _scaled(way.time_each, share)})
                for way in operation.options
            )
            keys |= {"options": tuple(options), "time_each": _scaled(operation.time_each, share)}
            keys["transfer"] = operation.transfer and exact(operation.transfer) / share
        if (operation.max_wait is not None or operation.blocks or operation.transfer) and self._is_overtaken(
            key
        ):
            keys |= _UNTIED
        return operation.model_copy(update=keys | {"progress": None}) if keys or progress else operation

    def _of_a_fact(self, key: Key, earliest: Exact) -> tuple[Operation, Exact]:
        """Also when its job can go on. A wait is over once all that follows it has begun."""
        fact, operation, way = self._facts[key], self._operation(key), self._way(key)
        keys = _NO_WAY | {"progress": None, "release": None, "pausable": True, "cost": way.cost}
        if self._is_overtaken(key):
            operation = operation.model_copy(update=_UNTIED | {"wait": 0})
        passed_on = self._waits.passed_on(operation, fact.end)
        start = max(min(fact.start, self._now), earliest)
        if key in self._helpers and start < fact.end:
            keys |= self._holding(key, way, fact.end - start)
            end = self.ends[key] = fact.end
        else:
            start = end = max(min(fact.end, self._now), earliest)
            keys |= {"machine": way.machine, "needs": None if way.machine else way.needs}
            keys |= {
                "wait": max(passed_on - end, 0),
                "wait_calendar": None,
                "blocks": False,
                "transfer": None,
            }
            if operation.max_wait is not None and passed_on < end:
                left = passed_on + exact(operation.max_wait) - end
                keys["max_wait"] = left if left >= 0 else None
        place: dict[str, Any] = {
            "machine": keys["machine"],
            "unit": keys["machine"] and (fact.unit if key in self.ends else 1),
            "worker": keys["worker"],
            "worker_unit": keys["worker"] and fact.worker_unit,
        }
        self.rows[key] = {"job": key[0], "step": key[1], **place, "start": plain(start), "end": plain(end)}
        self.rows[key] |= {"actual_end": True} if key in self.ends else {}
        keys["fixed"] = Fixed.model_construct(start=start, **place)
        return operation.model_copy(update=keys), max(passed_on, end)

    def _holding(self, key: Key, way: Any, elapsed: Exact) -> dict[str, Any]:
        machine, family = self._facts[key].machine, self._family(key)
        takes_time = self._resources.duration(way, self._jobs[key[0]].quantity)
        times = {"time": way.time, "time_each": way.time_each} if takes_time else {"time": elapsed}
        marked = f"{family or ''}{UNDER_WAY}"
        for target in dict.fromkeys(setup.to for setup in self._problem.setups) if machine else ():
            time, worker, forbidden = self._resources.changeover(machine, family, target)
            stated: dict[str, Any] = {"machine": machine, "from_": marked, "to": target, "worker": worker}
            self._setups.append(Setup.model_construct(**stated, time=time, forbidden=forbidden))
        return {"machine": machine, "family": marked, **times, **self._helpers[key]}


def _scaled(amount: Any, share: Fraction) -> Any:
    if not isinstance(amount, FuzzyNumber):
        return whole_if_it_is(exact(amount) * share)
    sizes = [field.name for field in fields(amount) if field.name != "slope"]
    return replace(amount, **{name: float(exact(getattr(amount, name)) * share) for name in sizes})
