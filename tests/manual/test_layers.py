"""Imports run one way, in the order of the tables in docs/contributing.md."""

import ast
import graphlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

from perfectc.glm._families.catalogue import FAMILIES

PACKAGE = Path(__file__).parents[2] / "src" / "perfectc"
SOURCES = sorted(p for p in PACKAGE.rglob("*") if p.suffix in (".py", ".pyx", ".pxd", ".pxi"))

# Each entry may import from those before it, and from those that share its string.
ORDERS = {
    "perfectc": [
        "_errors _lazy _logs",
        "_checks _habits",
        "_core",
        "_distributions",
        "_results",
        "_running",
        "_variance barker cells cftp factories glm math regeneration",
        "datasets models",
    ],
    "perfectc.glm": [
        "_data _parameter",
        "_input",
        "_families",
        "_priors",
        "_problem",
        "_methods",
        "_fitted",
        "_dispersion",
        "_build",
        "_saving",
        "_model",
        "_formula _load",
    ],
}


def module_of(path):
    parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
    return ".".join(parts).removesuffix(".__init__")


MODULES = {module_of(path) for path in SOURCES}


def imported_names(path):
    """All of them: those inside functions, and those that only a type checker reads, too."""
    text = path.read_text("utf-8")
    if path.suffix != ".py":
        yield from re.findall(r"^\s*(?:from|c?import) (perfectc[\w.]*)", text, re.M)
        return
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


@pytest.fixture(scope="module")
def imports():
    graph = {module: set() for module in MODULES}
    for path in SOURCES:
        graph[module_of(path)] |= MODULES.intersection(imported_names(path)) - {module_of(path)}
    return graph


@pytest.mark.parametrize("package", ORDERS)
def test_imports_only_go_up(package, imports):
    ranks = {name: rank for rank, names in enumerate(ORDERS[package]) for name in names.split()}
    layers = {
        module: ranks[module.removeprefix(f"{package}.").partition(".")[0]]
        for module in MODULES
        if module.startswith(f"{package}.")
    } | {package: len(ranks)}
    wrong = [
        f"{module} imports {other}"
        for module, layer in layers.items()
        for other in imports[module]
        if layers.get(other, -1) > layer
    ]
    assert not wrong


def test_no_imports_form_a_cycle(imports):
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(MODULES)


def test_only_the_families_know_their_names():
    """Elsewhere in regression, a name or a link is text for the user, and decides nothing."""
    words = {word for kind in FAMILIES for word in (kind.name, *kind.links)}
    classes = {kind.__name__ for kind in FAMILIES}
    wrong = []
    for path in (PACKAGE / "glm").rglob("*.py"):
        if path.parent.name == "_families":
            continue
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            is_choice = isinstance(node, ast.Compare | ast.MatchValue)
            text = ast.unparse(node) if is_choice else ""
            asks = re.search(r"family\.(name|link)\b", text) or any(repr(w) in text for w in words)
            if asks or (isinstance(node, ast.alias) and node.name in classes):
                wrong.append(f"{path.name}:{node.lineno}")
    assert not wrong


@pytest.mark.parametrize("heavy", ["scipy", "pandas", "formulaic", "narwhals", "matplotlib"])
def test_importing_the_package_loads_nothing_heavy(heavy):
    code = f"import perfectc, sys; sys.exit({heavy!r} in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False, timeout=120).returncode == 0
