"""Reading a problem for a plan that was made from it, to check that plan or to start from it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from jaxopt_cells.api.carried import carried_headings
from jaxopt_cells.api.checking import checked
from jaxopt_cells.api.earlier_readings import carries_a_rule, migrated, release_of
from jaxopt_cells.api.problem_files import read_with
from jaxopt_cells.api.read_options import ReadOptions
from jaxopt_cells.core.errors import InputError, InvalidSolution
from jaxopt_cells.core.schema import Problem
from jaxopt_cells.files.plans.source import PlanSource
from jaxopt_cells.files.tables.names import folded
from jaxopt_cells.files.text import PathLike


def read_for(paths: Sequence[PathLike], options: ReadOptions, plan: PlanSource, is_a_start: bool) -> Problem:
    """A plan that names no release, such as a CSV file, gets the migration only on evidence.

    That is a column which only release 0.1 would have carried, or else that the plan is then valid.
    """
    result, release = plan.document, release_of(plan.document)
    carried = carried_headings(plan.table.columns) if plan.table and "model" not in result else []
    migrate = partial(migrated, result=result, carried=carried, is_a_start=is_a_start)
    if release is not None:
        return read_with(paths, options, result, migrate if release.startswith("0.1.") else None)
    unasked = replace(options, answerers=())
    try:
        problem = read_with(paths, unasked, result)
        is_of_0_1 = carries_a_rule(problem, carried)
        return read_with(paths, options, result, migrate) if is_of_0_1 else problem
    except InputError as error:
        if not error.questions:
            raise
        asked_about = {
            folded(own.ignoring.value.rpartition(":")[2]) for own in error.questions if own.ignoring
        }
    if not asked_about.isdisjoint(map(folded, carried)):
        return read_with(paths, options, result, migrate)
    with suppress(InputError, InvalidSolution):
        checked(problem := read_with(paths, unasked, result, partial(migrate, carried=())), plan)
        return problem
    return read_with(paths, options, result)
