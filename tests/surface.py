"""The public surface as plain data. `python -m tests.surface` prints it, to pin a release."""

import dataclasses
import inspect
import typing

import typer
from pydantic import BaseModel

import jaxopt_cells as jc
from jaxopt_cells.api.objective import BatchedObjective
from jaxopt_cells.api.outcome import Outcome
from jaxopt_cells.cli import app
from jaxopt_cells.designer.result import Design
from jaxopt_cells.models.registry import all_forms
from jaxopt_cells.studies.tuning import Tuning

RETURNED = {
    "batched_objective()": BatchedObjective,
    "design()": Design,
    "simulate()": Outcome,
    "tune()": Tuning,
}
"""Classes that users get without importing them."""


def arguments(function):
    """Each argument's place if it can be given by place, whether it can be named, and its default."""
    found = {}
    for place, own in enumerate(inspect.signature(function).parameters.values()):
        found[own.name] = {
            "required": own.default is own.empty and own.kind != own.VAR_KEYWORD,
            "place": place + 1 if own.kind in (own.POSITIONAL_ONLY, own.POSITIONAL_OR_KEYWORD) else None,
            "named": own.kind != own.POSITIONAL_ONLY,
            "default": None if own.default is own.empty else repr(own.default),
        }
    found.pop("self", None)
    return found


def records_in(annotation):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in typing.get_args(annotation):
        yield from records_in(inner)


def fields(record):
    """The keys of a record, and those of the records inside it."""
    found = {}
    for name, field in record.model_fields.items():
        found[name] = {"required": field.is_required(), "alias": field.alias}
        for inner in records_in(field.annotation):
            found[name].setdefault("keys", {}).update(fields(inner))
    return found


def attributes(owner):
    inherited = dir(BaseModel) if issubclass(owner, BaseModel) else dir(ValueError)
    names = [name for name in dir(owner) if not name.startswith("_") and name not in inherited]
    found = {
        name: arguments(member) if inspect.isroutine(member := getattr(owner, name)) else {}
        for name in names
        if not name.startswith("model_")
    }
    if issubclass(owner, BaseModel):
        return found | fields(owner)
    if dataclasses.is_dataclass(owner):
        found |= {field.name: {} for field in dataclasses.fields(owner) if not field.name.startswith("_")}
    return found


def exports(module):
    found = {}
    for name in module.__all__:
        member = getattr(module, name)
        if inspect.ismodule(member):
            found[name] = exports(member)
        elif not inspect.isclass(member):
            found[name] = arguments(member)
        else:
            found[name] = attributes(member)
            if dataclasses.is_dataclass(member) and name != "Simulation":  # which only `simulate` makes
                found[name]["__init__"] = arguments(member)
    return found


def commands():
    return {
        name: {
            word if word.startswith("-") else f"#{place + 1}": {"required": option.required}
            for place, option in enumerate(command.params)
            for word in option.opts
        }
        for name, command in typer.main.get_command(app).commands.items()
    }


def surface():
    models = {
        model.name: {
            "algorithms": {
                name: fields(algorithm.settings)
                for name, algorithm in getattr(model, "algorithms", {}).items()
            },
            "size": fields(model.size),
            "formats": {form.ending: {} for form in model.formats},
        }
        for model in all_forms()
    }
    returned = {call: attributes(owner) for call, owner in RETURNED.items()}
    return {"python": exports(jc) | returned, "commands": commands(), "models": models}


def lines(tree, path=""):
    """One line for each name, which ends in the facts about it."""
    facts = [f"{key}={value}" for key, value in tree.items() if value and not isinstance(value, dict)]
    own = [" ".join([path, *facts])] if path else []
    inner = {key: value for key, value in tree.items() if isinstance(value, dict)}
    return own + [line for key, value in inner.items() for line in lines(value, f"{path}/{key}")]


if __name__ == "__main__":
    print(*lines(surface()), sep="\n")
