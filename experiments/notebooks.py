"""Run the notebooks, and store their outputs, small: `python -m experiments.notebooks [NOTEBOOK ...]`."""

import base64
import io
import sys
import tempfile
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient
from PIL import Image

_ROOT = Path(__file__).resolve().parent.parent
_WIDEST, _COLOURS = 900, 64  # of a picture


def _smaller(png: str) -> str:
    picture, file = Image.open(io.BytesIO(base64.b64decode(png))).convert("RGB"), io.BytesIO()
    picture.thumbnail((_WIDEST, 4 * _WIDEST))
    picture.quantize(_COLOURS, Image.Quantize.FASTOCTREE).save(file, "png", optimize=True)
    return base64.b64encode(file.getvalue()).decode()


def _trim(cell: Any) -> None:
    """Warnings name the paths of the machine, so they are left out."""
    cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    for data in (output.get("data", {}) for output in cell.outputs):
        if "image/png" in data:
            data["image/png"] = _smaller(data["image/png"])
        if len(data) > 1:
            data.pop("text/plain", None)


def refresh(path: Path) -> None:
    """It runs in a folder of its own, which gets the files that it writes."""
    book = nbformat.read(path, 4)
    with tempfile.TemporaryDirectory() as away:
        Path(away, "examples").symlink_to(_ROOT / "examples")
        (folder := Path(away, "notebooks")).mkdir()
        NotebookClient(book, kernel_name="python3", record_timing=False).execute(cwd=str(folder))
    for cell in book.cells:
        if cell.cell_type == "code":
            _trim(cell)
    nbformat.write(book, path)


if __name__ == "__main__":
    for name in sys.argv[1:] or sorted(map(str, _ROOT.glob("notebooks/*.ipynb"))):
        refresh(Path(name))
