"""Whether the steps of one type of machine fit onto its copies.

A load is a share of the time that one copy is up in a period, and `loads` are (steps, periods).
"""

import math

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.errors import InputError, shown
from jaxopt_cells.designer.tuning import TUNING
from jaxopt_cells.models.plant.problem import Machine

FULL = 1 + 1e-9
"""The highest load, with room for rounding."""
_MOST_CHOICES = 200_000  # of a copy for a step, in an exact packing


def levelled(loads: NDArray, copies: int) -> NDArray:
    """A copy for each step. The largest steps go first, each to the copy that it leaves least busy."""
    chosen, totals = np.zeros(len(loads), int), np.zeros((copies, loads.shape[1]))
    for step in np.argsort(-loads.max(1), kind="stable") if copies > 1 else ():
        chosen[step] = (totals + loads[step]).max(1).argmin()
        totals[chosen[step]] += loads[step]
    return chosen


def totals_of(loads: NDArray, chosen: NDArray, copies: int) -> NDArray:
    """By copy and period."""
    return np.stack([np.bincount(chosen, column, copies) for column in loads.T], 1).astype(float)


def packed(loads: NDArray, copies: int) -> NDArray | None:
    """A copy for each step, such that none is overloaded, if that is found."""
    chosen = levelled(loads, copies)
    if totals_of(loads, chosen, copies).max() <= FULL:
        return chosen
    is_worth_a_try = loads.sum(0).max() <= copies * FULL and len(loads) * copies <= _MOST_CHOICES
    return _packed_exactly(loads, copies) if is_worth_a_try else None


def _packed_exactly(loads: NDArray, copies: int) -> NDArray | None:
    from scipy import optimize, sparse

    steps = len(loads)
    one_copy_each = optimize.LinearConstraint(sparse.kron(sparse.eye(steps), np.ones((1, copies))), 1, 1)
    within_time = optimize.LinearConstraint(sparse.kron(loads.T, sparse.eye(copies)), ub=1)
    answer = optimize.milp(
        np.zeros(steps * copies),
        integrality=np.ones(steps * copies),
        bounds=(0, 1),
        constraints=[one_copy_each, within_time],
        options={"time_limit": TUNING.packing_seconds},
    )
    if answer.x is None:
        return None
    chosen = answer.x.reshape(steps, copies).argmax(1)
    return chosen if totals_of(loads, chosen, copies).max() <= FULL else None


def overload(machine: Machine, loads: NDArray, parts: list[str]) -> InputError:
    """For a type whose steps do not fit. `parts` has the name of each step's part."""
    period, name = int(loads.sum(0).argmax()), shown(machine.name)
    work, counted = loads[:, period].sum(), (" once breakdowns are counted" if machine.mtbf else "")
    needed = max(math.ceil(work / FULL), machine.count + 1)
    cause = f"the work of period {period + 1} would keep {work:.3g} busy{counted}"
    if (largest := loads.max()) > FULL:
        step, period = (int(index) for index in np.unravel_index(loads.argmax(), loads.shape))
        lack = f"it needs at least {needed} copies, and has {machine.count}; {cause}"
        return InputError(
            f"machine {name} is overloaded: {lack if work > machine.count * FULL else 'a step is too long'}. "
            f"One step of {shown(parts[step])} alone takes {largest:.0%} of a copy in period "
            f"{period + 1}, and a step runs on one copy, so list that part as "
            f"{math.ceil(largest / FULL)} parts, each with a share of its demand"
        )
    while packed(loads, needed) is None:
        needed += 1
    if needed > math.ceil(work / FULL):
        cause += ", but a step cannot be shared between copies"
    return InputError(
        f"machine {name} is overloaded: it needs {needed} copies, and has {machine.count}; {cause}"
    )
