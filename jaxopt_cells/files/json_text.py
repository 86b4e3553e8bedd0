"""JSON that is read strictly and written for people to read."""

import json
from typing import Any

from jaxopt_cells.core.errors import InputError, shown
from jaxopt_cells.core.limits import MAX_JSON_OBJECTS, refuse_above


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        seen: set[str] = set()
        for key, _ in pairs:
            if key in seen:
                raise InputError(
                    f"the key {shown(key)} is given twice in the object that begins with "
                    f"{shown(pairs[0][0])}: {shown(pairs[0][1])}"
                )
            seen.add(key)
    return record


def loads(text: str) -> dict[str, Any]:
    """Parse a JSON object. A doubled key is an error, since one of its values would be lost."""
    refuse_above(text.count("{"), MAX_JSON_OBJECTS, "JSON objects")
    try:
        document = json.loads(text, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        cut_off = error.pos >= len(text.rstrip()) or (
            error.pos > 0 and text.rstrip()[-1] not in "}]" and error.msg != "Extra data"
        )
        cause = f"not valid JSON ({error.msg.removesuffix(' at')}){'; is the file cut off?' * cut_off}"
        raise InputError(f"line {error.lineno}, column {error.colno}: {cause}") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("a number in the JSON has thousands of digits") from None
    if not isinstance(document, dict):
        raise InputError(f"the JSON must be an object, not {shown(document)}")
    return document


_flat = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


def dumps(document: dict[str, Any]) -> str:
    """JSON with one record a line."""
    return _laid_out(document, "") + "\n"


def _laid_out(value: Any, indent: str) -> str:
    inner = indent + " "
    if isinstance(value, dict) and any(isinstance(item, dict | list) for item in value.values()):
        items = (f"{inner}{_flat(key)}: {_laid_out(item, inner)}" for key, item in value.items())
        return "{\n" + ",\n".join(items) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[\n" + ",\n".join(inner + _flat(item) for item in value) + f"\n{indent}]"
    return _flat(value)
