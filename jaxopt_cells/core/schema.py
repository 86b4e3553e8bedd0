"""Validation shared by every model: field types, and pydantic's errors in plain words."""

import functools
import hashlib
import json
import math
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Annotated, Any, ClassVar, Literal, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, PrivateAttr, ValidationError

from jaxopt_cells.core.errors import InputError, shown, unknown
from jaxopt_cells.core.garbage import uncollected
from jaxopt_cells.core.limits import MAX_NUMBER
from jaxopt_cells.core.reading import Reading

FORMAT = 1
"""The version of problem files and result files."""

Number = int | float
Solution = dict[str, Any]
Sense = Literal["min", "max"]


def finite(value: object) -> Number:
    if type(value) is int and abs(value) < 10**100:
        return value
    if type(value) is float and math.isfinite(value):  # the usual cases skip the slow tests of abstract types
        return int(value) if value.is_integer() and abs(value) <= 2**53 else value
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise ValueError(f"must be a number, not {shown(value)}")
    if isinstance(value, numbers.Integral):
        if abs(int(value)) >= 10**100:
            raise ValueError("must have fewer than 100 digits")
        return int(value)
    number = float(value)
    if not math.isfinite(number):
        raise ValueError(f"must be a finite number, not {shown(number)}")
    return finite(number)


def amount(value: object) -> Number:
    if type(value) is int and 0 <= value <= MAX_NUMBER:
        return value
    number = finite(value)
    if number < 0:
        raise ValueError(f"must not be negative, but is {shown(number)}")
    if number > MAX_NUMBER:
        raise ValueError(f"must be at most {MAX_NUMBER:.0e}, but is {shown(number)}")
    return number


def whole(value: object) -> int:
    number = finite(value)
    if not isinstance(number, int):
        raise ValueError(f"must be a whole number, not {shown(number)}")
    return number


_numeral = functools.lru_cache(2**14)(str)
"""So that a graph's links share the names of their ends."""


def _name(value: object) -> str:
    if isinstance(value, str):
        if not value.strip():
            raise ValueError("must not be empty")
        return value
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return _numeral(int(value))
    raise ValueError(f"must be text, not {shown(value)}")


Finite = Annotated[Number, BeforeValidator(finite)]
Amount = Annotated[Number, BeforeValidator(amount)]
Whole = Annotated[int, BeforeValidator(whole)]
Name = Annotated[str, BeforeValidator(_name)]


class Record(BaseModel):
    """An immutable record that refuses keys it does not know."""

    model_config = ConfigDict(extra="forbid", frozen=True, str_min_length=1)


class Problem(Record):
    """The base of every model's problem class."""

    model: ClassVar[str]

    _reading: Reading = PrivateAttr(Reading())

    def __init__(self, /, **fields: Any) -> None:
        self._refuse_oversize(fields)
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise InputError(_explain(error, type(self), fields, "key")) from None
        self._cross_check()

    def _refuse_oversize(self, fields: dict[str, Any]) -> None:
        """Raise `InputError` if the raw fields are beyond the limits."""

    def _cross_check(self) -> None:
        """Raise `InputError` if fields that are valid alone contradict each other."""

    def to_dict(self) -> dict[str, Any]:
        """The problem in its JSON form."""
        fields = self.model_dump(mode="json", exclude_defaults=True, by_alias=True)
        return {"format": FORMAT, "model": self.model, **fields}

    def __str__(self) -> str:
        return repr(self)

    def _repr_html_(self) -> str | None:
        return _displays[-1](self) if _displays else None


_displays: list[Callable[[Problem], str]] = []


def display_problems_with(as_html: Callable[[Problem], str]) -> None:
    """Say how a notebook shows a problem. That needs the models and their tables, so `api` supplies it."""
    _displays.append(as_html)


@uncollected()
def fingerprint(problem: Problem) -> str:
    """The SHA-256 of a problem's content, whichever file format or layout it came from."""
    text = json.dumps(problem.to_dict(), sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def refuse_doubles(key: str, names: Iterable[str]) -> None:
    seen: dict[str, int] = {}
    for number, name in enumerate(names, 1):
        if seen.setdefault(name, number) != number:
            raise InputError(f"{key} #{number}: the name {shown(name)} is already used by #{seen[name]}")


def refuse_other_format(document: Mapping[str, Any]) -> None:
    version = document.get("format", FORMAT)
    if version != FORMAT or isinstance(version, bool):
        raise InputError(f"format: this release reads format {FORMAT}, not {shown(version)}")


Parsed = TypeVar("Parsed", bound=BaseModel)


def parse(schema: type[Parsed], data: object, kind: str = "key") -> Parsed:
    """Validate `data`, or raise an `InputError` about its first mistake."""
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        raise InputError(_explain(error, schema, data, kind)) from None


_CAUSES = {
    "too_short": "must not be empty",
    "tuple_type": "must be a list, not {got}",
    "list_type": "must be a list, not {got}",
    "model_type": "must be an object, not {got}",
    "dict_type": "must be an object, not {got}",
    "string_unicode": "is not valid Unicode text",
}


def _explain(error: ValidationError, schema: type[BaseModel], data: object, kind: str) -> str:
    problems = error.errors(include_url=False)
    first = problems[0]
    # A misspelt key is also a missing one, and the spelling is the news.
    siblings = (p for p in problems if p["type"] == "extra_forbidden" and p["loc"][:-1] == first["loc"][:-1])
    first = next(siblings, first)
    path, got = first["loc"], shown(first["input"])
    if first["type"] == "extra_forbidden":
        fields = _schema_at(schema, path[:-1]).model_fields
        path, cause = path[:-1], unknown(kind, path[-1], (f.alias or name for name, f in fields.items()))
    elif first["type"] == "missing":
        path, cause = path[:-1], f"the {kind} {shown(path[-1])} is missing"
    elif first["type"] == "value_error":
        cause = str(first["ctx"]["error"])
    elif first["type"] in _CAUSES:
        cause = _CAUSES[first["type"]].format(got=got)
    else:
        cause = f"{first['msg'].replace('Input should', 'must').split(', unable')[0]}, not {got}"
    return f"{_place(data, path)}: {cause}" if path else cause


def _schema_at(schema: type[BaseModel], path: Sequence[int | str]) -> type[BaseModel]:
    for key in path:
        if isinstance(key, str) and key in schema.model_fields:
            pending = [schema.model_fields[key].annotation]
            for candidate in pending:
                pending += get_args(candidate)
                if isinstance(candidate, type) and issubclass(candidate, BaseModel):
                    schema = candidate
                    break
    return schema


def _place(data: Any, path: Sequence[int | str]) -> str:
    """A path such as `jobs #2 "frame", operations #1, time`, counting from 1."""
    text = ""
    for key in path:
        try:
            data = data[key]
        except (TypeError, LookupError):
            data = None
        if isinstance(key, str):
            text += f", {key}"
        else:
            name = data.get("name") if isinstance(data, dict) else None
            text += f" #{key + 1}" + (f" {shown(name)}" if isinstance(name, str) and name else "")
    return text.lstrip(", ")
