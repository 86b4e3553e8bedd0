"""Writing CSV in which a name stays a name."""

import csv
import io
import re
from collections.abc import Iterable

_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")


def guarded(value: object) -> object:
    """A spreadsheet would run text that looks like a formula. An apostrophe in front stops that."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text[1:]) else text


def dumps(rows: Iterable[Iterable[object]]) -> bytes:
    """UTF-8. Beyond ASCII it has a byte-order mark, without which Excel would guess a code page."""
    text = io.StringIO()
    csv.writer(text).writerows(map(guarded, row) for row in rows)
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig", "replace")
