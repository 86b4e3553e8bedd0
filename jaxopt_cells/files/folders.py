"""Writing several files into a folder so that either all are replaced or none."""

import contextlib
import itertools
import os
import shutil
import tempfile
import warnings
from collections.abc import Callable, Collection
from pathlib import Path

from jaxopt_cells.files.output import Unwritable, refuse_unwritable, unwritable

Writers = dict[str, Callable[[Path], object]]
"""By the name of a file, what writes it to a given path."""

_EARLIER, _DRAFT = "earlier", ".draft-"


def refuse_unwritable_folder(folder: Path, names: Collection[str]) -> None:
    """Raise the error that `write_together` would, and make nothing."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise unwritable(folder, f"{'it' if nearest == folder else nearest} is not a folder")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise unwritable(folder, f"{'it' if nearest == folder else nearest} is read-only")
    for name in names if nearest == folder else ():
        refuse_unwritable(folder / name)


def write_together(folder: Path, writers: Writers, names: Collection[str], keep_earlier: bool) -> None:
    """The folder's files with these `names` give way to the new ones, and perhaps are kept in a subfolder."""
    refuse_unwritable_folder(folder, names)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for left_by_a_killed_run in folder.glob(f"{_DRAFT}{'?' * 8}"):
            shutil.rmtree(left_by_a_killed_run, ignore_errors=True)
        with tempfile.TemporaryDirectory(prefix=_DRAFT, dir=folder, ignore_cleanup_errors=True) as drafts:
            for name, write in writers.items():
                write(Path(drafts, name))
            replaced = [name for name in names if os.path.lexists(folder / name)]
            numbered = (folder / f"{_EARLIER}-{number}" for number in itertools.count(2))
            earlier = next(
                path for path in itertools.chain([folder / _EARLIER], numbered) if not os.path.lexists(path)
            )
            moves = [(folder / name, earlier / name) for name in replaced]
            earlier.mkdir()
            try:
                _move_all(moves + [(Path(drafts, name), folder / name) for name in writers])
                if keep_earlier and replaced:
                    warnings.warn(f"{folder}: the files that were there are now in {earlier}", stacklevel=1)
                else:
                    shutil.rmtree(earlier, ignore_errors=True)
            finally:
                with contextlib.suppress(OSError):
                    earlier.rmdir()  # only if it is empty
    except Unwritable as error:
        raise unwritable(folder, str(error).rpartition("cannot be written: ")[2]) from None
    except OSError as error:
        raise unwritable(folder, error) from None


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """If one fails, those before it are undone."""
    with contextlib.ExitStack() as undo:
        for source, target in moves:
            os.replace(source, target)
            undo.callback(os.replace, target, source)
        undo.pop_all()
