"""The problems of a study. Each is read once to check it, and again when its turn comes."""

import glob
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial, reduce
from pathlib import Path
from typing import Any, NamedTuple

from jaxopt_cells.api.converting import for_algorithm
from jaxopt_cells.api.problem_files import read_with
from jaxopt_cells.api.problems import generate
from jaxopt_cells.api.read_options import ReadOptions
from jaxopt_cells.core.errors import InputError, located, shown
from jaxopt_cells.core.schema import Problem, fingerprint, refuse_doubles
from jaxopt_cells.models.registry import model_of


class Instance(NamedTuple):
    name: str
    model: str
    digest: str
    make: Callable[[], Problem]

    def problem(self) -> Problem:
        problem = self.make()
        if fingerprint(problem) != self.digest:
            raise InputError(f"{self.name}: changed during the sweep; start the sweep again")
        return problem


def instances_of(
    problems: object,
    templates: Iterable[tuple[int, dict[str, Any]]],
    folder: Path,
    reading: ReadOptions,
    algorithms: list[str],
) -> list[Instance]:
    """An algorithm of a plainer model converts a shop, for all algorithms alike."""
    with located("problems"):
        listed = _listed(problems, folder, reading)
        instances = [_instance(name, partial(_converted, make, algorithms)) for name, make in listed]
    for number, options in templates:
        with located(f"generate #{number}"):
            if "model" not in options:
                raise InputError('the key "model" is missing')
            kind = options.pop("model")
            name = " ".join([str(kind), *(f"{key}={value}" for key, value in options.items())])
            instances.append(_instance(name, partial(generate, kind, **options)))
    if not instances:
        raise InputError('there are no problems: give "problems" or [[generate]]')
    refuse_doubles("problems", (instance.name for instance in instances))
    return instances


def _instance(name: str, make: Callable[[], Problem]) -> Instance:
    problem = make()
    return Instance(name, model_of(problem).name, fingerprint(problem), make)


def _converted(make: Callable[[], Problem], algorithms: list[str]) -> Problem:
    return reduce(for_algorithm, algorithms, make())


class _File:
    """Each later reading keeps the time 0 of the first, which may be the present minute."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self._path, self._options = path, options

    def __call__(self) -> Problem:
        problem = read_with(self._path, self._options)
        self._options = replace(self._options, begin=problem._reading.options.get("begin"))
        return problem


def _itself(problem: Problem) -> Problem:
    return problem


def _listed(
    problems: object, folder: Path, reading: ReadOptions
) -> Iterator[tuple[str, Callable[[], Problem]]]:
    if isinstance(problems, Mapping):
        yield from ((str(name), partial(_itself, problem)) for name, problem in problems.items())
        return
    seen: set[str] = set()
    for number, item in enumerate(problems if isinstance(problems, list | tuple) else [problems], 1):
        if isinstance(item, Problem):
            yield f"problem {number}", partial(_itself, item)
            continue
        if not isinstance(item, str | os.PathLike) or "\0" in (pattern := os.fspath(item)):
            raise InputError(f"expected a path or a pattern, not {shown(item)}")
        names = (
            [pattern]
            if os.path.isfile(folder / pattern)
            else glob.glob(pattern, root_dir=folder, recursive=True)
        )
        # Excel keeps a lock file beside each open workbook.
        names = [n for n in sorted(names) if os.path.isfile(folder / n) and not Path(n).name.startswith("~$")]
        if not names:
            raise InputError(f"{shown(pattern)} matches no file in {folder.resolve()}")
        for name in names:
            if (real := os.path.realpath(folder / name)) not in seen:
                seen.add(real)
                yield Path(name).as_posix(), _File(folder / name, reading)
