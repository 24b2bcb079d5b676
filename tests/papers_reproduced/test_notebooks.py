import re
import sys

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from notebooks.execute import main
from tests.support.networks import ROOT

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


@pytest.mark.parametrize(
    ("source", "status"),
    [
        (f"import sys; assert sys.prefix == {sys.prefix!r}; print(6 * 7)", 0),
        ("1 / 0", 1),
        ("import warnings; warnings.warn('careful')", 1),
    ],
    ids=["clean", "error", "warning"],
)
def test_only_a_clean_run_is_stored(tmp_path, monkeypatch, source, status):
    path = tmp_path / "trial.ipynb"
    nbformat.write(new_notebook(cells=[new_code_cell(source)]), path)
    monkeypatch.setattr(sys, "argv", ["execute.py", str(path)])
    assert main() == status
    outputs = nbformat.read(path, as_version=4).cells[0].outputs
    assert [output.text for output in outputs] == ([] if status else ["42\n"])


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_stored_notebook_is_run_in_order_small_and_linked_to_files(path):
    cells = nbformat.read(path, as_version=4).cells
    counts = [cell.execution_count for cell in cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))
    assert path.stat().st_size < 400_000
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    links = re.findall(r"\]\(([^)#]+)", prose)
    assert [link for link in links if not (path.parent / link).exists()] == []
