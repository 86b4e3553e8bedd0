"""From the keys of a shop to its primitives, rule by rule."""

import threading
from itertools import chain
from typing import Any

import cachetools

from jaxopt_cells.core.errors import InputError, located, shown
from jaxopt_cells.core.garbage import uncollected
from jaxopt_cells.core.ticks import exact
from jaxopt_cells.models.shop.compiled import CompiledShop, Order, Resource, Resources, Step
from jaxopt_cells.models.shop.fields import RULES, Fields, Job, resources_of, tools_of, weights_of
from jaxopt_cells.models.shop.past import past_of
from jaxopt_cells.models.shop.rules.rule import KeyFault


def _functions(level: str) -> list[Any]:
    return [function for rule in RULES if (function := getattr(rule, level))]


_FOR_JOBS = _functions("job")


def _for_operations(problem: Fields) -> list[Any]:
    """A shop pays only for the rules that it uses."""
    operations = [operation for job in problem.jobs for operation in job.operations]
    options = (option for operation in operations for option in operation.options)
    records = chain(problem.machines, problem.jobs, operations, options)
    stated = set[str]().union(*(record.__pydantic_fields_set__ for record in records))
    return [
        rule.operation
        for rule in RULES
        if rule.operation and (not rule.only_with or stated.intersection(rule.only_with))
    ]


def place_of(number: int, name: str, step: int | None = None) -> str:
    """Of a job or an operation, for a message. Both count from 1."""
    return f"jobs #{number} {shown(name)}" + (f", operations #{step}" if step else "")


def compile_resources(problem: Fields) -> Resources:
    resources = Resources()
    resources.machines, resources.workers = (
        {name: Resource(name) for name in own} for own in resources_of(problem)
    )
    resources.tools = {
        name: Resource(name) for name in tools_of(problem, resources.machines | resources.workers)
    }
    for name in (name for name in resources.tools if name in resources.workers):
        raise InputError(f"tools: {shown(name)} is also the name of a worker")
    for function in _functions("shop"):
        function(problem, resources)
    for key, levels in (
        ("machines", ("resource", "machine")),
        ("workers", ("resource",)),
        ("tools", ("resource",)),
    ):
        functions = [function for level in levels for function in _functions(level)]
        for number, keys in enumerate(getattr(problem, key), 1):
            with located(f"{key} #{number} {shown(keys.name)}"):
                for function in functions:
                    function(keys, getattr(resources, key)[keys.name], resources)
    for function in _functions("links"):
        function(problem, resources)
    return resources


def compile_shop(problem: Fields) -> CompiledShop:
    """A solve asks for the same shop several times, so nobody may change what this returns."""
    return _compiled(problem)[0]


@cachetools.cached(cachetools.LRUCache(2), key=id, lock=threading.Lock())
@uncollected()
def _compiled(problem: Fields) -> tuple[CompiledShop, Fields]:
    """Also the problem itself, so that its id stays its own."""
    assert all(job.lots == 1 for job in problem.jobs), "lots must have been given their own steps"
    resources = compile_resources(problem)
    functions = _for_operations(problem)
    orders = [_order(number, job, resources, functions) for number, job in enumerate(problem.jobs, 1)]
    weights = {term: exact(weight) for term, weight in weights_of(problem).items()}
    shop = CompiledShop(
        resources, orders, weights, past_of(problem) is not None, problem.criterion is not None
    )
    for step in shop.steps() if problem.calendars else ():
        if len(step.modes) > 1:  # one stays, so that validation can say why none will do
            possible = [mode for mode in step.modes if not resources.objection(step, mode)]
            step.modes = possible or step.modes[:1]
    return shop, problem


def _order(number: int, job: Job, resources: Resources, for_operations: list[Any]) -> Order:
    order, step = Order(job.name, [operation.name for operation in job.operations]), None
    try:
        for function in _FOR_JOBS:
            function(job, order, resources)
        for operation in job.operations:
            step = Step()
            for function in for_operations:
                function(operation, step, order, resources)
            order.steps.append(step)
    except InputError as error:
        place = place_of(number, job.name, None if step is None else len(order.steps) + 1)
        raise InputError(f"{place}{', ' if isinstance(error, KeyFault) else ': '}{error}") from None
    return order
