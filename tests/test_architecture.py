"""The shape of the tree. import-linter holds who may import whom; see pyproject.toml."""

import pytest

from jaxopt_cells.models.registry import all_models
from tests import ROOT

IN_EVERY_MODEL = """
    model problem solution check tables generate plot
    numbered opening bounds arrays batched exact auto/__init__ auto/tuning
""".split()  # noqa: SIM905


@pytest.mark.parametrize("model", all_models(), ids=lambda model: model.name)
def test_a_model_has_the_same_files_as_the_others_and_its_name_on_its_kernels_and_tests(model):
    name = model.name.replace("-", "_")
    folder = ROOT / "jaxopt_cells" / "models" / name
    assert [file for file in IN_EVERY_MODEL if not (folder / f"{file}.py").is_file()] == []
    assert (folder / "formats.py").is_file() == bool(model.formats)
    assert (folder / "published.py").is_file() == (len(model.algorithms) > 2)
    assert (folder / "replay.py").is_file() == (model.replay is not None)
    assert (ROOT / "kernels" / "jaxopt_kernels" / name / "__init__.py").is_file()
    assert (ROOT / "tests" / "models" / name / "test_solving.py").is_file()
