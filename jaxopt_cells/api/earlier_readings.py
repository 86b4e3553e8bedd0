"""The migration of what a result of release 0.1 says about its reading.

That release asked no questions, so its results hold no answers. Their lines tell what it left out, and
it took cells at face value.
"""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from jaxopt_cells.api.read_options import ReadOptions
from jaxopt_cells.core.questions import IGNORE, Answer, Question
from jaxopt_cells.core.schema import Problem
from jaxopt_cells.files.tables.headings import names_role
from jaxopt_cells.files.tables.hints import columns_of
from jaxopt_cells.files.tables.names import folded

_NAME = r'"(?:[^"\\]|\\.)*"'
_LEFT_OUT = re.compile(
    rf"left out the (?:hidden )?(?:column|row|sheet)s? ({_NAME}(?:, {_NAME})*)(?!, as asked)"
    rf"|({_NAME})\)?: left out this column$"
)
_ROLE = re.compile(rf"(\w+) = ({_NAME})")
_FOR_EACH_PIECE = re.compile(rf"({_NAME}) for each piece")
_FURTHER_RULES = {
    "needs",
    "crew",
    "setup_worker",
    "max_wait",
    "blocks",
    "transfer",
    "lots",
    "earliest_finish",
}
_BARE_NUMBERS = re.compile(r"numbers without a unit are taken as (\w+)s;")
_FAMILIES = re.compile(rf"the families are taken from the column ({_NAME})")


def release_of(result: Mapping[str, Any]) -> str | None:
    versions = result.get("versions")
    return (
        str(versions["jaxopt-cells"]) if isinstance(versions, dict) and "jaxopt-cells" in versions else None
    )


def carries_a_rule(problem: Problem, carried: Sequence[str]) -> bool:
    """Whether a plan has only carried a column that is now read as one of the further rules."""
    read = {folded(use.heading) for use in problem._reading.uses if use.role in _FURTHER_RULES}
    return not read.isdisjoint(map(folded, carried))


def migrated(
    options: ReadOptions, result: Mapping[str, Any], carried: Sequence[str], is_a_start: bool
) -> ReadOptions:
    """`carried` are the headings of a plan's own table.

    A plan is checked against the problem as it was read. A start also gets the rules that are read only now,
    and what the file did not have then is still asked about.
    """
    lines = [line for line in result.get("reading") or () if isinstance(line, str)]
    left_out = {
        name for line in lines for found in _LEFT_OUT.finditer(line) for name in _names(found[1] or found[2])
    }
    left_out |= {heading for heading in carried if not names_role(heading, "part")}
    left_out -= {name for line in lines for found in _FAMILIES.findall(line) for name in _names(found)}
    roles = {(role, folded(json.loads(name))) for line in lines for role, name in _ROLE.findall(line)}
    each = {name for line in lines for found in _FOR_EACH_PIECE.findall(line) for name in _names(found)}
    if named := [
        name for name in columns_of(options.columns).get("time", ()) if folded(name) in map(folded, each)
    ]:
        options = options.with_columns({"time_each": named})
    if not is_a_start:
        given = {folded(name) for names in columns_of(options.columns).values() for name in names}
        dropped = sorted(name for name in left_out if folded(name) not in given | {name for _, name in roles})
        options = options.with_columns({IGNORE: dropped})
        options = replace(options, optional=options.optional | {(IGNORE, name) for name in dropped})
    roles |= {(IGNORE, folded(name)) for name in left_out}
    roles |= {("unit", unit) for line in lines for unit in _BARE_NUMBERS.findall(line)}
    return replace(options, answerers=[partial(_answers, roles, is_a_start), *options.answerers])


def _names(listed: str) -> list[str]:
    return [json.loads(name) for name in re.findall(_NAME, listed)]


def _answers(
    roles: set[tuple[str, str]], is_a_start: bool, questions: Sequence[Question]
) -> Iterator[Answer]:
    for question in questions:
        known = [
            answer
            for answer in question.answers
            if any(
                (answer.role or answer.option, folded(name)) in roles
                for name in (answer.value, answer.value.partition(":")[2])
            )
        ]
        if question.has_two_readings and not known:
            known = list(question.answers)
        elif not (known or is_a_start):
            known = [*filter(None, [question.ignoring])]
        yield from sorted(known, key=lambda answer: answer.role == IGNORE and not question.has_two_readings)[
            :1
        ]
