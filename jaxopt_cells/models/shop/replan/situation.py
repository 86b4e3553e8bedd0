"""The shop as it stands when it is planned again: its past, its pins, and the rest of the earlier plan."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from jaxopt_cells.core.errors import located, shown
from jaxopt_cells.core.garbage import uncollected
from jaxopt_cells.core.notes import Note
from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.record import Replanning
from jaxopt_cells.models.shop.clock import Exact
from jaxopt_cells.models.shop.compiler import compile_shop
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.models.shop.progress.facts import Estimates
from jaxopt_cells.models.shop.progress.remainder import Remainder
from jaxopt_cells.models.shop.replan.account import account
from jaxopt_cells.models.shop.replan.earlier import Earlier
from jaxopt_cells.models.shop.replan.general import GeneralHistory
from jaxopt_cells.models.shop.replan.gone import running_waits, set_ups_of, stated_end
from jaxopt_cells.models.shop.replan.history import History
from jaxopt_cells.models.shop.replan.known import Known
from jaxopt_cells.models.shop.replan.pins import pinned
from jaxopt_cells.models.shop.replan.reported import Reported
from jaxopt_cells.models.shop.replan.when import now_and_horizon
from jaxopt_cells.models.shop.reports import Key, reports_progress
from jaxopt_cells.models.shop.support import needs_a_general_plan
from jaxopt_cells.models.shop.validation import check_fixed_starts
from jaxopt_cells.views.wording import some

_MOST_NAMED = 5


class Situation(NamedTuple):
    shop: Shop
    """The one to search."""
    earlier: Earlier | None
    """Without the work that is reported."""
    notes: list[Note]
    account: Callable[[Solution], Solution]
    """The keys that make a solution of that shop one of the problem."""


def situation_of(problem: Shop, given: Replanning) -> Situation:
    return _without_now(problem, given) if given.now is None else _at_now(problem, given)


def _without_now(problem: Shop, given: Replanning) -> Situation:
    if given.earlier is None:
        return Situation(problem, None, [], lambda _: {})
    earlier = Earlier(problem, given.earlier, is_timed_in_order=not needs_a_general_plan(problem))
    shop, pins = pinned(problem, earlier, 0, is_reported=False)
    if pins:
        check_fixed_starts(compile_shop(shop))
    marks = {key: {"pin": pin} for key, pin in pins.items()}
    return Situation(shop, earlier, [], lambda final: {"operations": _marked(final, marks)} if pins else {})


@uncollected()
def _at_now(problem: Shop, given: Replanning) -> Situation:
    now, horizon = now_and_horizon(problem.clock, given.now, given.freeze)
    has_reports = reports_progress(problem)
    with located(given.source):
        solution = {"operations": []} if given.earlier is None else given.earlier
        earlier = Earlier(problem, solution, now, is_timed_in_order=not needs_a_general_plan(problem))
        shop, pins = pinned(problem, earlier, now, has_reports)
        known = None if has_reports else Known.from_the_plan(shop, earlier, now)
    facts, notes, ahead, coming, gone = {}, [], earlier, earlier, None
    if known is None:
        estimates = Estimates(shop, now, earlier.rows)
        facts = estimates.facts
        rest = Remainder(shop, facts, now, (own for _, own in set_ups_of(shop, earlier, now)))
        notes, shop, gone = _notes(problem, estimates, rest, now), rest.shop, rest.gone
        coming = earlier.only(lambda key, _: key not in facts)
        ahead = coming.only(lambda _, row: (row.start or 0) >= now)
        ends = {key: Reported(end) for key, end in rest.ends.items()}
        known = Known(ends, running_waits(shop, coming, now), [(0, own) for own in rest.set_ups], facts)
        pins = {key: pin for key, pin in pins.items() if key not in rest.lapsed}
    if pins or has_reports:
        check_fixed_starts(compile_shop(shop), facts)
    with located(given.source):
        history = (GeneralHistory if needs_a_general_plan(shop) else History)(
            shop, ahead, known, now, horizon
        )
    marks: dict[Key, dict[str, Any]] = {key: {"pin": pin} for key, pin in pins.items()}
    for key in history.interrupted():
        marks.setdefault(key, {})["interrupted"] = True
    for key, end in known.waits.items():
        marks.setdefault(key, {})["not_before"] = stated_end(problem.clock, end)
    marks |= {key: fact.row(key) | {"actual_end": None, "option": None} for key, fact in facts.items()}

    def with_account(final: Solution) -> Solution:
        rows, set_ups = _marked(final, marks), history.set_ups if gone is None else gone
        return {"operations": rows, "replanned": account(problem, earlier, rows, now, horizon, set_ups)}

    return Situation(
        history.restated(), None if given.earlier is None else coming, notes + history.notes(), with_account
    )


def _marked(solution: Solution, marks: dict[Key, Any]) -> list[dict[str, Any]]:
    return [row | marks.get((row["job"], row["step"]), {}) for row in solution["operations"]]


def _notes(problem: Shop, estimates: Estimates, rest: Remainder, now: Exact) -> list[Note]:
    jobs, machines = {job.name: job for job in problem.jobs}, {own.name for own in rest.shop.machines}
    running = {key: fact for key, fact in estimates.facts.items() if not fact.is_finished}
    groups: dict[str, Iterable[Key]] = {
        "has not begun, though its fixed start has passed, and was planned anew": rest.lapsed,
        "is under way on a machine that is not reported, and was given a free one": estimates.guessed,
        "is reported to begin after --now": (key for key, fact in running.items() if fact.start > now),
        "is under way on a machine that the shop does not have, and so holds none": (
            key for key, fact in running.items() if fact.machine and fact.machine not in machines
        ),
    }
    named = {
        fate: [f"job {shown(name)} {jobs[name].step_name(step)}" for name, step in own]
        for fate, own in groups.items()
    }
    return [
        Note(f"work that {fate}: {some(own, _MOST_NAMED)}", "warning") for fate, own in named.items() if own
    ]
