"""Writing a file so that it is either whole or untouched."""

import contextlib
import itertools
import os
import secrets
import shutil
import tempfile
import warnings
from collections.abc import Callable, Collection, Iterable
from pathlib import Path

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.files.text import PathLike

PICTURE_ENDINGS = (".png", ".svg", ".pdf")


class Unwritable(InputError):
    """The fault lies with the place, and not with what was to be written."""


def unwritable(path: PathLike, cause: str | OSError) -> Unwritable:
    if isinstance(cause, OSError):
        may_be_held = isinstance(cause, PermissionError) and os.path.exists(path)
        cause = f"{cause.strerror}{'; is it open in another program?' * may_be_held}"
    return Unwritable(f"{path}: cannot be written: {cause}")


def ending_of(path: PathLike, endings: Collection[str]) -> str:
    ending = Path(path).suffix.lower()
    if ending not in endings:
        raise InputError(f"{path}: the name must end in {' or '.join(endings)}")
    return ending


def refuse_to_replace(path: PathLike, inputs: Iterable[PathLike], name: str = "problem") -> None:
    if os.path.exists(path) and any(os.path.exists(own) and os.path.samefile(path, own) for own in inputs):
        raise InputError(f"{path}: this is the {name} file, which would be overwritten")


def _target_and_draft(path: PathLike) -> tuple[Path, Path]:
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise unwritable(path, "it is not a regular file")
    if target.exists() and not os.access(target, os.W_OK):
        raise unwritable(path, "it is read-only")
    if not target.parent.is_dir():
        raise unwritable(path, f"the folder {Path(path).parent} does not exist")
    return target, target.with_name(f".{secrets.token_hex(8)}.tmp")


def refuse_unwritable(path: PathLike) -> None:
    """Raise the error that `write_atomically` would, without changing an existing file."""
    try:
        target, draft = _target_and_draft(path)
        with contextlib.suppress(FileNotFoundError):
            open(target, "r+b").close()  # Windows refuses this while Excel has the file open
        draft.touch(exist_ok=False)
        draft.unlink()
    except OSError as error:
        raise unwritable(path, error) from None


def write_atomically(path: PathLike, data: bytes) -> None:
    try:
        target, draft = _target_and_draft(path)
        try:
            with open(draft, "xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise unwritable(path, error) from None


def write_or_divert(path: Path, write: Callable[[Path], object]) -> Path:
    """For what took long to make. If `path` fails, write beside it or in the temporary folder, and warn.

    Returns the path that was written.
    """
    try:
        write(path)
        return path
    except Unwritable as error:
        for folder in (path.parent, Path(tempfile.gettempdir())):
            names = (folder / f"{path.stem}-{number}{path.suffix}" for number in itertools.count(2))
            with contextlib.suppress(Unwritable):
                write(other := next(name for name in names if not os.path.lexists(name)))
                warnings.warn(f"{error}\nIt is saved as {other} instead.", stacklevel=1)
                return other
        raise
