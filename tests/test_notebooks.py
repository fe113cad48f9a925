"""The case studies run, and reach the verdicts that they were committed with."""

import copy
import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parent.parent / "case_studies").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)

# After a headline or in a table. The rest of an explanation may change with the version of Z3.
VERDICT = re.compile(
    r"(?:: |  )(holds|fails|unknown|attack|undecided)(?=$|[,*]| for | \(|  )",
    re.IGNORECASE | re.MULTILINE,
)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def findings(cell):
    """What a cell prints, and the verdicts that it displays."""
    printed = "".join(output.get("text", "") for output in cell.outputs)
    shown = [output.data["text/plain"] for output in cell.outputs if "data" in output]
    # A slow cell is left with the empty output that showed its progress.
    return printed, [VERDICT.findall(text) for text in shown if text]


def test_there_are_case_studies():
    assert len(NOTEBOOKS) >= 4


@each_notebook
def test_a_notebook_runs_and_finds_what_it_shows(path, tmp_path):
    committed = nbformat.read(path, as_version=4)
    client = NotebookClient(copy.deepcopy(committed), timeout=300)
    executed = client.execute(cwd=str(tmp_path))
    for before, after in zip(code_cells(committed), code_cells(executed), strict=True):
        assert findings(after) == findings(before), before.source
    assert list(tmp_path.iterdir()) == []


@each_notebook
def test_a_notebook_is_committed_as_one_clean_run_that_needs_no_network(path):
    notebook = nbformat.read(path, as_version=4)
    cells = code_cells(notebook)
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert not any(cell.metadata for cell in cells)
    outputs = [output for cell in cells for output in cell.outputs]
    assert all("text/html" in o.data if "data" in o else o.name == "stdout" for o in outputs)
    assert not any("unknown" in verdicts for cell in cells for verdicts in findings(cell)[1])
    text = path.read_text(encoding="utf-8")
    assert not re.search(r"<script|<link|src=|/(?:home|tmp|root|Users)/|site-packages", text)
