"""A study as users state it, checked in full before any run starts."""

import itertools
import json
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import Field, JsonValue

from jaxopt_cells.api.read_options import ReadOptions
from jaxopt_cells.api.searching import algorithm_of
from jaxopt_cells.core.errors import InputError, located, shown, unknown
from jaxopt_cells.core.limits import MAX_RUNS, MAX_VARIANTS, refuse_above
from jaxopt_cells.core.schema import (
    Amount,
    Finite,
    Name,
    Record,
    Whole,
    parse,
    refuse_doubles,
    refuse_other_format,
)
from jaxopt_cells.files import toml_text
from jaxopt_cells.files.text import PathLike, read_text
from jaxopt_cells.models.registry import model_named
from jaxopt_cells.studies.instances import Instance, instances_of
from jaxopt_cells.studies.own_algorithm import Shipped, refuse_other_signature, shipped
from jaxopt_cells.studies.replays import Asked, crossed_requests

AnyStudy = PathLike | Mapping[str, Any]
Factors = dict[str, list[dict[str, Any]]]
"""Each factor's levels. A level is one or more settings."""


class Entry(Record):
    name: Name
    label: Name | None = None
    settings: dict[str, Any] = Field(default_factory=dict)
    function: Any = None


class _OwnSettings(Record):
    settings: dict[str, JsonValue]


class _Form(Record):
    format: Whole = 1
    problems: Any = ()
    model: Name | None = None
    reading: Name | None = None
    generate: tuple[dict[str, Any], ...] = ()
    best_known: dict[Name, Finite] = Field(default_factory=dict)
    seeds: tuple[Whole, ...] = Field((0,), min_length=1)
    time_limit: Amount | None = None
    iterations: Whole | None = Field(None, ge=0)
    evaluations: Whole | None = Field(None, ge=1)
    simulate: dict[str, Any] | None = None
    cores: Whole = Field(1, ge=1, le=4096)
    algorithms: tuple[Entry, ...] = Field((Entry(name="auto"),), min_length=1)


class Variant(NamedTuple):
    """An algorithm with one value for each setting."""

    label: str
    algorithm: str
    settings: dict[str, Any]
    function: Shipped | None = None

    @property
    def identity(self) -> str:
        return json.dumps(
            [self.algorithm, self.settings, self.function and self.function.digest], sort_keys=True
        )


@dataclass(frozen=True)
class Study:
    name: str
    instances: Sequence[Instance]
    entries: Sequence[Entry]
    seeds: Sequence[int]
    time_limit: float | None
    iterations: int | None
    cores: int
    best_known: Mapping[str, float]
    evaluations: int | None
    simulations: Sequence[Asked]

    def gains_from_a_gpu(self) -> bool:
        models = map(model_named, {instance.model for instance in self.instances})
        names = [entry.name for entry in self.entries if entry.function is None]
        return any(model.algorithms[name].runs_best_on == "gpu" for model in models for name in names)

    def variant(self, entry: Entry, levels: Sequence[Mapping[str, Any]]) -> Variant:
        """`entry` with one level of each of its factors. It must suit every model of the study."""
        varied = {key: value for level in levels for key, value in level.items()}
        given = {key: value for key, value in entry.settings.items() if not _is_factor(value)} | varied
        if entry.function is None:
            for model in dict.fromkeys(instance.model for instance in self.instances):
                chosen = algorithm_of(model_named(model), entry.name, given)[1].model_dump(mode="json")
        else:
            refuse_other_signature(entry.function, given)
            chosen = parse(_OwnSettings, {"settings": given}).settings
        settings = {key: chosen[key] for key in given}
        words = (f"{key}={worded(settings[key])}" for key in (varied if entry.label else settings))
        function = None if entry.function is None else shipped(entry.function)
        return Variant(" ".join([entry.label or entry.name, *words]), entry.name, settings, function)

    def variants(self) -> list[Variant]:
        """Of every entry, with its lists crossed."""
        found: dict[str, Variant] = {}
        for number, entry in enumerate(self.entries, 1):
            with located(f"algorithms #{number} {shown(entry.name)}"):
                for levels in crossed(factors_of(entry.settings)):
                    variant = self.variant(entry, levels)
                    if found.setdefault(variant.identity, variant) is not variant:
                        raise InputError(f"{shown(variant.label)} is in the study twice")
        refuse_doubles("algorithms", (variant.label for variant in found.values()))
        refuse_above(len(found) * len(self.instances) * len(self.seeds), MAX_RUNS, "runs")
        return list(found.values())


def worded(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def _is_factor(value: object) -> bool:
    return isinstance(value, list | tuple | range)


def factors_of(settings: Mapping[str, Any]) -> Factors:
    """A list of values is a factor. So is a list of tables, whose settings change together."""
    factors: Factors = {}
    taken = {key for key, value in settings.items() if not _is_factor(value)}
    for key, values in settings.items():
        if not _is_factor(values):
            continue
        if not values:
            raise InputError(f"{key}: must not be empty")
        factors[key] = [dict(value) if isinstance(value, Mapping) else {key: value} for value in values]
        own = {name for level in factors[key] for name in level}
        if own & taken:
            raise InputError(f"{key}: sets {shown(min(own & taken))}, which is already set")
        taken |= own
    return factors


def crossed(factors: Factors) -> Iterator[tuple[dict[str, Any], ...]]:
    refuse_above(math.prod(map(len, factors.values())), MAX_VARIANTS, "combinations")
    return itertools.product(*factors.values())


def place_of(study: AnyStudy) -> str:
    return os.fspath(study) if isinstance(study, str | os.PathLike) else "study"


def read_study(study: AnyStudy) -> Study:
    """Paths in a file are relative to that file, and those in a dictionary to the working folder."""
    folder, name, document = Path(), "study", study
    if isinstance(study, str | os.PathLike):
        folder, name, document = Path(study).parent, Path(study).stem, toml_text.loads(read_text(study))
    if isinstance(document, Mapping) and isinstance(document.get("algorithms"), list | tuple):
        document = {**document, "algorithms": list(map(_entry_form, document["algorithms"]))}
    form = parse(_Form, document)
    for number, entry in enumerate(form.algorithms, 1):
        if not (entry.function is None or callable(entry.function)):
            raise InputError(
                f"algorithms #{number}, function: must be a function; a study file never names code"
            )
    refuse_other_format({"format": form.format})
    if min(form.seeds) < 0 or len(set(form.seeds)) < len(form.seeds):
        raise InputError("seeds: must differ from each other, and not be negative")
    templates = []
    for number, table in enumerate(form.generate, 1):
        with located(f"generate #{number}"):
            fixed = {key: value for key, value in table.items() if not _is_factor(value)}
            for levels in crossed(factors_of(table)):
                templates.append((number, fixed | {k: v for level in levels for k, v in level.items()}))
    options = ReadOptions(form.model, reading=form.reading and folder / form.reading)
    instances = instances_of(
        form.problems,
        templates,
        folder,
        options,
        [entry.name for entry in form.algorithms if entry.function is None],
    )
    names = {instance.name: None for instance in instances}
    for known in form.best_known:
        if known not in names:
            raise InputError(f"best_known: {unknown('problem', known, names)}")
    return Study(
        name,
        instances,
        form.algorithms,
        form.seeds,
        form.time_limit,
        form.iterations,
        form.cores,
        form.best_known,
        form.evaluations,
        _simulations(form.simulate, instances),
    )


def _entry_form(entry: Any) -> Any:
    """A function may stand for its entry, or for the entry's name."""
    entry = {"function": entry} if callable(entry) else entry
    if not isinstance(entry, Mapping):
        return entry
    entry = {("function" if key == "name" and callable(own) else key): own for key, own in entry.items()}
    if not callable(function := entry.get("function")):
        return entry
    return {
        "name": getattr(getattr(function, "func", function), "__name__", type(function).__name__),
        **entry,
    }


def _simulations(table: Mapping[str, Any] | None, instances: Sequence[Instance]) -> list[Asked]:
    if table is None:
        return []
    with located("simulate"):
        for instance in instances:
            if model_named(instance.model).replay is None:
                raise InputError(
                    f"{shown(instance.name)} is a {instance.model} problem, with nothing uncertain"
                )
        return crossed_requests(table)
