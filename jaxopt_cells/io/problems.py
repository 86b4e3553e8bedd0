"""Problem files: which format a file has, and which model it is for."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from jaxopt_cells.errors import InputError, located, shown, unknown
from jaxopt_cells.io import json_text
from jaxopt_cells.io.output import ending_of, write_atomically
from jaxopt_cells.io.text import PathLike, read_text
from jaxopt_cells.model import Model
from jaxopt_cells.registry import all_models, model_named, model_of
from jaxopt_cells.schema import Problem, refuse_other_format


def read(path: PathLike, *, model: str | None = None, instance: int | None = None) -> Problem:
    """Read a problem from JSON or from one of the field's text formats.

    The ending or `model` says which format it is; otherwise the content decides.
    `instance` picks one of a file that holds several, counting from 1.
    """
    chosen = None if model is None else model_named(model)
    ending = Path(path).suffix.lower()
    with located(path):
        text = read_text(path)
        if ending == ".json" or text.lstrip().startswith("{"):
            return _picked(from_document(json_text.loads(text), chosen), instance)
        return _from_text(text, ending, [chosen] if chosen else all_models(), instance)


def write(problem: Problem, path: PathLike) -> None:
    """Write a problem as JSON, or in a text format if that loses nothing."""
    writers = {form.ending: form.write for form in model_of(problem).formats}
    ending = ending_of(path, [".json", *writers])
    with located(path):
        text = json_text.dumps(problem.to_dict()) if ending == ".json" else writers[ending](problem)
    write_atomically(path, text.encode())


def from_document(document: dict[str, Any], chosen: Model | None = None) -> Problem:
    refuse_other_format(document)
    if "solution" in document:
        raise InputError("this is a result file, not a problem")
    if "model" in document:
        with located("model"):
            named = model_named(document["model"])
        if chosen and chosen is not named:
            raise InputError(f"model: the file says {shown(named.name)}, not {shown(chosen.name)}")
        chosen = named
    if chosen is None:
        names = " or ".join(model.name for model in all_models())
        raise InputError(f'the key "model" is missing; add it or give --model ({names})')
    known = ["format", "model", *chosen.problem.model_fields]
    for key in document:
        if key not in known:
            raise InputError(unknown("key", key, known))
    return chosen.problem(**{key: document[key] for key in known[2:] if key in document})


def _picked(found: Problem | Sequence[Callable[[], Problem]], instance: int | None) -> Problem:
    readers = [lambda: found] if isinstance(found, Problem) else found
    count = f"the file holds {len(readers)} instance{'s' * (len(readers) > 1)}"
    if instance is None and len(readers) > 1:
        raise InputError(f"{count}; say which with --instance, from 1 to {len(readers)}")
    if instance is not None and (type(instance) is not int or not 1 <= instance <= len(readers)):
        raise InputError(f"{count}, so there is no instance {shown(instance)}")
    return readers[(instance or 1) - 1]()


def _from_text(text: str, ending: str, models: list[Model], instance: int | None) -> Problem:
    owners = {form: model.name for model in models for form in model.formats}
    formats = [form for form in owners if form.ending == ending] or list(owners)
    if len(formats) == 1:
        return _picked(formats[0].read(text), instance)
    fits, reasons = {}, []
    for form in formats:
        try:
            fits[owners[form]] = form.read(text)
        except InputError as error:
            reasons.append(f"as {form.ending}, {error}")
    if len(fits) > 1:
        raise InputError(f"the content fits {' and '.join(fits)}; say which with --model")
    if not fits:
        raise InputError(f"the content fits no known format ({'; '.join(reasons)})")
    return _picked(fits.popitem()[1], instance)
