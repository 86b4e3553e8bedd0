"""One run: what identifies it, and the order that a worker needs to do it."""

import functools
import hashlib
import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from jaxopt_cells.api.many import solve_compiled
from jaxopt_cells.api.problem_files import from_document
from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.schema import FORMAT, Problem
from jaxopt_cells.devices.placement import placed
from jaxopt_cells.studies.instances import Instance
from jaxopt_cells.studies.own_algorithm import run_own
from jaxopt_cells.studies.replays import replayed
from jaxopt_cells.studies.study import Study, Variant

Document = dict[str, Any]


def used_a_gpu(document: Document) -> bool:
    return document.get("device", "cpu") != "cpu"


class Run(NamedTuple):
    instance: Instance
    variant: Variant
    seed: int
    study: Study
    device: str
    """The one asked for. With "auto", a run from either kind of device will do."""

    @property
    def terms(self) -> Document:
        """All that decides the outcome. Stored folders depend on this never changing its form."""
        optional = {
            "device": "gpu" if self.device == "gpu" else None,
            "evaluations": self.study.evaluations,
            "function_sha256": self.variant.function and self.variant.function.digest,
        }
        return {
            "problem_sha256": self.instance.digest,
            "algorithm": self.variant.algorithm,
            "settings": self.variant.settings,
            "time_limit": self.study.time_limit,
            "iterations": self.study.iterations,
            "cores": self.study.cores,
            "seed": self.seed,
        } | {key: value for key, value in optional.items() if value}

    def where_it_ran(self, document: Document) -> "Run":
        """This run with "auto" settled, by its result or its failure."""
        if self.device != "auto":
            return self
        return self._replace(device="gpu" if used_a_gpu(document) else "cpu")

    @property
    def id(self) -> str:
        return hashlib.sha256(json.dumps(self.terms, sort_keys=True).encode()).hexdigest()[:24]

    def __str__(self) -> str:
        return f"{self.variant.label} on {self.instance.name}, seed {self.seed}"


def runs_of(
    study: Study, variants: Sequence[Variant], device: str, *, distinct: bool = False
) -> Iterator[Run]:
    """With `distinct`, problems of the same content count once."""
    instances: Iterable[Instance] = (
        {i.digest: i for i in study.instances}.values() if distinct else study.instances
    )
    return (
        Run(i, variant, seed, study, device)
        for i in instances
        for variant in variants
        for seed in study.seeds
    )


def with_orders(
    runs: Iterable[tuple[Run, Document | None]], device_for: Callable[[Study], str]
) -> Iterator[tuple[Run, Document]]:
    """An order holds the problem, and the result if there is one, so a worker needs no shared disk."""
    instance, text = None, ""
    for run, solved in runs:
        if run.instance is not instance:
            instance, text = run.instance, json.dumps(run.instance.problem().to_dict())
        order = run.terms | {"problem": text, "device": device_for(run.study)}
        if function := run.variant.function:
            order |= {"pickled": function.pickled, "import_path": list(map(os.path.abspath, sys.path))}
        yield run, order | {"solved": solved, "simulations": run.study.simulations}


def failure(message: str) -> Document:
    return {"format": FORMAT, "status": "error", "error": message}


@functools.lru_cache(2)
def _problem(text: str) -> Problem:
    return from_document(json.loads(text))


def _solved(problem: Problem, order: Document) -> Document:
    if "pickled" in order:
        return run_own(problem, order).to_dict()
    options = {
        key: order.get(key)
        for key in ("settings", "time_limit", "iterations", "evaluations", "seed", "device")
    }
    result = solve_compiled(problem, order["algorithm"], **options)
    return failure("the worker was interrupted") if result.stopped_by == "interrupt" else result.to_dict()


def perform(order: Document) -> Document:
    """The result in its JSON form, or the record of a failure."""
    try:
        with placed(cores=order["cores"]):
            problem = _problem(order["problem"])
            document = order["solved"] or _solved(problem, order)
            return replayed(problem, document, order["simulations"], order["device"])
    except (Exception, SystemExit) as error:
        return failure(str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}")
