"""Names in cells, and the words of headers."""

import datetime
import functools
import json
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable
from typing import Any

from jaxopt_cells.core.errors import InputError, shown
from jaxopt_cells.files.tables.cells import NO_DATE_HERE, PADDING, Unusable

TOTALS = ("total", "totals", "sum", "grandtotal")
"""The only summaries in a written workbook, which quotes such names."""
_RESERVED = (*TOTALS, "family", "plan", "period")
_UNIT = re.compile(r"[(\[]([^()\[\]]{0,40})[)\]]\W{0,3}$")
_MOST_LISTED = 40
_UNSTORABLE = re.compile("[\x00-\x1f\ufffe\uffff]|x005F_|_x[0-9A-Fa-f]{4}_")


class Label(str):
    """A name at the edge of a matrix, where it must not be taken for one of the matrix's own words."""


def folded(cell: object) -> str:
    """A heading without its case, spacing, punctuation, and unit in brackets."""
    return _folded(cell[:200]) if isinstance(cell, str) else ""


@functools.lru_cache(2**12)
def _folded(text: str) -> str:
    return re.sub(r"[\W_]", "", _UNIT.sub("", unicodedata.normalize("NFKC", text)).casefold())


def spelling(cell: object) -> str:
    """A name without its case, the width of its spaces, and the way in which its accents are encoded."""
    return " ".join(unicodedata.normalize("NFC", str(cell)).casefold().split())


def repeated(names: Iterable[str]) -> set[str]:
    return {name for name, count in Counter(names).items() if count > 1}


def listing(names: Collection[Any]) -> str:
    return ", ".join(map(shown, list(names)[:_MOST_LISTED])) + (", ..." if len(names) > _MOST_LISTED else "")


def word_of(cell: object) -> str:
    """`folded`, unless quotation marks make a name of the cell."""
    return "" if isinstance(cell, str) and cell.startswith('"') else folded(cell)


def stored(name: str) -> str:
    """The cell for a name: itself, or a JSON string if it would not come back as it is."""
    if not (_is_odd(name) or (isinstance(name, Label) and folded(name) in _RESERVED)):
        return str(name)
    return json.dumps(name, ensure_ascii=bool(_UNSTORABLE.search(name))).replace("_", r"\u005f")


def _is_odd(name: str) -> bool:
    is_markup = name.startswith("<r>") and name.endswith("</r>")  # the writer would take it for rich text
    is_quoted = name[:1] + name[-1:] == '""'
    return name != name.strip(PADDING) or bool(_UNSTORABLE.search(name)) or is_quoted or is_markup


def name_of(cell: Any) -> str:
    if isinstance(cell, str):
        if cell.startswith('"'):
            try:
                name = json.loads(cell)
            except ValueError:
                return cell
            return name if _is_odd(name) or folded(name) in _RESERVED else cell
        return cell
    if isinstance(cell, Unusable):
        raise InputError(cell.cause)
    if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
        raise InputError(NO_DATE_HERE)
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, int | float):
        return str(int(cell) if cell % 1 == 0 else cell)
    raise InputError(f"must be a name, not {shown(cell)}")
