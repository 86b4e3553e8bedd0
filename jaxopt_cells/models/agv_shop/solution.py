"""The figures that follow from a schedule, and its table."""

from typing import Any

from jaxopt_cells.core.errors import rounded
from jaxopt_cells.core.schema import Solution
from jaxopt_cells.core.ticks import plain
from jaxopt_cells.models.agv_shop.check import Schedule, checked_account
from jaxopt_cells.models.agv_shop.problem import AgvShop


def completed(problem: AgvShop, solution: Solution) -> Solution:
    account = checked_account(problem, solution)
    return solution | {
        "makespan": max(account.finish.values()),
        "mean_finish": plain(account.mean_finish),
        "cost": {
            name: plain(cost) for name, cost in (account.cost | {"total": sum(account.cost.values())}).items()
        },
        "maintenances": account.maintenances,
        "jobs": [
            {
                "job": job,
                "finish": end,
                "waiting": plain(account.waiting[job]),
                "reliability": account.reliability[job],
            }
            for job, end in account.finish.items()
        ],
    }


def table(solution: Solution) -> list[str]:
    *parts, (_, total) = solution["cost"].items()
    weakest, lines = min(solution["jobs"], key=lambda row: row["reliability"]), []
    if total:
        lines.append(
            f"cost {rounded(total)} = {' + '.join(f'{name} {rounded(cost)}' for name, cost in parts)}"
        )
        lines.append(f"makespan {rounded(solution['makespan'])}, mean finish {solution['mean_finish']:.6g}")
    if weakest["reliability"] < 1:
        lines.append(f"lowest reliability {weakest['reliability']:.4f}, of job {weakest['job']}")
    return lines


def rows(solution: Solution) -> list[dict[str, Any]]:
    """One table row for each operation, then one for each leg."""
    schedule = Schedule.model_validate(solution).model_dump(by_alias=True)
    if not schedule["legs"]:
        return schedule["operations"]
    blank = dict.fromkeys(["job", "step", "machine", "vehicle", "from", "to", "path"])
    return [blank | row for row in schedule["operations"] + schedule["legs"]]
