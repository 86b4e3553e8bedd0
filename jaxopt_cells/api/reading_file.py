"""The file that keeps the reading of a table, with the answers to its questions, for the next export."""

import json
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

from pydantic import Field

from jaxopt_cells.api.read_options import ReadOptions, pairs_in
from jaxopt_cells.core.errors import InputError, located, shown
from jaxopt_cells.core.questions import Answer, Question
from jaxopt_cells.core.reading import Reading, Use
from jaxopt_cells.core.schema import FORMAT, Record, Whole, parse, refuse_other_format
from jaxopt_cells.files import toml_text
from jaxopt_cells.files.tables.hints import columns_in, columns_of
from jaxopt_cells.files.text import read_text

ENDINGS = (".toml",)
_CONTROLS = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff]")


class _File(Record):
    format: Whole = FORMAT
    model: str | None = None
    sheet: str | None = None
    grid: Any = None
    encoding: str | None = None
    decimal: str | None = None
    unit: str | None = None
    dates: str | None = None
    begin: Any = None
    objective: Any = None
    cv: Any = None
    criterion: Any = None
    answers: tuple[str, ...] = ()
    columns: dict[str, Any] = Field(default_factory=dict)


def with_reading_file(options: ReadOptions) -> ReadOptions:
    """What the user gives wins over the file."""
    if options.reading is None:
        return options
    if not isinstance(options.reading, str | os.PathLike):
        raise InputError(f"reading: expected the path of a file, not {shown(options.reading)}")
    with located(options.reading):
        kept = parse(_File, toml_text.loads(read_text(options.reading))).model_dump(exclude_none=True)
        refuse_other_format({"format": kept.pop("format")})
        expected = list(_uses(kept.pop("columns")))
        with located("answers"):
            kept["columns"] = columns_in(kept.pop("answers"))
        ReadOptions(**kept).chosen()
    return replace(options.over(kept), expected=expected, from_file=pairs_in(kept["columns"]))


def _uses(columns: dict[str, Any], sheet: str = "") -> Iterator[Use]:
    for heading, role in columns.items():
        if isinstance(role, dict) and not sheet:
            yield from _uses(role, heading)
        elif isinstance(role, str):
            yield Use(sheet, heading, role, heading)
        else:
            raise InputError(f'columns: {shown(heading)} must have a role such as "due", not {shown(role)}')


def dumps(source: str, reading: Reading, questions: Sequence[Question]) -> str:
    """An open question is a comment, whose answers count once their # is removed."""
    given, lines = dict(reading.given), [_comment(f"How {source} is read. Give this file to --reading.")]
    answers = [
        f"{role}={name}" for role, names in columns_of(given.pop("columns", None)).items() for name in names
    ]
    lines += [f"{key} = {_value(value)}" for key, value in ({"format": FORMAT} | given).items()]
    of_options = [question for question in questions if any(not answer.role for answer in question.answers)]
    for question in of_options:
        lines += ["", *_open(question, [answer for answer in question.answers if not answer.role])]
    lines += [
        "",
        "# Each is ROLE=HEADING, as for --column.",
        "answers = [",
        *(f"  {_value(own)}," for own in answers),
    ]
    for question in questions:
        if question not in of_options or any(answer.role for answer in question.answers):
            own = _open(question, [answer for answer in question.answers if answer.role])
            lines += ["", *(f"  {line}" for line in own)]
    lines += [
        "]",
        "",
        "# The role of each column that is used. One that is gone from the next export is an error.",
    ]
    uses = sorted((use for use in reading.uses if use.heading), key=lambda use: use.sheet)
    for sheet, own_uses in groupby(uses, lambda use: use.sheet):
        lines.append(f"[columns.{_value(sheet)}]" if sheet else "[columns]")
        lines += [*dict.fromkeys(f"{_value(use.heading)} = {_value(use.role)}" for use in own_uses), ""]
    told = [line for line in reading.lines()[1:] if not re.search(r"\[.*\]$", line)]
    return "\n".join([*lines, *map(_comment, told)]).rstrip() + "\n"


def _open(question: Question, answers: list[Answer]) -> list[str]:
    choices = (
        f"{_value(f'{own.role}={own.value}')}," if own.role else f"{own.option} = {_value(own.value)}"
        for own in answers
    )
    meanings = (f"  # {answer.meaning}" if answer.meaning else "" for answer in answers)
    return [
        _comment(f"OPEN: {question.text}"),
        *(_comment(a + b) for a, b in zip(choices, meanings, strict=True)),
    ]


def _comment(text: str) -> str:
    return f"# {_CONTROLS.sub(' ', text)}"


def _value(value: Any) -> str:
    """TOML writes text, numbers and lists as JSON does."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_value(key)} = {_value(own)}" for key, own in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
