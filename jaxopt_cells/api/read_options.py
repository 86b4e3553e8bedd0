"""The options that say how to read a problem."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from numbers import Real
from typing import Any

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.questions import IGNORE, Answer, Question
from jaxopt_cells.core.reading import Journal, Use, fact
from jaxopt_cells.core.schema import Problem, Record
from jaxopt_cells.files.tables.hints import READINGS, Columns, columns_of
from jaxopt_cells.files.tables.names import listing, spelling
from jaxopt_cells.models.record import Form
from jaxopt_cells.models.registry import (
    all_models,
    form_named,
    form_of,
    model_that_reads,
    model_that_replans,
    model_with_objective,
)

_FOR_TABLES = {name: f"--{name}" for name in ("grid", "sheet", "unit", "dates", "begin", "reading")} | {
    "columns": "--column"
}
_FOR_ANY_FILE = ("objective", "cv", "criterion")
_NO_CRITERION = "none"
REPEATED = ("sheet", "grid", "encoding", "decimal", "columns", "unit", "dates", "begin", *_FOR_ANY_FILE)
"""Those that a result keeps, so that its table is read in the same way again."""
_OF_SEVERAL = (
    IGNORE,
    *READINGS,
    "machine",
    "part",
    "closed",
    "shifts",
    "breaks",
    "break",
    "setups",
    "details",
    "materials",
    "bookings",
    "pins",
)
"""Roles that a later answer adds to. It replaces any other."""

Answerer = Callable[[Sequence[Question]], Iterable[Answer]]


@dataclass(frozen=True)
class ReadOptions:
    """The arguments of `read`."""

    model: str | None = None
    instance: int | str | None = None
    sheet: str | None = None
    grid: Any = None
    encoding: str | None = None
    decimal: str | None = None
    objective: Any = None
    columns: Any = None
    unit: str | None = None
    dates: str | None = None
    begin: Any = None
    drop_loops: bool = False
    cv: Any = None
    criterion: Any = None
    reading: Any = None

    algorithm: str | None = None
    """One of a plainer model makes a table of operations that model's."""
    now: str | None = None
    """That of the solve to come. Time 0 is then no question, and not after it."""
    prefers: str | None = None
    """The name of a plainer model, which a table becomes if nothing is lost."""
    answerers: Sequence[Answerer] = ()
    """They are asked in turn, until one has answers."""
    optional: frozenset[tuple[str, str]] = frozenset()
    """The roles and headings from a result, which the file need no longer have."""
    from_file: frozenset[tuple[str, str]] = frozenset()
    """Those from a reading file."""
    expected: Sequence[Use] = ()
    """The roles that a reading file records."""

    def with_columns(self, columns: Columns) -> "ReadOptions":
        """These win over its own."""
        taken = {spelling(name) for role, names in columns.items() if role not in READINGS for name in names}
        merged = {
            role: [name for name in names if role in READINGS or spelling(name) not in taken]
            for role, names in columns_of(self.columns).items()
            if role not in columns or role in _OF_SEVERAL
        }
        for role, names in columns.items():
            merged[role] = list(dict.fromkeys([*merged.get(role, ()), *names]))
        return replace(self, columns={role: names for role, names in merged.items() if names} or None)

    def with_answers(self, answers: Iterable[Answer]) -> "ReadOptions":
        options = self
        for answer in answers:
            if answer.role:
                options = options.with_columns({answer.role: [answer.value]})
            else:
                options = replace(options, **answer.options)
        return options

    def over(self, others: Mapping[str, Any]) -> "ReadOptions":
        """With these options too, where it has none of its own."""
        new = replace(self, **{name: value for name, value in others.items() if getattr(self, name) is None})
        if self.columns is None or not others.get("columns"):
            return new
        return replace(new, columns=others["columns"]).with_columns(columns_of(self.columns))

    def chosen(self) -> Form | None:
        """The model that the user names, or that an objective or a cv implies."""
        if not self._implies_a_model:
            return None if self.model is None else form_named(self.model)
        usual = model_with_objective()
        model = usual if self.model is None else form_named(self.model)
        if model.with_objective is None:
            raise InputError(
                f"--{'cv' if self.objective is None else 'objective'} is not for {model.name} problems"
            )
        return model

    @property
    def _implies_a_model(self) -> bool:
        return self.objective is not None or self.cv is not None

    def keys_for(self, model: Form) -> dict[str, Any]:
        """Those of such a problem that these options replace. A file may be incomplete without them."""
        given, known = {"cv": self.cv, "criterion": self.criterion}, model.problem.model_fields
        keys = {key: value for key, value in given.items() if key in known and value is not None}
        if isinstance(keys.get("criterion"), str) and keys["criterion"] == _NO_CRITERION:
            keys["criterion"] = known["criterion"].default
        return keys

    def accepts(self, stated: object) -> bool:
        """Whether a file that names this model can be read with these options."""
        chosen = self.chosen()
        return chosen is None or stated in (None, chosen.name, *chosen.adopts)

    def refuse_those_for_tables(self) -> None:
        for name, flag in _FOR_TABLES.items():
            if getattr(self, name) not in (None, {}):
                raise InputError(f"{flag} is for tables, and this file is none")

    def as_for(self, result: Mapping[str, Any], is_table: bool) -> "ReadOptions":
        """With the model that a result names and the options that it keeps, unless the user gives others."""
        if "model" not in result and "read_with" in result:  # a table with dates, which only one model has
            result = {**result, "model": model_that_replans().name}
        if self.model is not None and self.model != result.get("model"):
            if result.get("model") not in form_named(self.model).adopts:
                return self
            result = {**result, "model": self.model}
        kept = result.get("read_with")
        names = REPEATED if is_table else _FOR_ANY_FILE
        kept = {name: kept[name] for name in names if name in kept} if isinstance(kept, dict) else {}
        pairs = pairs_in(kept.get("columns")) - pairs_in(self.columns)
        options, name = replace(self.over(kept), optional=self.optional | pairs), result.get("model")
        if self.model or self._implies_a_model or not any(model.name == name for model in all_models()):
            return options
        is_converted = is_table and model_that_reads(str(name)).name != name
        return replace(options, prefers=name) if is_converted else replace(options, model=name)

    def given(self) -> dict[str, Any]:
        """As a result or a reading file keeps them."""
        return {name: _storable(value) for name in REPEATED if (value := getattr(self, name)) is not None}

    def finished(self, problem: Problem, journal: Journal) -> Problem:
        """The problem with what these options change in it, and with the account of its reading."""
        model = form_of(problem)
        if self.objective is not None and model.with_objective:
            problem = model.with_objective(problem, self.objective)
        if keys := self.keys_for(model):
            problem = model.problem(**dict(problem) | keys)
        if self.criterion not in (None, _NO_CRITERION) and "criterion" not in keys:
            advice = "; --cv makes its times random" if model.name in model_with_objective().adopts else ""
            raise InputError(f"--criterion: this {model.name} problem has no uncertain objective{advice}")
        if self.drop_loops:
            if model.without_loops is None:
                raise InputError(f"--drop-loops is not for {model.name} problems")
            problem = model.without_loops(problem)
        journal.options = self.given() | journal.options
        if carried := dict.fromkeys(chain.from_iterable(journal.carried.values())):
            fact(f"carried to the result's table: {listing(carried)}")
        counts = str(problem).strip("<>").partition(" with ")[2]
        problem._reading = journal.closed(
            f"read as {model.name}, for {model.objective_name(problem)}: {counts}"
        )
        return problem


def pairs_in(columns: object) -> frozenset[tuple[str, str]]:
    return frozenset((role, name) for role, names in columns_of(columns).items() for name in names)


def _storable(value: Any) -> Any:
    if isinstance(value, Record):
        return value.model_dump(exclude_none=True)
    if isinstance(value, Mapping):
        return {str(key): _storable(own) for key, own in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_storable, value))
    return (
        value if type(value) in (str, int, float) else float(value) if isinstance(value, Real) else str(value)
    )
