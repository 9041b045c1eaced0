"""The manual's code runs, and its links lead somewhere."""

import re
import runpy
import sys
from pathlib import Path

import pytest
from matplotlib import pyplot

import perfectc as pc

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


def code_of(page):
    return "\n".join(re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.S | re.M))


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("page", [*filter(code_of, PAGES)], ids=lambda page: page.name)
def test_the_code_of_a_page_runs(page):
    exec(compile(code_of(page), page.name, "exec"), {"__name__": "__main__"})


@pytest.mark.slow
@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda s: s.name)
def test_an_example_runs(script, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [str(script), "plot.png"])
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out or Path("plot.png").exists()


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|^    .*?$", "", page.read_text("utf-8"), flags=re.S | re.M)
    for path, anchor in re.findall(r"\]\((?!https?:)([\w./-]*)#?([\w-]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_proofs_that_the_c_cites_exist():
    text = "".join(file.read_text("utf-8") for file in ROOT.glob("csrc/*/*.[ch]"))
    cited = set(re.findall(r"(docs/[\w-]+\.md)#([\w-]+)", text))
    assert cited
    assert not [(page, anchor) for page, anchor in cited if anchor not in anchors(ROOT / page)]


@pytest.mark.parametrize(
    "module",
    [pc, pc.barker, pc.cftp, pc.datasets, pc.factories, pc.math, pc.models, pc.regeneration],
)
def test_each_public_name_is_documented_and_listed(module):
    listing = (ROOT / "docs" / "api.md").read_text("utf-8")
    for name in module.__all__:
        assert getattr(module, name).__doc__, name
        assert re.search(rf"\b{name}\b", listing), name
