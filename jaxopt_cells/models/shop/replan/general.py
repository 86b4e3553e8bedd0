"""Going on from an earlier plan under the general rules. Begun and frozen work stays as fixed work."""

from fractions import Fraction
from typing import Any

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.notes import Note
from jaxopt_cells.core.ticks import exact
from jaxopt_cells.models.shop.clock import Exact
from jaxopt_cells.models.shop.general.data import GeneralData
from jaxopt_cells.models.shop.general.drafts import Draft, least_end
from jaxopt_cells.models.shop.general.first_plans import wishes_of
from jaxopt_cells.models.shop.general.insertion import Inserter, Wish
from jaxopt_cells.models.shop.general.plan import Slot
from jaxopt_cells.models.shop.past import Past
from jaxopt_cells.models.shop.problem import Shop, ShopUnderWay
from jaxopt_cells.models.shop.replan.earlier import Earlier, is_same_time
from jaxopt_cells.models.shop.replan.known import Known
from jaxopt_cells.models.shop.rules.pins import Fixed, FixedOption
from jaxopt_cells.models.shop.timetable import name_of, step_of
from jaxopt_cells.views.wording import some

_MOST_NAMED = 5


def _starts(problem: Shop, earlier: Earlier) -> list[Exact]:
    """Those that are not a whole number of the problem's ticks, beyond the rounding of a float."""
    tick = GeneralData(problem).ticks.length
    return [time for time in earlier.times() if not is_same_time(round(Fraction(time) / tick) * tick, time)]


def general_data(problem: Shop, earlier: Earlier) -> GeneralData:
    return GeneralData(problem, _starts(problem, earlier))


def repaired_draft(data: GeneralData, earlier: Earlier) -> Draft:
    inserter = Inserter(data)
    inserter.follow(wishes_of(data, earlier.rows.items()))
    return inserter.draft()


class GeneralHistory:
    """As `History`. A node is taken as fixed while it is tried at its earlier start."""

    def __init__(self, problem: Shop, earlier: Earlier, known: Known, now: Exact, horizon: Exact) -> None:
        self._problem, self._now, self._horizon, self._known = problem, now, horizon, known
        self.set_ups = [
            own for own in dict.fromkeys(own for _, own in known.set_ups) if own.end > 0 or known.begun
        ]
        past = Past(set_ups=self.set_ups, ends={key: own.end for key, own in known.ends.items()})
        self._data = data = GeneralData(
            ShopUnderWay.of(problem, past), [*_starts(problem, earlier), now, horizon]
        )
        self._inserter, self._wishes = Inserter(data), wishes_of(data, earlier.rows.items())
        self._interrupted: list[int] = []
        self._slipped: list[int] = []
        self._anew: list[int] = []
        self._kept: set[int] = set()
        self._prepared: list[tuple[str, int, int]] = []
        for node in data.fixed:
            self._wishes[node] = self._wishes.get(node, Wish())._replace(start=data.release[node])
        for node, row in ((node, earlier.rows.get(step_of(data, node))) for node in self._wishes):
            if row and node not in data.fixed and exact(row.start or 0) < horizon:
                self._refuse_what_cannot_stay(node, row)
        self._follow_the_plan()

    def _refuse_what_cannot_stay(self, node: int, row: Any) -> None:
        name = name_of(self._data, node)
        if row.start < 0:
            raise InputError(
                f"{name} began before the problem's time 0; let its clock start earlier, as with --begin"
            )
        if self._wishes[node].option is None and row.machine is not None:
            raise InputError(
                f"{name} stays on resources that the problem no longer offers it; "
                "keep those in the problem, and close them from the time that they went"
            )

    def _follow_the_plan(self) -> None:
        data, wishes = self._data, self._wishes
        now, horizon = map(data.ticks.count, (self._now, self._horizon))

        facts = {node for node in data.fixed if step_of(data, node) in (self._known.begun or ())}

        def turn(node: int) -> tuple[int, bool, bool, int]:
            time = data.options[node][wishes[node].option or 0].time if node in wishes else 0
            return wishes.get(node, Wish()).start, node not in facts, time > 0, -time

        for node in filter(wishes.__contains__, data.in_order_by(turn)):
            wish, window = wishes[node], self._inserter.window_of(node)
            must_stay = wish.start < horizon or node in facts
            slot = self._at(node, wish.start) if window and window[0] <= wish.start else None
            if slot is None and window and wish.start < now and node not in data.fixed:
                data.fixed_ends.pop(node, None)
                later = min(
                    self._inserter.slots_for(node, wish, max(window[0], wish.start), 0, 0), default=None
                )
                slot = self._at(node, later[1].start) if later and later[1].start < now else None
                self._slipped += [node] if slot else []
            if slot and must_stay:
                self._kept.add(node)
            elif slot and self._known.begun is None and self._is_being_prepared(slot, now):
                self._prepared.append((*step_of(data, node), slot.unit))
            elif must_stay:
                self._anew.append(node)

    def _at(self, node: int, start: int) -> Slot | None:
        data, plan, wish = self._data, self._inserter.plan, self._wishes[node]
        was_fixed, release, may_pause = node in data.fixed, data.release[node], data.pausable[node]
        data.fixed.add(node)
        data.release[node] = start
        for pauses in (may_pause, True) if start < data.ticks.count(self._horizon) else (may_pause,):
            data.pausable[node] = pauses
            best = min(self._inserter.slots_for(node, wish, start, 0, 0), default=None)
            if (
                best
                and best[1].end >= least_end(data, plan.slots, node, best[1].option)
                and plan.put(node, best[1])
            ):
                self._interrupted += [node] if data.pausable[node] != may_pause else []
                return best[1]
        data.release[node], data.pausable[node] = release, may_pause
        data.fixed -= set() if was_fixed else {node}
        return None

    def _is_being_prepared(self, slot: Slot, now: int) -> bool:
        """Whether its changeover would be too late for its start if it began only now."""
        if not slot.unit:
            return False
        *_, before, own = self._inserter.plan.loads_between(slot.unit, -1, slot.start + 1)
        if own.attendance:
            return own.attendance.first < now
        calendar = self._data.changeover_calendar(slot.unit, None)
        return bool(own.setup) and before.hold < now and calendar.work(now, own.setup)[1] > slot.start

    def interrupted(self) -> set[tuple[str, int]]:
        return {step_of(self._data, node) for node in self._interrupted}

    def restated(self) -> Shop:
        data, slots, jobs = self._data, self._inserter.plan.slots, []
        draft, ends = Draft(data, slots), {}
        for job, order in zip(self._problem.jobs, data.jobs, strict=True):
            operations = list(job.operations)
            for place, node in enumerate(order.nodes):
                if node in self._kept and (slot := slots[node]):
                    row = draft.row(node, slot)
                    pins: dict[str, Any] = {key: row[key] for key in Fixed.model_fields} | {
                        "start": self._data.exactly(slot.start)
                    }
                    fixed = FixedOption.model_construct(**pins, option=row["option"])
                    operations[place] = operations[place].model_copy(
                        update={"fixed": fixed, "pausable": data.pausable[node]}
                    )
                    if node in data.fixed_ends:
                        ends[job.name, place + 1] = self._data.exactly(slot.end)
            jobs.append(job.model_copy(update={"operations": tuple(operations)}))
        past = Past(
            self._now,
            horizon=self._horizon,
            set_ups=self.set_ups,
            not_before=self._known.waits,
            ends=ends,
            prepared=self._prepared,
        )
        return ShopUnderWay.of(self._problem.model_copy(update={"jobs": tuple(jobs)}), past)

    def notes(self) -> list[Note]:
        groups = {
            "began later than planned, since what came before now takes longer": self._slipped,
            "could not start as planned, and was planned anew": self._anew,
            "may not pause, but is caught by closed time, and so is interrupted": self._interrupted,
        }
        return [
            Note(
                f"work that {fate}: {some([name_of(self._data, node) for node in nodes], _MOST_NAMED)}",
                "warning",
            )
            for fate, nodes in groups.items()
            if nodes
        ]
