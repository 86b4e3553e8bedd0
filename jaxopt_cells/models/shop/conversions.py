"""From job shops and flexible shops to shops, and back."""

from collections.abc import Sequence
from typing import Any

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.ticks import plain
from jaxopt_cells.models.agv_shop.formats import read_fjs_with_setups
from jaxopt_cells.models.agv_shop.problem import AgvShop
from jaxopt_cells.models.job_shop.problem import JobShop
from jaxopt_cells.models.record import Conversion
from jaxopt_cells.models.shop.assemblies import with_assemblies
from jaxopt_cells.models.shop.compiled import CompiledShop, Mode, Order, Primitive
from jaxopt_cells.models.shop.compiler import compile_shop
from jaxopt_cells.models.shop.fields import RULES
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.models.shop.reports import ROLES as PROGRESS_ROLES
from jaxopt_cells.models.shop.reports import is_under_way
from jaxopt_cells.models.shop.spread import fuzzy_numbers, states_randomness

OF_A_JOB_SHOP = frozenset({Primitive.ASSEMBLIES})
OF_A_FLEXIBLE_SHOP = frozenset({Primitive.MODES})
_UNCERTAIN = ("cv", "low", "high", "plateau_end", "normal_sigma", "bell_width", "bell_slope", "mtbf", "mttr")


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


def _job(order: Order, operations: list[dict[str, Any]]) -> dict[str, Any]:
    return {"name": order.name, "release": plain(order.release), "operations": operations}


def _option(mode: Mode) -> dict[str, Any]:
    return {"machine": mode.machine, "time": plain(mode.time)}


def to_job_shop(shop: CompiledShop) -> JobShop:
    products, station = [order for order in shop.orders if order.after], shop.assembly_station
    product_of = {name: product.name for product in products for name in product.after}
    return JobShop(
        assembly_stations=shop.resources.machines[station].count if station else 1,
        products=[{"name": own.name, "assembly_time": plain(own.steps[0].modes[0].time)} for own in products],
        jobs=[
            _job(order, [_option(step.modes[0]) for step in order.steps])
            | {"product": product_of.get(order.name)}
            for order in shop.orders
            if not order.after
        ],
    )


def to_flexible_shop(shop: CompiledShop) -> AgvShop:
    return AgvShop(
        jobs=[
            _job(order, [{"options": list(map(_option, step.modes))} for step in order.steps])
            for order in shop.orders
        ]
    )


def _lost(problem: Shop, kept: frozenset[Primitive]) -> dict[str, Sequence[str]]:
    """In words, each with the roles that state it."""
    if any(job.lots > 1 for job in problem.jobs):
        return {"the lots": ("lots",)}
    if is_under_way(problem):
        return {"reported progress": (*PROGRESS_ROLES, "bookings")}
    lacking = compile_shop(problem).primitives - kept - {Primitive.CRITERION}
    lost: dict[str, Sequence[str]] = {
        own.value: [role for rule in RULES for role in rule.roles.get(own, ())]
        for own in Primitive
        if own in lacking
    }
    return lost | (
        {"uncertain times": _UNCERTAIN} if states_randomness(problem) or fuzzy_numbers(problem) else {}
    )


NARROWS = {
    "job-shop": Conversion(
        lambda problem: to_job_shop(compile_shop(problem)),
        lambda problem: _lost(problem, OF_A_JOB_SHOP),
        implied_by=("assembly_time", "assembly_stations"),
    ),
    "agv-shop": Conversion(
        lambda problem: to_flexible_shop(compile_shop(problem)),
        lambda problem: _lost(problem, OF_A_FLEXIBLE_SHOP),
    ),
}
