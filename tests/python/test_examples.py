"""The notebooks and the README, without a tab: as nbconvert or a script would run them."""

import re
from pathlib import Path

import nbclient
import nbformat
import pytest

ROOT = Path(__file__).parents[2]


def execute(notebook, folder):
    nbclient.execute(notebook, cwd=folder, kernel_name="python3")
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return "\n".join(o.get("text") or o["data"]["text/plain"] for o in outputs)


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.ipynb")), ids=lambda path: path.stem)
def test_example(request, tmp_path, path):
    if path.stem == "spark":
        request.getfixturevalue("java")
    printed = execute(nbformat.read(path, 4), tmp_path)
    assert "the footer check passed" in printed
    assert "kernel engine" in printed
    assert "SealWarning" not in printed


def test_readme(cli, tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.S)
    (tmp_path / "keys.txt").write_text("".join(cli("keygen", id).stdout for id in ("k1", "k2")))
    frame = "import pandas as pd; df = pd.DataFrame({'name': ['A'], 'SSN': ['000-00-0001']})"
    cells = [nbformat.v4.new_code_cell(source) for source in (frame, *blocks, "df")]
    printed = execute(nbformat.v4.new_notebook(cells=cells), tmp_path)
    assert "the footer check passed" in printed
    assert "000-00-0001" in printed


def test_a_progress_bar_comes_and_goes(tmp_path):
    code = """
import time, pyarrow as pa, parquet_seal as seal
def slowly():
    for _ in range(12):
        time.sleep(0.15)
        yield pa.table({"x": [1]})
_ = seal.write(slowly(), "f", {"key.list": {"k": bytes(16)}, "uniform.key": "k"}, row_group_size=1)
"""
    notebook, shown = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)]), []

    class Watching(nbclient.NotebookClient):
        def process_message(self, message, *arguments):
            shown.append(message["content"].get("data", {}).get("text/html", ""))
            return super().process_message(message, *arguments)

    Watching(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert any("<progress" in html for html in shown)
    assert "<progress" not in str(notebook.cells[0].outputs)
