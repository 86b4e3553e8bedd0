"""A problem's objective and its whole plans, as JAX functions of real keys."""

import math
import threading
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxopt_cells.api.searching import Limits
from jaxopt_cells.api.stages import Stages
from jaxopt_cells.core.errors import InputError, InvalidSolution, unknown
from jaxopt_cells.core.schema import Problem, Sense, Solution, parse
from jaxopt_cells.devices.backends import start_backends
from jaxopt_cells.models.encoding import Kernel
from jaxopt_cells.models.record import Restart
from jaxopt_cells.models.registry import model_of
from jaxopt_cells.search.stopping import Budget

_SECONDS_FOR_AN_EXAMPLE = 5

_NO_TERMS = "objective", "violation"


@jax.tree_util.register_pytree_node_class
class Plan(dict[str, Any]):
    """A plan's arrays and terms by name, as `plan.finish` or as `plan["finish"]`."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(unknown("array of a plan", name, self))
        return self[name]

    @property
    def terms(self) -> dict[str, Any]:
        """The figures that are one number for each plan."""
        axes = np.ndim(self["objective"])
        return {name: own for name, own in self.items() if np.ndim(own) == axes and name not in _NO_TERMS}

    def tree_flatten(self) -> tuple[list[Any], tuple[str, ...]]:
        return [self[name] for name in sorted(self)], tuple(sorted(self))

    @classmethod
    def tree_unflatten(cls, names: tuple[str, ...], arrays: list[Any]) -> "Plan":
        return cls(zip(names, arrays, strict=True))


class _Source:
    """What only the host knows of an objective."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.model = problem, model_of(problem)
        self.encoding = self.model.encoding(problem)
        self._tables: dict[bool, Any] = {}

    def tables(self) -> Any:
        if (is_wide := jax.config.read("jax_enable_x64")) not in self._tables:
            with jax.ensure_compile_time_eval():
                self._tables[is_wide] = jax.tree.map(jnp.asarray, self.encoding.tables())
        return self._tables[is_wide]

    def plan_of(self, solution: Solution) -> Plan:
        """In NumPy, and exact. It raises an error unless the checker accepts the solution."""
        objective = self.model.check(self.problem, solution)
        arrays = self.encoding.arrays(self.model.completed(self.problem, solution))
        return Plan(arrays, objective=objective, violation=0)

    @cached_property
    def _example(self) -> Plan:
        def found(seconds: float | None, iterations: int | None) -> Solution | None:
            budget = Budget(seconds, iterations, threading.Event())
            return Stages(parse(Limits, {})).search(Restart(self.problem, None), budget).solution()

        with jax.ensure_compile_time_eval():
            solution = found(None, 0) or found(_SECONDS_FOR_AN_EXAMPLE, None)
        if solution is None:
            raise InputError("there are no plans as arrays, since no valid plan was found")
        return as_jax(self.plan_of(solution), np)

    def plans_on_the_host(self, _: Any, keys: jax.Array) -> Plan:
        example = self._example

        def plan(keys: Any) -> Plan:
            try:
                return self.plan_of(self.encoding.decode(keys))
            except InvalidSolution:
                return Plan({name: 0 * own for name, own in example.items()}, violation=1)

        def plans(members: Any) -> Plan:
            made = [plan(keys) for keys in np.asarray(members)]
            return Plan(
                {name: np.array([one[name] for one in made], own.dtype) for name, own in example.items()}
            )

        shapes = jax.tree.map(lambda own: jax.ShapeDtypeStruct((len(keys), *own.shape), own.dtype), example)
        return jax.pure_callback(plans, shapes, keys, vmap_method="sequential")


def as_jax(plan: Plan, library: Any = jnp) -> Plan:
    """With the types that the kernels give: terms and times are floats."""

    def converted(value: Any) -> Any:
        is_a_label = np.ndim(value) and np.asarray(value).dtype.kind == "i"
        return library.asarray(value, jax.dtypes.canonicalize_dtype(np.int32 if is_a_label else float))

    return Plan({name: converted(value) for name, value in plan.items()})


@partial(jax.jit, static_argnums=0)
def _run(kernel: Kernel, tables: Any, keys: jax.Array) -> Any:
    batch = keys.shape[:-1]
    found = kernel(tables, keys.reshape(math.prod(batch), keys.shape[-1]))
    return jax.tree.map(lambda own: own.reshape(batch + own.shape[1:]), found)


@jax.tree_util.register_pytree_node_class
class BatchedObjective:
    """A plain JAX function from keys, shaped (..., size), to objectives, shaped (...).

    `sense` says whether lower ("min") or higher ("max") values are better.
    """

    def __init__(
        self,
        static: tuple[int, Sense, Kernel, Kernel],
        tables: Callable[[], Any],
        source: _Source | None = None,
    ) -> None:
        self._size, self.sense, self._values, self._plans = static
        self._tables, self._known = tables, source

    @property
    def size(self) -> int:
        """The number of keys of one member."""
        return self._size

    def tree_flatten(self) -> tuple[tuple[Any], tuple[int, Sense, Kernel, Kernel]]:
        return (self._tables(),), (self.size, self.sense, self._values, self._plans)

    @classmethod
    def tree_unflatten(cls, static: Any, children: tuple[Any]) -> "BatchedObjective":
        return cls(static, lambda: children[0])

    @property
    def source(self) -> _Source:
        if self._known is None:
            raise InputError(
                "this needs the objective itself, not one that has passed through jit or a tree map"
            )
        return self._known

    def __reduce__(self) -> Any:
        return batched_objective, (self.source.problem,)  # compiled code cannot be pickled

    def __call__(self, keys: jax.Array) -> jax.Array:
        keys = self._checked(keys, batch=True)
        return _run(self._values, self._tables(), keys)

    def plans(self, keys: jax.Array) -> Plan:
        """Whole plans, whose arrays have the keys' leading axes."""
        keys = self._checked(keys, batch=True)
        return Plan(_run(self._plans, self._tables(), keys))

    def decode(self, keys: Any) -> Solution:
        """The solution that one member's keys stand for."""
        return self.source.encoding.decode(self._checked(keys, batch=False))

    def _checked(self, keys: Any, batch: bool) -> jax.Array:
        start_backends()
        keys = jnp.asarray(keys)
        if keys.shape[-1:] != (self.size,) or (keys.ndim > 1 and not batch):
            raise InputError(f"keys: expected the shape ({'..., ' * batch}{self.size}), not {keys.shape}")
        # Sorts on the host and in the kernels would each put a NaN somewhere else.
        return jnp.fmin(keys, math.inf) if jnp.issubdtype(keys.dtype, jnp.floating) else keys


def batched_objective(problem: Problem) -> BatchedObjective:
    """The objective of a whole population, as a function for your own `jit`, `vmap` and optimizer.

    It takes real keys shaped (..., size). Its `plans` gives whole plans as arrays, its `decode` turns one
    member into a solution, and its `sense` is "min" or "max". It is a pytree, and it can be pickled.

    Args:
        problem: Of any model.
    """
    source = _Source(problem)
    encoding = source.encoding
    plans = encoding.plans or Kernel(source.plans_on_the_host)
    return BatchedObjective(
        (encoding.size, source.model.sense(problem), encoding.values, plans), source.tables, source
    )
