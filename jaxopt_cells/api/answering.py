"""Reading a table again and again, for as long as its questions get answers."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from jaxopt_cells.api.read_options import ReadOptions
from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.questions import IGNORE, Answer, Question, column
from jaxopt_cells.core.reading import journal
from jaxopt_cells.core.schema import Problem
from jaxopt_cells.files.tables.hints import columns_of
from jaxopt_cells.files.tables.names import spelling

EVERYTHING = "*"


def answered(read: Callable[[ReadOptions], Problem], options: ReadOptions) -> Problem:
    """The problem with its reading, which keeps the answers. `ignore=*` is kept as what it stood for."""
    before, tried, ignores_all = journal().saved(), [], False
    while True:
        columns = columns_of(options.columns)
        if EVERYTHING in columns.get(IGNORE, ()):
            ignores_all, columns[IGNORE] = True, [name for name in columns[IGNORE] if name != EVERYTHING]
            options = replace(
                options, columns={role: names for role, names in columns.items() if names} or None
            )
        tried.append(options)
        journal().restore(before)
        journal().given = options.given() | ({"model": options.model} if options.model else {})
        try:
            problem = read(options)
        except InputError as error:
            if not error.questions:
                raise
            if answers := _corrections(options):
                options = options.with_answers(answers)
            else:
                answerers = [_ignore_all] * ignores_all + list(options.answerers)
                candidates = (options.with_answers(answer(error.questions)) for answer in answerers)
                options = next((own for own in candidates if own not in tried), options)
            if options in tried:
                raise
            continue
        if (corrected := options.with_answers(_corrections(options))) in tried:
            return options.finished(problem, journal())
        options = corrected


def _ignore_all(questions: Sequence[Question]) -> Iterable[Answer]:
    return filter(None, (question.ignoring for question in questions))


def _corrections(options: ReadOptions) -> list[Answer]:
    """For the columns to which a reading file gives another role than their headings do."""
    found = {(use.label, use.role) for use in journal().uses} | {
        (use.heading, use.role) for use in journal().uses
    }
    given = {spelling(name) for names in columns_of(options.columns).values() for name in names}
    sheets = {use.sheet for use in journal().uses if use.heading}
    labels = {(use.sheet, use.heading): use.label for use in journal().uses}
    return [
        column(use.role, labels.get((use.sheet, use.heading), use.label))
        for use in options.expected
        if (use.heading, use.role) not in found
        and given.isdisjoint(map(spelling, (use.heading, use.label, use.sheet)))
        and (use.sheet in sheets or not journal().questions)
    ]
