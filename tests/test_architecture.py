"""Who may import whom."""

import ast
import sys

from tests import ROOT

PACKAGE = ROOT / "jaxopt_cells"
MODELS = {path.parent.name for path in PACKAGE.glob("models/*/model.py")}


def imports(path):
    found = set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            found |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
    return found


def test_kernels_import_only_jax_chex_and_optax():
    used = {name.split(".")[0] for path in (ROOT / "kernels").rglob("*.py") for name in imports(path)}
    assert "jax" in used
    assert used - sys.stdlib_module_names <= {"jax", "chex", "optax", "jaxopt_kernels"}


def test_checkers_reach_no_kernel_and_no_search():
    assert MODELS
    for model in MODELS:
        reached, pending = set(), [f"jaxopt_cells.{model}.check"]
        while pending:
            name = pending.pop()
            path = ROOT / (name.replace(".", "/") + ".py")
            if name not in reached and path.exists():
                pending += imports(path)
            reached.add(name)
        assert not [name for name in reached if name.split(".")[0] in ("jax", "jaxopt_kernels")]
        assert not [name for name in reached if name.startswith("jaxopt_cells.search")]


def test_only_a_model_itself_imports_its_modules():
    for path in PACKAGE.rglob("*.py"):
        if path != PACKAGE / "__init__.py":
            names = [name.split(".") for name in imports(path) if name.startswith("jaxopt_cells.")]
            used = {name[1] for name in names if path.name != "reduction.py" or name[2:3] != ["problem"]}
            assert used & MODELS <= {path.parent.name}, path
