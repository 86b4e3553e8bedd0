"""A shop as one of the plainer models, for their algorithms and their results, and the way back."""

from collections.abc import Iterable
from dataclasses import replace

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.questions import Answer, Question, ignore, message_of
from jaxopt_cells.core.reading import Use
from jaxopt_cells.core.schema import Problem
from jaxopt_cells.models.registry import form_of, model_named, model_that_replans


def model_for(problem: Problem, algorithm: object) -> str | None:
    """The plainer model that has this algorithm, if the problem's own has not."""
    own = form_of(problem)
    if not own.narrows or not isinstance(algorithm, str) or algorithm in model_named(own.name).algorithms:
        return None
    return next((name for name in own.narrows if algorithm in model_named(name).algorithms), None)


def losses(problem: Problem, name: str, uses: Iterable[Use], *remedies: Answer) -> list[Question]:
    """A question for each column or sheet that the plainer model would lose."""
    questions = []
    for rule, roles in form_of(problem).narrows[name].lost(problem).items():
        sources = [use for use in uses if use.role in roles]
        sheets = {use.sheet for use in sources if not use.heading}
        labels = [use.label for use in sources if not use.heading or use.sheet not in sheets]
        text = f"{'an' if name[0] == 'a' else 'a'} {name} problem cannot state {rule}"
        questions += [Question(text, (*remedies, ignore(label))) for label in labels] or [
            Question(text, remedies)
        ]
    return questions


def narrowed(problem: Problem, name: str) -> Problem:
    """Raises an `InputError` with questions if that would lose something."""
    if questions := losses(problem, name, problem._reading.uses):
        raise InputError(message_of(questions), questions)
    return with_reading(form_of(problem).narrows[name].convert(problem), problem)


def for_algorithm(problem: Problem, algorithm: object) -> Problem:
    return problem if (name := model_for(problem, algorithm)) is None else narrowed(problem, name)


def for_result(problem: Problem, name: object) -> Problem:
    """As the model that a result names, if that is a plainer one which loses nothing."""
    conversion = form_of(problem).narrows.get(name) if isinstance(name, str) else None
    if conversion is None or conversion.lost(problem):
        return problem
    return with_reading(conversion.convert(problem), problem)


def for_replanning(problem: Problem) -> Problem:
    able = model_that_replans()
    return (
        with_reading(able.adopts[problem.model](problem), problem)
        if problem.model in able.adopts
        else problem
    )


def with_cv(problem: Problem, cv: float | None) -> Problem:
    if cv is None or "cv" not in type(problem).model_fields:
        return problem
    return with_reading(type(problem)(**dict(problem) | {"cv": cv}), problem)


def with_reading(new: Problem, old: Problem) -> Problem:
    facts = [line.replace(f"read as {old.model},", f"read as {new.model},") for line in old._reading.facts]
    new._reading = replace(old._reading, facts=tuple(facts))
    return new
