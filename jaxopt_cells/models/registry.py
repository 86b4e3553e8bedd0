"""The models by name. A new model is a folder with a `model.py`, and one line here."""

from importlib import import_module

from jaxopt_cells.core.errors import InputError, shown, unknown
from jaxopt_cells.core.schema import Problem
from jaxopt_cells.models.record import Model

_FOLDERS = {
    "job-shop": "job_shop",
    "colouring": "colouring",
    "layout": "layout",
    "cell-formation": "cell_formation",
    "flow-shop": "flow_shop",
    "agv-shop": "agv_shop",
}


def model_named(name: object) -> Model:
    if not isinstance(name, str) or name not in _FOLDERS:
        raise InputError(unknown("model", name, _FOLDERS))
    return import_module(f"jaxopt_cells.models.{_FOLDERS[name]}.model").MODEL


def model_stated(name: object, chosen: Model | None) -> Model:
    """The model that a file names, which must be the one that the user has `chosen`, if any."""
    named = model_named(name)
    if chosen and chosen is not named:
        raise InputError(f"the file says {shown(named.name)}, not {shown(chosen.name)}")
    return named


def model_of(problem: object) -> Model:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a problem, such as read(path) returns, not {type(problem).__name__}")
    return model_named(problem.model)


def all_models() -> list[Model]:
    return [model_named(name) for name in _FOLDERS]
