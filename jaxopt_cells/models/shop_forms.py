"""The `shop` record, with the ways from job shops and flexible shops to shops and back.

A shop that is no more than one of those gets its search, which is far quicker on the makespan alone.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.schema import Solution
from jaxopt_cells.core.ticks import plain
from jaxopt_cells.models.agv_shop import model as agv_shop
from jaxopt_cells.models.agv_shop.formats import read_fjs_with_setups
from jaxopt_cells.models.agv_shop.problem import AgvShop
from jaxopt_cells.models.job_shop import model as job_shop
from jaxopt_cells.models.job_shop.problem import JobShop
from jaxopt_cells.models.record import Conversion, Model
from jaxopt_cells.models.shop import model as shop
from jaxopt_cells.models.shop.assemblies import with_assemblies
from jaxopt_cells.models.shop.clock import calendar_hours, hours_of, instant
from jaxopt_cells.models.shop.fields import Job, resources_of, weights_of
from jaxopt_cells.models.shop.hedging.opening import under_any_criterion
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.models.shop.spread import fuzzy_numbers, states_randomness
from jaxopt_cells.models.shop.ways import duration_of
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import Opening, Task


def from_job_shop(problem: JobShop) -> Shop:
    fields = {"jobs": [job.model_dump(exclude={"product"}) for job in problem.jobs]}
    times = {product.name: product.assembly_time for product in problem.products}
    product_of = {job.name: job.product for job in problem.jobs}
    return Shop(**with_assemblies(fields, times, product_of, problem.assembly_stations))


def from_fjs(text: str) -> Shop:
    """Changeovers from operation to operation may follow the jobs. Each operation is then a family."""
    flexible, changeovers = read_fjs_with_setups(text)
    if not changeovers:
        return from_agv_shop(flexible)
    jobs = [job.model_dump(include={"name", "operations"}) for job in flexible.jobs]
    families = []
    for job in jobs:
        for step, operation in enumerate(job["operations"], 1):
            operation["family"] = f"{job['name']}.{step}"
            families.append(operation["family"])
    setups = [
        {"machine": machine, "from": families[before], "to": families[after], "time": time}
        for (machine, before, after), time in changeovers.items()
    ]
    return Shop(jobs=jobs, setups=setups)


def from_agv_shop(problem: AgvShop) -> Shop:
    if problem.vehicles or problem.objective != "makespan":
        lacking = "vehicles" if problem.vehicles else f'the objective "{problem.objective}"'
        raise InputError(f"this agv-shop problem has {lacking}, which a shop cannot state")
    return Shop(jobs=[job.model_dump(include={"name", "release", "operations"}) for job in problem.jobs])


@dataclass(frozen=True)
class _PlainForm:
    model: Model
    problem: Any
    stations: str | None
    """The machine that the assemblies are on."""

    def shop_solution(self, solution: Solution) -> Solution:
        assemblies = [
            {"job": row["product"], "step": 1, "machine": self.stations, "unit": row["station"]}
            | {"start": row["start"], "end": row["end"]}
            for row in solution.get("assemblies", ())
        ]
        return {"operations": solution["operations"] + assemblies}

    def own_solution(self, solution: Solution) -> Solution:
        rows = solution["operations"]
        assemblies = [row for row in rows if row["machine"] == self.stations]
        return {
            "operations": [row for row in rows if row["machine"] != self.stations],
            "assemblies": [
                row | {"product": row["job"], "station": row.get("unit") or 1} for row in assemblies
            ],
            "legs": [],
        }


_UNCERTAIN = ("cv", "low", "high", "plateau_end", "normal_sigma", "bell_width", "bell_slope", "mtbf", "mttr")
Losses = dict[str, Sequence[str]]


def _beyond_both(problem: Shop) -> Losses:
    """The rules that neither a job shop nor a flexible shop has. Its times count as their means."""
    calendars, machines = calendar_hours(problem), resources_of(problem)[0]
    steps = [operation for job in problem.jobs for operation in job.operations]
    used = {
        way.machine for job in problem.jobs if not job.after for step in job.operations for way in step.ways
    }
    branched = (job for job in problem.jobs if any(step.after is not None for step in job.operations))
    rules = {
        ("the due dates", "due"): weights_of(problem) != {"makespan": 1},
        ("the deadlines", "deadline"): any(job.deadline is not None for job in problem.jobs),
        ("the changeovers", "setups"): any(setup.time for setup in problem.setups),
        ("shifts and closed time", "shifts", "breaks", "closed", "calendar", "start", "end", "days"): any(
            any(hours_of(problem.clock, calendars, machine)) for machine in problem.machines
        ),
        ("the counts of machines", "count"): any(machines[name].count > 1 for name in used),
        ("the workers", "worker"): any(way.worker for step in steps for way in step.ways),
        ("the waits", "wait"): any(step.wait for step in steps),
        ("fixed work", "fixed_start", "fixed_machine", "fixed_unit"): any(step.fixed for step in steps),
        ("steps that are no chain", "after", "after_steps"): any(
            job.predecessors(step) != ([step - 1] if step > 1 else [])
            for job in branched
            for step in range(1, len(job.operations) + 1)
        ),
    }
    return {name: roles for (name, *roles), holds in rules.items() if holds}


def _beyond_a_job_shop(problem: Shop) -> Losses:
    lost = _beyond_both(problem)
    if any(step.options for job in problem.jobs for step in job.operations):
        lost["a choice of machines"] = ("alternative", "group")
    if not _are_assemblies(problem):
        lost["orders that follow others"] = ("after", "parent", "bom")
    return lost


def _beyond_a_flexible_shop(problem: Shop) -> Losses:
    follows = any(job.after for job in problem.jobs)
    return _beyond_both(problem) | (
        {"orders that follow others": ("after", "parent", "bom", "assembly_time")} if follows else {}
    )


def _uncertainty(problem: Shop) -> Losses:
    return {"uncertain times": _UNCERTAIN} if states_randomness(problem) or fuzzy_numbers(problem) else {}


def _plain_job(problem: Shop, job: Job, operations: list[Any]) -> dict[str, Any]:
    return {
        "name": job.name,
        "release": plain(max(instant(problem.clock, job.release), 0)),
        "operations": operations,
    }


def _plain_way(job: Job, way: Any) -> dict[str, Any]:
    return {"machine": way.machine, "time": plain(duration_of(job, way))}


def _stations(problem: Shop) -> str | None:
    """The machine that the assemblies are on."""
    return next((job.operations[0].machine for job in problem.jobs if job.after), None)


def to_job_shop(problem: Shop) -> JobShop:
    products, stations = [job for job in problem.jobs if job.after], _stations(problem)
    product_of = {name: product.name for product in products for name in product.after}
    return JobShop(
        assembly_stations=resources_of(problem)[0][stations].count if stations else 1,
        products=[
            {"name": job.name, "assembly_time": plain(duration_of(job, job.operations[0]))}
            for job in products
        ],
        jobs=[
            _plain_job(problem, job, [_plain_way(job, step) for step in job.operations])
            | {"product": product_of.get(job.name)}
            for job in problem.jobs
            if not job.after
        ],
    )


def to_agv_shop(problem: Shop) -> AgvShop:
    def steps(job: Job) -> list[dict[str, Any]]:
        return [{"options": [_plain_way(job, way) for way in step.ways]} for step in job.operations]

    return AgvShop(jobs=[_plain_job(problem, job, steps(job)) for job in problem.jobs])


def _plain_form(problem: Shop) -> _PlainForm | None:
    if problem._past:
        return None
    if not (lost := _beyond_a_job_shop(problem)):
        return _PlainForm(job_shop.MODEL, to_job_shop(problem), _stations(problem))
    if list(lost) == ["a choice of machines"] and not any(job.after for job in problem.jobs):
        return _PlainForm(agv_shop.MODEL, to_agv_shop(problem), None)
    return None


def _are_assemblies(problem: Shop) -> bool:
    """Whether each job that follows others is one step on a machine for that alone, after parts of
    its own.
    """
    products, stations = [job for job in problem.jobs if job.after], _stations(problem)
    steps = (step for job in problem.jobs if products and not job.after for step in job.operations)
    if any(way.machine == stations for step in steps for way in step.ways):
        return False
    uses = Counter(name for job in products for name in (job.name, *job.after))
    return max(uses.values(), default=1) == 1 and all(
        len(job.operations) == 1
        and stations is not None
        and job.operations[0].machine == stations
        and instant(problem.clock, job.release) <= 0
        for job in products
    )


def _open_auto(task: Task, found: Findings) -> Opening:
    try:
        form = _plain_form(task.problem)
    except InputError:  # it is beyond a limit of the plainer model
        form = None
    if form is None:
        return shop.MODEL.algorithms["auto"].opener(task, found)
    found.reword(form.shop_solution)
    start = task.start and form.own_solution(task.start)
    return form.model.algorithms["auto"].opener(replace(task, problem=form.problem, start=start), found)


MODEL = replace(
    shop.MODEL,
    algorithms={
        **shop.MODEL.algorithms,
        "auto": replace(
            shop.MODEL.algorithms["auto"], opener=under_any_criterion(_open_auto, uses_samples=True)
        ),
    },
    adopts={"job-shop": from_job_shop, "agv-shop": from_agv_shop},
    narrows={
        "job-shop": Conversion(
            to_job_shop,
            lambda problem: _beyond_a_job_shop(problem) | _uncertainty(problem),
            implied_by=("assembly_time", "assembly_stations"),
        ),
        "agv-shop": Conversion(
            to_agv_shop, lambda problem: _beyond_a_flexible_shop(problem) | _uncertainty(problem)
        ),
    },
    extends={".fjs": from_fjs},
)
