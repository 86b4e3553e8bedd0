"""The folder of a sweep. Its run files are the only state, so any number of processes may share it."""

import contextlib
import json
import time
from pathlib import Path

from jaxopt_cells.api.result import Result
from jaxopt_cells.core.errors import InputError
from jaxopt_cells.files import json_text
from jaxopt_cells.files.output import refuse_unwritable, write_atomically
from jaxopt_cells.files.text import PathLike
from jaxopt_cells.studies.runs import Document, Run

_ABANDONED_SECONDS = 3600


class Folder:
    def __init__(self, path: PathLike) -> None:
        self.path, self._runs = Path(path), Path(path) / "runs"
        try:
            self._runs.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{path}: cannot be made a folder: {error.strerror}") from None
        for name in ("results.csv", "report.html", "runs/new"):
            refuse_unwritable(self.path / name)
        for draft in self._runs.glob(".*.tmp"):  # of a process that was killed while it wrote
            with contextlib.suppress(OSError):
                if draft.stat().st_mtime < time.time() - _ABANDONED_SECONDS:
                    draft.unlink()

    def file(self, run: Run) -> Path:
        return self._runs / f"{run.id}.json"

    def load(self, run: Run) -> Document | None:
        """A result or a failure. None if the file is missing, cut off or not this run's."""
        try:
            document = json.loads(self.file(run).read_bytes())
            if document["run"] != run.terms:
                return None
            if document["status"] != "error":
                Result.model_validate(document)
        except (FileNotFoundError, ValueError, LookupError, TypeError, RecursionError):
            return None
        except OSError as error:
            raise InputError(f"{self.file(run)}: cannot be read: {error.strerror}") from None
        return document

    def is_done(self, run: Run) -> bool:
        return (document := self.load(run)) is not None and document["status"] != "error"

    def save(self, run: Run, document: Document) -> None:
        if document["status"] != "error" or not self.is_done(run):  # another process may have had more luck
            write_atomically(self.file(run), json_text.dumps(document | {"run": run.terms}).encode())
