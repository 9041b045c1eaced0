"""No layer imports from one below it in the table of docs/contributing.md."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[2] / "src" / "perfectc"
MODULES = sorted(set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"})
METHODS = {"_variance", "barker", "cells", "cftp", "factories", "glm", "math", "regeneration"}


def layer(name):
    return 3 if name in ("models", "datasets") else 2 if name in METHODS else int(name != "_core")


def imported_names(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_only_go_up():
    wrong = [
        f"{path.relative_to(PACKAGE)} imports {name}"
        for path in MODULES
        for name in imported_names(path)
        if name.startswith("perfectc.")
        and layer(name.split(".")[1])
        > layer(path.relative_to(PACKAGE).parts[0].removesuffix(".py"))
    ]
    assert not wrong


@pytest.mark.parametrize("heavy", ["scipy", "pandas", "formulaic", "matplotlib"])
def test_importing_the_package_loads_nothing_heavy(heavy):
    code = f"import perfectc, sys; sys.exit({heavy!r} in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
