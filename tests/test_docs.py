import re
import runpy

import pytest
import yaml

from tests.conftest import ROOT
from tlpipe.config.schema import load

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# With tests/released, since the working directories that an earlier release laid out still exist.
POINTING = ".ci", "benchmarks", "config", "examples", "profiles", "src", "tests", "workflow"


@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```python" in p.read_text()], ids=lambda p: p.name
)
def test_the_examples_run_and_their_assertions_hold(page):
    code = "\n".join(re.findall(r"```python\n(.*?)```", page.read_text(), re.S))
    assert "assert " in code
    exec(code, {})


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_to_sections_lead_somewhere(page):
    for file, section in re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)", page.read_text()):
        headings = re.findall(r"^#+ (.*)", (page.parent / (file or page.name)).read_text(), re.M)
        assert section in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_pointers_in_code_and_config_lead_somewhere():
    files = [ROOT / "Snakefile", ROOT / "pyproject.toml", ROOT / "results" / "README.md"]
    files += [file for folder in POINTING for file in (ROOT / folder).rglob("*")]
    pointers = {
        (pointer.decode(), str(file))
        for file in files
        if file.is_file()
        and not re.search("__pycache__|^benchmarks/(work|.venv)", str(file.relative_to(ROOT)))
        for pointer in re.findall(rb"docs/[\w-]+\.md", file.read_bytes())
    }
    assert len(pointers) > 5
    assert [(page, file) for page, file in pointers if not (ROOT / page).exists()] == []


def test_the_readme_links_to_every_page():
    readme, *pages = PAGES
    assert [p.name for p in pages if f"(docs/{p.name}" not in readme.read_text()] == ["index.md"]


def test_the_reference_of_keys_is_that_of_the_schema():
    made = runpy.run_path(str(ROOT / "docs" / "keys.py"))["page"]()
    assert "| `runs.relinearized.iterations` | `4` |" in made
    assert made == (ROOT / "docs" / "keys.md").read_text(), "Run `python docs/keys.py`."


def test_the_configs_shown_are_valid():
    blocks = re.findall(r"```yaml\n(.*?)```", "".join(page.read_text() for page in PAGES), re.S)
    configs = [yaml.safe_load(block) for block in blocks]
    assert len(configs) > 2
    assert all(load(config) != load({}) for config in configs)
