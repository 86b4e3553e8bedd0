"""A shop by numbers, with the rules that tie steps together or share resources among them."""

import functools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from jaxopt_cells.core.schema import Number
from jaxopt_cells.core.ticks import exact
from jaxopt_cells.models.shop.calendars import Calendar
from jaxopt_cells.models.shop.clock import Exact
from jaxopt_cells.models.shop.compiled import CompiledShop, Mode, Place, Step
from jaxopt_cells.models.shop.compiler import compile_shop
from jaxopt_cells.models.shop.data import ShopData, at_worst
from jaxopt_cells.models.shop.hours import NEVER
from jaxopt_cells.models.shop.problem import Shop


class Extra(NamedTuple):
    """What an option has beyond its time and its units. A pool is a worker or a tool that is counted."""

    number: int
    pools: tuple[tuple[int, int], ...]
    """Each with the amount that it holds from its start to its end."""
    setter: int | None
    attended: int
    attended_calendar: Calendar
    first_pieces: int
    """The work after which its first pieces move on."""
    last_pieces: dict[int, int]
    """By each predecessor that transfers pieces: the work that the last of those take."""
    cost: Exact
    batch: Exact | None


class GeneralData(ShopData):
    """Its lists by node describe the operations only. Work that has begun is fixed, and holds its units."""

    def __init__(
        self, problem: Shop, other_times: Iterable[Exact] = (), shop: CompiledShop | None = None
    ) -> None:
        shop = shop or compile_shop(problem)
        super().__init__(problem, other_times, shop)
        self.first_free, resources, count = [0] * self.units, self.resources, self.ticks.count
        self.changeover = functools.lru_cache(2**18)(self._changeover)
        self.changeover_calendar = functools.cache(self._changeover_calendar)
        self.machine_of = {unit: name for name, units in self.machine_units.items() for unit in units}
        self.has_sequences = {name: self._has_sequences(name) for name in self.machine_units}
        modes = [mode for step in shop.steps() for mode in step.modes]
        names = [name for mode in modes for name in (*dict(mode.needs), mode.setter)]
        names += (changeover.worker for changeover in resources.changeovers.values())
        self.pool_numbers = {name: number for number, name in enumerate(dict.fromkeys(filter(None, names)))}
        self.pool_sizes = [resources.counted(name).count for name in self.pool_numbers]

        self.steps: dict[int, Step] = {}
        self.before: dict[int, list[int]] = {}
        """Within its job, as is `after`."""
        self.after: dict[int, list[int]] = {}
        for job, order in zip(self.jobs, shop.orders, strict=True):
            for node, step in zip(job.nodes, order.steps, strict=True):
                self.steps[node], self.after[node] = step, []
                self.before[node] = [job.nodes[number] for number in step.after]
                for other in self.before[node]:
                    self.after[other].append(node)
        steps = self.steps.items()
        self.lag = {node: count(step.lag) for node, step in steps}
        self.lag_calendar = {node: self._calendar(step.lag_hours) for node, step in steps if step.lag_hours}
        followed = [(node, step) for node, step in steps if self.after[node]]
        self.max_lag = {node: count(step.max_lag) for node, step in followed if step.max_lag is not None}
        self.blocks = {node for node, step in followed if step.blocks}
        self.transfers = {node for node, step in followed if step.transfer is not None}
        self.extras = {
            node: [
                self._extra(node, mode, place)
                for mode in step.modes
                for place in resources.usable_places(step, mode)
            ]
            for node, step in steps
        }
        self.sizes = [order.size for order in shop.orders]
        number = {order.name: job for job, order in enumerate(shop.orders)}
        self.jobs_before = [[number[name] for name in order.after] for order in shop.orders]
        self._prepared = {
            (self.jobs[number[name]].nodes[step - 1], unit) for name, step, unit in self.past.prepared
        }
        self.fixed_ends = {
            self.jobs[number[name]].nodes[step - 1]: count(end)
            for (name, step), end in self.past.ends.items()
        }

    def _times(self, shop: CompiledShop) -> Iterator[Exact]:
        yield from super()._times(shop)
        yield from {mode.attended for step in shop.steps() for mode in step.modes}
        for order, before, step in shop.ties():
            yield before.max_lag or 0
            if before.transfer is not None:
                yield from (_first_pieces(order.quantity, before, mode) for mode in before.modes)
                yield from (before.transfer * mode.time_each for mode in step.modes)
        self._quantities = [order.quantity for order in shop.orders]

    def _has_sequences(self, machine: str) -> bool:
        """Whether it matters which family follows which."""
        return any(where in (machine, None) for where in self._machines_of_changeovers)

    @functools.cached_property
    def _machines_of_changeovers(self) -> set[str | None]:
        return {key[0] for key, own in self._changeovers.items() if own.time or own.is_forbidden}

    def _changeover_calendar(self, unit: int, worker: str | None) -> Calendar:
        machine = self.machine_of[unit]
        return self._calendar(
            self.resources.hours(machine, worker, unit - self.machine_units[machine].start + 1)
        )

    def _extra(self, node: int, mode: Mode, place: Place) -> Extra:
        count, step = self.ticks.count, self.steps[node]
        pools = dict(mode.needs)
        if mode.worker in self.pool_numbers:
            pools[mode.worker] = pools.get(mode.worker, 0) + 1
        quantity = self._quantities[self.job_of[node]]
        transfers = ((other, self.steps[other].transfer) for other in self.before[node])
        return Extra(
            mode.number,
            tuple((self.pool_numbers[name], amount) for name, amount in pools.items() if mode.time),
            self.pool_numbers[mode.setter] if mode.setter else None,
            count(mode.attended),
            self._calendar(place.attended_hours),
            count(_first_pieces(quantity, step, mode)) if node in self.transfers else 0,
            {other: count(pieces * mode.time_each) for other, pieces in transfers if pieces},
            mode.cost,
            self.resources.machines[mode.machine].batch if mode.machine and mode.time else None,
        )

    def setup_from(self, node: int, unit: int) -> int:
        """No changeover for the node begins sooner."""
        return 0 if node in self.fixed or (node, unit) in self._prepared else self.now

    def passed_on(self, node: int, time: int) -> int:
        """When what leaves the node at this time has waited."""
        if node in self.lag_calendar and time < NEVER:
            return self.lag_calendar[node].work(time, self.lag[node])[1]
        return time + self.lag[node]

    def timed(self, node: int, option: int, ready: int, work: int) -> tuple[int, int, int]:
        """Its start, the end of its attended part and its end, if nothing else is in its way."""
        calendar, extra, may_pause = (
            self.options[node][option].needs.calendar,
            self.extras[node][option],
            self.pausable[node],
        )
        if extra.setter is None:
            start, end = calendar.work(ready, work, may_pause)
            return start, start, end
        hours = extra.attended_calendar.hours
        hopeless = max(ready, hours.last_date, calendar.hours.last_date) + 2 * hours.week
        while ready <= hopeless:
            start, unattended = extra.attended_calendar.work(ready, extra.attended, may_pause)
            if unattended >= NEVER:
                break
            if may_pause:
                return start, unattended, calendar.work(unattended, work - extra.attended)[1]
            if (ready := calendar.work(start, work, False)[0]) == start:
                return start, unattended, start + work
        return NEVER, NEVER, NEVER

    def first_pieces_done(self, node: int, option: int, unattended_from: int) -> int:
        extra = self.extras[node][option]
        return self.options[node][option].needs.calendar.work(
            unattended_from, extra.first_pieces - extra.attended
        )[1]

    def takes_turns(self, node: int) -> bool:
        return self.needs_units[node] and all(extra.batch is None for extra in self.extras[node])

    @functools.cached_property
    def usual_time(self) -> float:
        times = [time for node in self.steps if (time := self.least_time[node])]
        return sum(times) / len(times) if times else 1.0

    @functools.cached_property
    def tail(self) -> list[int]:
        """A step that may overlap the one before counts for nothing there."""
        tail, time = [0] * self.nodes, self.least_time
        for node in reversed(self.in_order):
            overlaps = node in self.transfers or (
                node not in self.steps and self.transfers.intersection(self.predecessors[node])
            )
            following = (tail[later] + (0 if overlaps else time[later]) for later in self.successors[node])
            tail[node] = self.wait[node] + max(following, default=0)
        return tail

    @functools.cached_property
    def calendars(self) -> set[Calendar]:
        """All by which anything is timed."""
        workers = {changeover.worker for changeover in self._changeovers.values()}
        units = (unit for unit, machine in self.machine_of.items() if self.has_sequences[machine])
        return {
            *(needs.calendar for own in self.options for _, needs in own),
            *(extra.attended_calendar for own in self.extras.values() for extra in own),
            *(self.changeover_calendar(unit, worker) for unit in units for worker in workers),
        }

    @functools.cached_property
    def last_date(self) -> int:
        return max(
            [*(own.hours.last_date for own in self.calendars), *self.release, *self.fixed_ends.values()]
        )

    @functools.cached_property
    def week(self) -> int:
        """Or 0 if nothing has shifts."""
        return max(calendar.hours.week for calendar in self.calendars)

    def serial_horizon(self) -> int:
        """If there is a plan, some best one ends by then."""
        setup = max(at_worst(calendar, self.longest_setup()) for calendar in self.calendars)
        attended = sum(
            max(at_worst(extra.attended_calendar, extra.attended) for extra in own) + setup
            for own in self.extras.values()
        )
        dues = [job.due or 0 for job in self.jobs] if "earliness" in self.weights else []
        return max([self.last_date, *dues]) + super().serial_horizon() + attended


def _first_pieces(quantity: Number, step: Step, mode: Mode) -> Exact:
    return mode.time - (exact(quantity) - (step.transfer or 0)) * mode.time_each
