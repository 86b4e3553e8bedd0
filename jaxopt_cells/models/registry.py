"""The models by name. A new model is a folder with a `model.py`, and one line here."""

from importlib import import_module

from jaxopt_cells.core.errors import InputError, shown, unknown
from jaxopt_cells.core.schema import Problem
from jaxopt_cells.models.record import Form, Model

_RECORDS = {
    "job-shop": "job_shop.model",
    "colouring": "shop_graphs",
    "layout": "layout.model",
    "cell-formation": "cell_formation.model",
    "flow-shop": "flow_shop.model",
    "agv-shop": "agv_shop.model",
    "shop": "shop.model",
}
"""The module that has each model's `MODEL`. It is imported when the model is first asked for."""
_DESIGNED = {"plant": "plant.form"}
"""The module that has the `FORM` of each problem which is not solved, but stated as several others."""


def form_named(name: object) -> Form:
    if not isinstance(name, str) or name not in _RECORDS | _DESIGNED:
        raise InputError(unknown("model", name, _RECORDS | _DESIGNED))
    if name in _DESIGNED:
        return import_module(f"jaxopt_cells.models.{_DESIGNED[name]}").FORM
    return import_module(f"jaxopt_cells.models.{_RECORDS[name]}").MODEL


def model_named(name: object) -> Model:
    if not isinstance(form := form_named(name), Model):
        raise InputError(
            f"a {name} is for `design`, which writes each of its stages as a problem that can be solved, "
            "checked and simulated"
        )
    return form


def form_stated(name: object, chosen: Form | None) -> Form:
    """The form that a file names, which must be the one that the user has `chosen` or one it adopts."""
    named = form_named(name)
    if chosen and chosen is not named and named.name not in chosen.adopts:
        raise InputError(f"the file says {shown(named.name)}, not {shown(chosen.name)}")
    return named


def adopted(problem: Problem, chosen: Form | None) -> Problem:
    """The problem as one of the model that the user has `chosen`, which `form_stated` has allowed."""
    return (
        problem if chosen is None or chosen.name == problem.model else chosen.adopts[problem.model](problem)
    )


def form_of(problem: object) -> Form:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a problem, such as read(path) returns, not {type(problem).__name__}")
    return form_named(problem.model)


def model_of(problem: object) -> Model:
    return model_named(form_of(problem).name)


def all_forms() -> list[Form]:
    return [form_named(name) for name in _RECORDS | _DESIGNED]


def all_models() -> list[Model]:
    return [model_named(name) for name in _RECORDS]


def model_with_objective() -> Model:
    """The one that `--objective` implies."""
    return next(model for model in all_models() if model.with_objective)


def model_that_reads(name: str) -> Form:
    """The one whose reader takes this model's tables, unless a workbook names the model itself."""
    return next((model for model in all_models() if name in model.narrows), form_named(name))


def model_that_replans() -> Model:
    """The one that `--now` is for."""
    return next(model for model in all_models() if model.replan)
