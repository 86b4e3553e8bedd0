"""Each unit of a machine has the open time for each of its changeovers."""

from collections import defaultdict
from collections.abc import Iterable

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.models.shop.check.inspection import Inspection, is_earlier
from jaxopt_cells.models.shop.check.rows import Changeover, StatedSetUp, Task
from jaxopt_cells.models.shop.clock import Exact
from jaxopt_cells.models.shop.past import SetUp
from jaxopt_cells.models.shop.rules.changeovers import ANY_FAMILY


class Changeovers:
    def __init__(self, plan: Inspection, set_ups: Iterable[SetUp | StatedSetUp]) -> None:
        """The `set_ups` are those that work which is gone has left behind."""
        self._plan = plan
        self._set_ups: dict[tuple[str, int], list[SetUp | StatedSetUp]] = defaultdict(list)
        for own in sorted(set_ups, key=lambda own: own.end, reverse=True):
            self._set_ups[own.machine, own.unit].append(own)
        self._setups: dict[tuple[str | None, str | None, str], Exact] = {}
        for setup in plan.problem.setups:
            self._setups.setdefault((setup.machine, setup.from_, setup.to), exact(setup.time))

    def checked(self, machine: str, unit: int, queue: list[Task]) -> list[Changeover]:
        found, family = [], self._plan.machines[machine].family
        free: Exact = 0
        set_ups = self._set_ups[machine, unit]
        for task in queue:
            while set_ups and not is_earlier(task.start, exact(set_ups[-1].end)):
                family, free = set_ups[-1].family, max(free, exact(set_ups.pop().end))
            if (time := self._setup(machine, family, task.family)) and not is_earlier(task.start, free):
                room = self._plan.open_time(machine, None).between(free, task.start)
                if is_earlier(task.start + room, task.start + time):
                    self._plan.faults.add(
                        f"{task.row} needs a changeover of {plain(time)} on machine {shown(machine)}, "
                        f"which has only {plain(room)} of open time before it",
                        task.row.key,
                    )
                found.append(Changeover(task, family, free, time))
            family, free = task.family, task.end
        return found

    def _setup(self, machine: str, before: str | None, family: str | None) -> Exact:
        for where in (machine, None):
            for origin in (before, ANY_FAMILY) if before != family else (before,):
                if (time := self._setups.get((where, origin, family or ""))) is not None:
                    return time
        return 0
