"""The rows of operations in a plan's table, which the scheduling models read alike."""

from typing import Any

from jaxopt_cells.files.plans.table import Names, PlanRow
from jaxopt_cells.models.scheduling.routes import Routes


def times_in(row: PlanRow) -> dict[str, Any]:
    return {key: row.value(key, row.table.must_be_whole) for key in ("start", "end")}


class OperationRows:
    def __init__(self, routes: Routes) -> None:
        steps = [step for route in routes.values() for step in route]
        self._routes, self.jobs = routes, Names(routes)
        self._step_names = Names(step.name for step in steps)
        self._machines = Names(machine for step in steps for machine in step.machines)
        self._all_have_machines = all(all(step.machines) for step in steps)

    def read(self, row: PlanRow) -> dict[str, Any]:
        """All but the times."""
        job, name = row.name("job", self.jobs, needed=True), row.name("name", self._step_names)
        step = self._step(row, job, name)
        row.stands_for((job, step))
        machine = row.name("machine", self._machines, row.table.must_be_whole and self._all_have_machines)
        return {"job": job, "step": step, "machine": machine} | ({"name": name} if name else {})

    def _step(self, row: PlanRow, job: str, name: str | None) -> int:
        """Its place in the job. A table of a person's own may give its name instead."""
        names = [step.name for step in self._routes.get(job, ())]
        if "step" not in row.cells:
            return names.index(name) + 1 if name and name in names else row.count("step", needed=True)
        text = row.name("step", self._step_names)
        is_a_place = text.isdecimal() and len(text) < 10 and 1 <= int(text) <= len(names)
        return names.index(text) + 1 if text in names and not (name or is_a_place) else row.count("step")
