"""Writing a file so that it is either whole or untouched."""

import os
import secrets
import shutil
from collections.abc import Collection
from pathlib import Path

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.files.text import PathLike

PICTURE_ENDINGS = (".png", ".svg", ".pdf")


def ending_of(path: PathLike, endings: Collection[str]) -> str:
    ending = Path(path).suffix.lower()
    if ending not in endings:
        raise InputError(f"{path}: the name must end in {' or '.join(endings)}")
    return ending


def _target_and_draft(path: PathLike) -> tuple[Path, Path]:
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise InputError(f"{path}: cannot be written: it is not a regular file")
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError(f"{path}: cannot be written: it is read-only")
    if not target.parent.is_dir():
        raise InputError(f"{path}: cannot be written: the folder {Path(path).parent} does not exist")
    return target, target.with_name(f".{secrets.token_hex(8)}.tmp")


def refuse_unwritable(path: PathLike) -> None:
    """Raise the error that `write_atomically` would, without touching an existing file."""
    try:
        _, draft = _target_and_draft(path)
        draft.touch(exist_ok=False)
        draft.unlink()
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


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
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
