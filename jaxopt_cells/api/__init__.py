"""The Python calls. Each assembles the layers below it, and knows no model by name."""

from jaxopt_cells.core.schema import Problem, display_problems_with


def _as_html(problem: Problem) -> str:
    from jaxopt_cells.api.display import as_html  # it needs pandas, which is slow to import

    return as_html(problem)


display_problems_with(_as_html)
