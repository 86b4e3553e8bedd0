"""From a path to text, and from text to rows of numbers."""

import io
import os
import re
from collections.abc import Iterator
from typing import NamedTuple

import chardet

from jaxopt_cells.core.errors import InputError, shown
from jaxopt_cells.core.limits import MAX_FILE_BYTES, MAX_NUMBER
from jaxopt_cells.core.reading import doubt
from jaxopt_cells.core.schema import Number

PathLike = str | os.PathLike[str]

_INTEGER = re.compile(r"[+-]?\d{1,30}")
_DECIMAL = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?")
_BEYOND_ASCII = re.compile(rb"[\x80-\xff][\w\x80-\xff]{0,20}")
_MAX_LINE = 8_000_000
_ENCODINGS = [
    *("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"),
    *(f"cp{page}" for page in (*range(1250, 1257), 874, 932, 949)),
    *("gb18030", "big5", "mac-roman", "cp850"),
]
"""Those in which spreadsheet programs save."""


def read_bytes(path: PathLike) -> bytes:
    try:
        with open(path, "rb") as file:
            oversize = os.fstat(file.fileno()).st_size > MAX_FILE_BYTES
            data = b"" if oversize else file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if oversize or len(data) > MAX_FILE_BYTES:
        raise InputError(f"the file is larger than the limit of {MAX_FILE_BYTES // 10**6} MB")
    return data


def read_text(path: PathLike) -> str:
    return decoded(read_bytes(path))


def decoded(data: bytes, encoding: str | None = None) -> str:
    """Without an `encoding`, chardet finds it."""
    used = encoding or _encoding_of(data)
    try:
        text = data.decode(used)
    except UnicodeDecodeError as error:
        hint = "is the file cut off? If not, give --encoding" if encoding is None else "is --encoding right?"
        raise InputError(f"byte {error.start + 1}: broken {used}; {hint}") from None
    except (LookupError, TypeError, ValueError):
        raise InputError(f"unknown encoding {shown(used)}; try one such as cp1252 or utf-16") from None
    if "\0" in text:
        raise InputError("this is a binary file, not text")
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise InputError("the file is empty")
    return text


def _encoding_of(data: bytes) -> str:
    found = chardet.detect(data, max_bytes=len(data) or 1, compat_names=False, include_encodings=_ENCODINGS)
    if (name := found["encoding"]) is None:
        raise InputError("this is a binary file, not text")
    if not name.startswith(("ascii", "utf")) and (word := _BEYOND_ASCII.search(data)):
        before = re.split(rb"\W", data[max(word.start() - 20, 0) : word.start()])[-1]
        example = shown((before + word[0]).decode(name, "replace"))
        doubt(f"not Unicode, so read as {name}; if {example} is wrong, give --encoding")
    return name


class Line(NamedTuple):
    number: int
    words: list[str]

    def error(self, cause: str) -> InputError:
        return InputError(f"line {self.number}: {cause}")

    def amount(self, index: int, what: str) -> Number:
        """The word at `index` as a number that is not negative."""
        word = self.words[index]
        value: Number
        if _INTEGER.fullmatch(word):
            value = int(word)
        elif _DECIMAL.fullmatch(word):
            value = float(word)
        else:
            hint = "; for decimal commas give --decimal ," if "," in word else ""
            raise self.error(f"{what} must be a number, not {shown(word)}{hint}")
        if value < 0:
            raise self.error(f"{what} must not be negative, but is {shown(value)}")
        if value > MAX_NUMBER:
            raise self.error(f"{what} must be at most {MAX_NUMBER:.0e}, but is {shown(value)}")
        return value

    def whole(self, index: int, what: str) -> int:
        value = self.amount(index, what)
        if value != int(value):
            raise self.error(f"{what} must be a whole number, not {value}")
        return int(value)


def lines(text: str) -> Iterator[Line]:
    """The lines that hold anything besides a `#` comment, split at white space."""
    for number, line in enumerate(io.StringIO(text), 1):
        if len(line) > _MAX_LINE:
            raise InputError(f"line {number}: longer than the limit of {_MAX_LINE:,} characters")
        if words := line.partition("#")[0].split():
            yield Line(number, words)
