"""The calls that make a problem, or describe one without solving it."""

from typing import Any

from jaxopt_cells.api.searching import Limits
from jaxopt_cells.core.schema import Problem, parse
from jaxopt_cells.models.record import Bounds
from jaxopt_cells.models.registry import form_named, model_of


def bounds(problem: Problem) -> Bounds:
    """The bounds on the optimum that need no search, by name, under "lower" and "upper".

    Args:
        problem: Of any model.
    """
    return model_of(problem).bounds(problem)


def generate(model: str, /, *, seed: int = 0, **size: Any) -> Problem:
    """A random problem. `jaxopt-cells info` lists each model's size options.

    Args:
        model: Its name, such as "shop".
        seed: Any whole number from 0.
        **size: The options of its generator, such as `jobs=20`.
    """
    record = form_named(model)
    return record.generate(parse(record.size, size, "size option"), parse(Limits, {"seed": seed}).seed)
