"""The user's function as an algorithm of a study: how it reaches a worker, and how its answer is checked."""

import base64
import contextlib
import hashlib
import inspect
import io
import json
import pickle
import sys
import sysconfig
import time
import types
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import cloudpickle

from jaxopt_cells.api.checking import checked
from jaxopt_cells.api.result import Result
from jaxopt_cells.api.searching import result_of
from jaxopt_cells.core.errors import InputError, InvalidSolution
from jaxopt_cells.core.faults import Faults
from jaxopt_cells.core.schema import Problem, fingerprint
from jaxopt_cells.devices.placement import backend
from jaxopt_cells.models.registry import model_of


class Shipped(NamedTuple):
    digest: str
    """Of the code and the values that it uses, so a function that has changed is run anew."""
    pickled: str


class _WithoutPlaces(cloudpickle.Pickler):
    """A notebook gives the same cell another file name in each kernel."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, types.CodeType):
            return tuple, ((value.co_code, value.co_consts, value.co_names),)
        return super().reducer_override(value)


@contextlib.contextmanager
def _by_value(function: Callable[..., Any]) -> Iterator[None]:
    """A module of the user's own may be missing on a worker, and may change under the same name."""
    module = inspect.getmodule(getattr(function, "func", function))
    installed = tuple(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib"))
    if module is None or (getattr(module, "__file__", None) or installed[0]).startswith(installed):
        yield
        return
    cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        cloudpickle.unregister_pickle_by_value(module)


def shipped(function: Callable[..., Any]) -> Shipped:
    content = io.BytesIO()
    try:
        with _by_value(function):
            _WithoutPlaces(content).dump(function)
            pickled = cloudpickle.dumps(function)
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise InputError(f"the function cannot be sent to a worker: {error}") from None
    return Shipped(hashlib.sha256(content.getvalue()).hexdigest(), base64.b64encode(pickled).decode())


def refuse_other_signature(function: Callable[..., Any], settings: Mapping[str, Any]) -> None:
    try:
        inspect.signature(function).bind("problem", "seed", "limit", **settings)
    except TypeError as error:
        raise InputError(
            f"the function must take a problem, a seed, a limit and its settings: {error}"
        ) from None


def run_own(problem: Problem, order: Mapping[str, Any]) -> Result:
    """The function gets a copy of the problem, so it cannot change what its answer is checked against."""
    sys.path += [folder for folder in order["import_path"] if folder not in sys.path]
    function = pickle.loads(base64.b64decode(order["pickled"]))
    limits = (order.get(kind) for kind in ("time_limit", "evaluations", "iterations"))
    limit, copy = next((own for own in limits if own is not None), None), problem.model_copy(deep=True)
    began = time.perf_counter()
    answer = function(copy, order["seed"], limit, **order["settings"])
    seconds = round(time.perf_counter() - began, 3)
    if not isinstance(answer, Result | Mapping):
        raise InputError(f"the function must return a solution or a result, not {type(answer).__name__}")
    try:
        objective, solution, problem = checked(problem, answer)
    except InvalidSolution as violation:
        first, *others = Faults.of(violation)
        more = f", and {len(others):,} more" if others else ""
        raise InputError(f"the function's solution is invalid: {first.text}{more}") from None
    model, solution = (
        model_of(problem),
        json.loads(json.dumps(solution, default=lambda array: array.tolist())),
    )
    effort = {key: getattr(answer, key, 0) for key in ("iterations", "evaluations", "compile_seconds")}
    return result_of(
        problem,
        [],
        **{key: order[key] for key in ("algorithm", "settings", "seed")},
        **effort,
        model=model.name,
        status="feasible",
        sense=model.sense(problem),
        objective=objective,
        bound=None,
        stopped_by="its own rule",
        seconds=seconds,
        device=backend(),
        problem_sha256=fingerprint(problem),
        history=[(seconds, objective)],
        solution=model.completed(problem, solution),
    )
