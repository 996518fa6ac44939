from pathlib import Path

import nbformat
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))


def test_every_notebook_runs_and_draws(tmp_path):
    """In one kernel, since imports take most of the time, and with its names wiped in between."""
    notebooks = {path.name: nbformat.read(path, as_version=4) for path in NOTEBOOKS}
    whole = nbformat.v4.new_notebook()
    for notebook in notebooks.values():
        whole.cells += [nbformat.v4.new_code_cell("%reset -f"), *notebook.cells]
    NotebookClient(whole, resources={"metadata": {"path": tmp_path}}).execute()
    assert notebooks
    for name, notebook in notebooks.items():
        shown = [
            output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())
        ]
        assert any("application/vnd.bokehjs_exec.v0+json" in data for data in shown), name
