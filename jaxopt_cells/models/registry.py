"""The models by name. A new model is a folder with a `model.py`, and one line here."""

from importlib import import_module

from jaxopt_cells.core.errors import InputError, shown, unknown
from jaxopt_cells.core.schema import Problem
from jaxopt_cells.models.record import Model

_RECORDS = {
    "job-shop": "job_shop.model",
    "colouring": "shop_graphs",
    "layout": "layout.model",
    "cell-formation": "cell_formation.model",
    "flow-shop": "flow_shop.model",
    "agv-shop": "agv_shop.model",
    "shop": "shop_forms",
}
"""The module that has each model's `MODEL`. It is imported when the model is first asked for."""


def model_named(name: object) -> Model:
    if not isinstance(name, str) or name not in _RECORDS:
        raise InputError(unknown("model", name, _RECORDS))
    return import_module(f"jaxopt_cells.models.{_RECORDS[name]}").MODEL


def model_stated(name: object, chosen: Model | None) -> Model:
    """The model that a file names, which must be the one that the user has `chosen` or one it adopts."""
    named = model_named(name)
    if chosen and chosen is not named and named.name not in chosen.adopts:
        raise InputError(f"the file says {shown(named.name)}, not {shown(chosen.name)}")
    return named


def adopted(problem: Problem, chosen: Model | None) -> Problem:
    """The problem as one of the model that the user has `chosen`, which `model_stated` has allowed."""
    return (
        problem if chosen is None or chosen.name == problem.model else chosen.adopts[problem.model](problem)
    )


def model_of(problem: object) -> Model:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a problem, such as read(path) returns, not {type(problem).__name__}")
    return model_named(problem.model)


def all_models() -> list[Model]:
    return [model_named(name) for name in _RECORDS]


def model_with_objective() -> Model:
    """The one that `--objective` implies."""
    return next(model for model in all_models() if model.with_objective)


def model_that_replans() -> Model:
    """The one that `--now` is for."""
    return next(model for model in all_models() if model.replan)
