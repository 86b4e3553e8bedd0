"""TOML, read with the same care as JSON."""

import tomllib
from typing import Any

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.limits import MAX_TOML_CHARACTERS, refuse_above


def loads(text: str) -> dict[str, Any]:
    refuse_above(len(text), MAX_TOML_CHARACTERS, "characters of TOML")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        hint = (
            "; write a path with / or in 'single quotes'" if "\\" in str(error) or "hex" in str(error) else ""
        )
        raise InputError(f"not valid TOML: {error}{hint}") from None
    except (RecursionError, ValueError):
        raise InputError("the TOML is nested too deeply, or has a number of thousands of digits") from None
