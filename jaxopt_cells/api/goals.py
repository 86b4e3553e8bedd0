"""The user's own objectives: terms of a plan by name, or JAX functions of one plan."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.api.objective import BatchedObjective, Plan, as_jax
from jaxopt_cells.core.errors import InputError, shown, unknown

Goal = str | Callable[[Plan], Any]
_MOST_SAMPLES = 256
_NOISE = 0.003  # the least disturbance of a sample's keys, as a share of their range
_EXACT = 1e-4  # of the spread, for what a fit leaves unexplained
_WORTH_A_TERM = 0.1  # of the spread


def name_of(goal: Goal, number: int | None = None) -> str:
    name = goal if isinstance(goal, str) else getattr(goal, "__name__", "")
    return name if name.isidentifier() else "objective" if number is None else f"objective_{number}"


class Goals:
    """Costs are their values, except that the model's own objective is negated if it is to be maximised."""

    def __init__(self, objective: BatchedObjective, goals: Sequence[Goal]) -> None:
        self.objective, source = objective, objective.source
        self._example = jax.eval_shape(objective.plans, jax.ShapeDtypeStruct((objective.size,), float))
        self._own_name = source.model.objective_name(source.problem)
        self.names = [
            name_of(goal, number if len(goals) > 1 else None) for number, goal in enumerate(goals, 1)
        ]
        self.names = [
            f"{name}_{number}" if self.names.count(name) > 1 else name
            for number, name in enumerate(self.names, 1)
        ]
        self.goals = list(map(self._checked, goals, self.names))
        self.signs = np.array(
            [-1 if own == "objective" and objective.sense == "max" else 1 for own in self.goals]
        )

    def _checked(self, goal: Goal, name: str) -> Goal:
        if isinstance(goal, str):
            if goal not in (known := [*self._example.terms, self._own_name, "objective"]):
                raise InputError(unknown("objective", goal, dict.fromkeys(known)))
            return goal if goal in self._example.terms else "objective"
        if not callable(goal):
            raise InputError(f"objective: expected a term's name or a function of a plan, not {shown(goal)}")
        try:
            value = jax.eval_shape(lambda plan: jnp.asarray(goal(plan)), self._example)
        except Exception as error:
            cause = (str(error).strip() or "no message").splitlines()[0]
            raise InputError(
                f"{name}: JAX cannot trace this function to a number ({type(error).__name__}: {cause}). "
                "It must use jax.numpy on the plan's arrays, and jnp.where in place of if"
            ) from error
        if value.shape or jnp.iscomplexobj(value):
            raise InputError(
                f"{name}: must give one real number, a scalar, not {value.dtype} of shape {value.shape}"
            )
        return goal

    def values(self, plan: Plan) -> list[Any]:
        """Of a plan on the host. Those of terms are exact."""
        arrays = as_jax(plan)
        values = (plan[goal] if isinstance(goal, str) else goal(arrays) for goal in self.goals)
        return [np.asarray(value).item() + 0 for value in values]

    def costs(self, plan: Plan) -> jax.Array:
        """Of one plan in JAX. A value that is not finite becomes infinity."""
        costs = jnp.array([plan[goal] if isinstance(goal, str) else goal(plan) for goal in self.goals], float)
        return jnp.where(jnp.isfinite(costs), costs * self.signs, jnp.inf)

    def fits(self, near: NDArray | None, seed: int) -> list[tuple[dict[str, float], float]]:
        """For each goal, the sum of terms that is most like it, and the share of its spread that this leaves.

        The plans that are compared lie at all distances from these keys.
        """
        if all(isinstance(goal, str) for goal in self.goals):
            return [({str(goal): 1.0}, 0.0) for goal in self.goals]
        random, size = np.random.default_rng(seed), self.objective.size
        count = _MOST_SAMPLES if self.objective.source.encoding.plans and size < 5000 else _MOST_SAMPLES // 16
        keys = random.random((count, size))
        if near is not None and size:
            extent = np.where(np.arange(size) < len(self.objective.source.encoding.jobs), np.ptp(near), 1)
            keys = near + (keys - 0.5) * extent * np.geomspace(_NOISE, 2, count)[:, None]
        plans = self.objective.plans(jnp.asarray(keys))
        costs = np.asarray(jax.jit(jax.vmap(self.costs))(plans), float)
        own = {"objective": np.asarray(plans.objective, float) * (-1 if self.objective.sense == "max" else 1)}
        terms = {name: np.asarray(values, float) for name, values in plans.terms.items()}
        fits = []
        for goal, cost in zip(self.goals, costs.T, strict=True):
            if isinstance(goal, str):
                fits.append(({goal: 1.0}, 0.0))
            else:
                simple = _fit(own, cost)
                fits.append(simple if simple[1] < _EXACT or not terms else _fit(terms, cost))
        return fits


def _fit(terms: dict[str, NDArray], cost: NDArray) -> tuple[dict[str, float], float]:
    """Least squares with no negative weights, from which the terms that explain little are dropped."""
    from scipy.optimize import nnls

    usable = np.isfinite(cost)
    if usable.sum() < 2 * len(terms) + 2 or not (spread := cost[usable].std()):
        return {}, 1.0
    varied = {name: own[usable] for name, own in terms.items() if own[usable].std()}
    if not varied:
        return {}, 1.0
    columns = np.array([(own - own.mean()) / own.std() for own in varied.values()]).T
    shares, residual = nnls(columns, (cost[usable] - cost[usable].mean()) / spread)
    left = residual / np.sqrt(usable.sum())
    weights = {
        name: float(f"{share * spread / own.std():.4g}")
        for (name, own), share in zip(varied.items(), shares, strict=True)
        if share > (10 * _EXACT if left < _EXACT else _WORTH_A_TERM)
    }
    return weights, 0.0 if left < _EXACT else float(left)
