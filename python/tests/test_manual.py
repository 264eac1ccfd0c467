"""The code of the README and the manual, and the notebook."""

import re
import shutil

import matplotlib
import nbclient
import nbformat
import pytest


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_code_of_a_page_runs(page, examples, references, tmp_path, monkeypatch):
    matplotlib.use("agg")
    shutil.copytree(examples, tmp_path / "examples")
    shutil.copy(references / "dam_break.toml", tmp_path)
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", (examples.parent / page).read_text(), re.DOTALL)
    assert len(blocks) >= 2 and all(len(block.splitlines()) <= 5 for block in blocks[:2])
    names = {}
    for block in blocks:
        exec(block, names)  # noqa: S102


def test_the_notebook_ends_in_formulas_and_plots(examples, tmp_path):
    notebook = nbformat.read(examples / "design.ipynb", as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs for cell in cells)
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [output.get("data", {}) for cell in cells for output in cell.outputs]
    assert sum("<math" in each.get("text/html", "") for each in shown) >= 3
    assert any("image/png" in each for each in shown)
