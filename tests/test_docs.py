"""The manual's code runs as written, and its generated pages are those of today's code."""

import pkgutil
import re
import runpy
import subprocess
import sys
import tomllib
from pathlib import Path

import nbformat
import pytest
import yaml
from nbclient import NotebookClient

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
SMALL = {
    "pilot-rule": "DROPS = 2",
    "power-rule": "DROPS = 2",
    "neural-network": "DROPS, NETWORKS, STEPS = 2, 8, 3",
}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture
def run_page(tmp_path, monkeypatch, capsys):
    """Runs a page's Python in an empty folder, and returns what it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")

    def run(page):
        exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), {"__name__": "__main__"})
        return capsys.readouterr().out

    return run


@pytest.mark.slow
def test_the_readme_shows_what_its_script_prints(run_page):
    def without_times(text):
        return re.sub(r" +\d+\.\d+$", "", text, flags=re.MULTILINE)

    (shown,) = blocks(ROOT / "README.md", "text")
    assert without_times(run_page(ROOT / "README.md")) == without_times(shown)


@pytest.mark.slow
def test_the_library_examples(run_page):
    last_message = run_page(DOCS / "library.md").splitlines()[-1]
    assert f"# {last_message}\n" in blocks(DOCS / "library.md", "python")[-1]


@pytest.mark.slow
@pytest.mark.parametrize("name", SMALL)
def test_a_tutorial_runs_in_a_real_kernel_at_a_small_size(name, tmp_path, monkeypatch):
    if name == "neural-network":
        pytest.importorskip("torch")
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    notebook = nbformat.read(DOCS / "tutorials" / f"{name}.ipynb", as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]

    def kinds_shown():
        return [{kind for output in cell.outputs for kind in output.get("data", ())} for cell in cells]

    stored = kinds_shown()
    cells[0].source += f"\n{SMALL[name]}"
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert kinds_shown() == stored
    assert "Rank" in str([cell.outputs for cell in cells])


def test_the_reference_pages_are_current():
    for name, page in runpy.run_path(str(DOCS / "tools" / "reference.py"))["pages"]().items():
        assert (DOCS / name).read_text(encoding="utf-8") == page, "run make docs"


@pytest.mark.slow
def test_the_site_builds_with_every_page_and_no_broken_link(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    pages = [path for pattern in ("*.md", "tutorials/*.ipynb") for path in DOCS.glob(pattern)]
    assert [p for p in pages if not (tmp_path / p.relative_to(ROOT)).with_suffix(".html").is_file()] == []
    assert "<math" in (tmp_path / "docs" / "model.html").read_text(encoding="utf-8")
    assert "U_switch" in (tmp_path / "search" / "search_index.json").read_text(encoding="utf-8")


def test_the_citation_has_the_packages_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert yaml.safe_load((ROOT / "CITATION.cff").read_bytes())["version"] == project["version"]


def test_the_table_of_equations_leads_to_functions_that_name_them():
    rows = re.findall(
        r"^\| [^|]+ \|([^|]*)\| `([\w.]+)` \|$", (DOCS / "equations.md").read_text(), re.MULTILINE
    )
    labels = re.compile(r"eq:[\w:^]*[\w^]")
    assert len({label for cell, _ in rows for label in labels.findall(cell)}) == 40  # the main text has 40
    unnamed = {}
    for cell, path in rows:
        docstring = pkgutil.resolve_name(f"xlmimo.{path}").__doc__
        if missing := set(labels.findall(cell)) - set(labels.findall(docstring)):
            unnamed[path] = missing
    assert not unnamed
