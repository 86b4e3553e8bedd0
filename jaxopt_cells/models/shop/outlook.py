"""The figures of a plan under uncertain times, as keys of its solution and in words."""

from contextlib import suppress
from typing import Any

from jaxopt_cells.core.errors import rounded, shown
from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.shop.check.evaluation import evaluate, tidy
from jaxopt_cells.models.shop.check.plan import checked_plan, nominal
from jaxopt_cells.models.shop.check.prospects import Prospects
from jaxopt_cells.models.shop.check.rows import CheckedPlan
from jaxopt_cells.models.shop.clock import text_of
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.views.chances import chance_lines, percent

FOR_MEAN_TIMES = "for_mean_times"
"""A search leaves the plan for mean times under this key. A completed solution has that plan's figures."""
KEYS = ("objective", "standard_error", "samples", "nominal", FOR_MEAN_TIMES)


def job_rows(problem: Shop, prospects: Prospects) -> list[dict[str, Any]]:
    rows = []
    for job, on_time, within, low, high, _ in zip(
        problem.jobs, *(own.tolist() for own in prospects), strict=True
    ):
        ends = {"finish_low": tidy(low), "finish_high": tidy(high)}
        row = {"job": job.name, "on_time": None if job.due is None else tidy(on_time), **ends}
        row |= {} if job.deadline is None else {"within_deadline": tidy(within)}
        with suppress(OverflowError):
            row |= (
                {f"{key}_at": text_of(problem.clock, end) for key, end in ends.items()}
                if problem.clock
                else {}
            )
        rows.append(row)
    return rows


def _figures(problem: Shop, account: CheckedPlan) -> dict[str, Any]:
    evaluation = evaluate(problem, account)
    return {
        "objective": evaluation.objective,
        "standard_error": evaluation.standard_error,
        "samples": evaluation.samples,
        "nominal": nominal(problem, account),
        "jobs": job_rows(problem, evaluation.prospects),
    }


def with_outlook(problem: Shop, solution: Solution, account: CheckedPlan) -> Solution:
    """The solution must have its rows of jobs."""
    own, other = _figures(problem, account), solution.get(FOR_MEAN_TIMES, {})
    own["jobs"] = [row | more for row, more in zip(solution["jobs"], own["jobs"], strict=True)]
    if "operations" in other:
        marked = {(row["job"], row["step"]): row for row in solution["operations"] if row.get("interrupted")}
        rows = [marked.get((row["job"], row["step"]), row) for row in other["operations"]]
        plan = {"operations": rows, "replanned": solution.get("replanned")}
        own[FOR_MEAN_TIMES] = _figures(problem, checked_plan(problem, plan))
    return solution | own


def deadline_risk(solution: Solution) -> str:
    """For the headline: the deadline that is least likely to hold."""
    limited = [row for row in solution.get("jobs", ()) if "within_deadline" in row]
    if (row := min(limited, key=lambda row: row["within_deadline"], default=None)) is None:
        return ""
    return f"the deadline of {shown(row['job'])} holds with a chance of {percent(row['within_deadline'])}"


def outlook_lines(solution: Solution) -> list[str]:
    samples, other = solution["samples"], solution.get(FOR_MEAN_TIMES)
    error = f"has a standard error of {solution['standard_error']:.3g} in {samples:,} fresh samples"
    at_mean_times = f"is {rounded(solution['nominal'])} at mean times"
    lines = [f"the objective {error if samples else 'is exact'}, and {at_mean_times}"]
    if other:
        spread = f" ± {other['standard_error']:.3g}" if samples else ""
        lines.append(
            f"the plan for mean times has {other['objective']:.6g}{spread}, "
            f"and {rounded(other['nominal'])} at mean times"
        )
    return [*lines, *chance_lines(solution["jobs"], other and other["jobs"])]
