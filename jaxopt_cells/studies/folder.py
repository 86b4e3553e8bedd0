"""The folder of a sweep. Its run files are the only state, so any number of processes may share it."""

import contextlib
import json
import time
from collections.abc import Callable
from pathlib import Path

from jaxopt_cells.api.result import Result
from jaxopt_cells.core.errors import InputError
from jaxopt_cells.files import json_text
from jaxopt_cells.files.output import refuse_unwritable, write_atomically, write_or_divert
from jaxopt_cells.files.text import PathLike
from jaxopt_cells.studies.runs import Document, Run, used_a_gpu

_ABANDONED_SECONDS = 3600


class Folder:
    def __init__(self, path: PathLike) -> None:
        self.path, self._runs = Path(path), Path(path) / "runs"
        self.published: dict[str, Path] = {}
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

    def find(self, run: Run) -> tuple[Run, Document] | None:
        """The run as it is stored, and its result or else its failure."""
        on_cpu, on_gpu = (run._replace(device=device) for device in ("cpu", "gpu"))
        found = []
        if run.device != "cpu" and (document := self._load(on_gpu)):
            found.append((on_gpu, document))
        # Format 1 also stored the runs of a GPU under a CPU's name.
        if (document := self._load(on_cpu)) and run.device in (
            "auto",
            "gpu" if used_a_gpu(document) else "cpu",
        ):
            found.append((on_cpu, document))
        return min(found, key=lambda pair: pair[1]["status"] == "error", default=None)

    def _load(self, run: Run) -> Document | None:
        """None if the file is missing, cut off or not this run's."""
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

    def result(self, run: Run) -> Document | None:
        """None if the run is missing or has failed."""
        found = self.find(run)
        return found[1] if found and found[1]["status"] != "error" else None

    def save(self, run: Run, document: Document) -> None:
        if document["status"] == "error" and self.result(run):  # another process has had more luck
            return
        run = run.where_it_ran(document)
        if run.device == "cpu" and (earlier := self._load(run)) and used_a_gpu(earlier):
            self.save(run._replace(device="gpu"), earlier)
        write_atomically(self.file(run), json_text.dumps(document | {"run": run.terms}).encode())

    def publish(self, name: str, write: Callable[[Path], object]) -> None:
        """Write a summary of the runs, or if that fails, write it beside its usual place and warn."""
        self.published[name] = write_or_divert(self.path / name, write)

    def attach(self, name: str, write: Callable[[Path], object]) -> None:
        """The same for a part of the report, which lies in a folder of its kind."""
        with contextlib.suppress(OSError):  # writing will tell of it
            (self.path / name).parent.mkdir(exist_ok=True)
        write_or_divert(self.path / name, write)
