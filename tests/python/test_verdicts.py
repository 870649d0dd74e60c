"""Every output says what was checked and what was not, and none shows a secret."""

import subprocess
import sys

import nbformat
import pytest
from nbclient import NotebookClient
from support.data import flip, people
from support.keys import READ, WRITE, only

import parquet_seal as seal

SECRET = READ["key.list"][3:24]


@pytest.mark.parametrize(
    ("written_with", "keys", "gap"),
    [
        ({"algorithm": "AES_GCM_CTR_V1"}, READ, "AES-CTR pages"),
        ({}, only("k1", "k2"), "locked columns"),
        ({"seal.digests": False}, READ, "plain columns without digests"),
    ],
)
def test_a_partial_check_is_not_called_whole(cli, path, written_with, keys, gap):
    seal.write(people(), path, {**WRITE, **written_with})
    report = seal.verify(path, keys)
    assert (report.ok, report.verdict["level"]) == (True, "partial")
    assert report.verdict["notChecked"] == [gap]
    html = report._repr_mimebundle_()["text/html"]
    for shown in (repr(report), str(report), html, cli("verify", path, properties=keys).stdout):
        assert f"not checked: {gap}" in shown
        assert "every check passed" not in shown
        assert " OK." not in shown


def test_each_call_says_how_far_it_looked(written):
    assert "2 of 4 columns encrypted" in repr(seal.inspect(written, READ))
    assert "pages not checked yet" in repr(seal.inspect(written, READ))
    assert "every check passed" in repr(seal.verify(written, READ))
    seal.read(written, READ, columns=["ssn"])
    assert seal.last_report().verdict["checked"] == ["the footer", "the pages that were read"]
    flip(written, 100)
    assert seal.verify(written, READ).verdict["level"] == "failed"


def test_a_failed_call_leaves_no_older_report(written):
    assert seal.last_report().ok
    flip(written, 100)
    with pytest.raises(seal.IntegrityError):
        seal.read(written, READ)
    assert seal.last_report() is None


def test_no_output_of_a_cell_echoes_its_key(tmp_path):
    literal = f'{{"key.list": "{READ["key.list"]}"}}'
    cells = [
        "%load_ext parquet_seal\n%xmode Verbose\nimport parquet_seal as seal, pyarrow as pa",
        f"%parquet_config key.list={READ['key.list'].split(',')[0]}",
        f'seal.write(pa.table({{"a": [1]}}), "f", {literal});',
        f'def load():\n    return seal.read("absent", {literal})\nload()',
    ]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])
    resources = {"metadata": {"path": tmp_path}}
    NotebookClient(notebook, allow_errors=True, resources=resources).execute()
    shown = [str(cell.outputs) for cell in notebook.cells]
    assert "holds a key" in shown[1]
    assert "WITHOUT encryption" in shown[2]
    assert "line 2 of a cell, in load" in shown[3]
    assert SECRET not in "".join(shown)


def test_no_warning_of_a_script_echoes_its_key(tmp_path):
    (script := tmp_path / "job.py").write_text(
        "import parquet_seal as seal, pyarrow as pa\n"
        f'seal.write(pa.table({{"a": [1]}}), "f", {READ!r})\n'
    )
    result = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, check=True)
    assert b"<job.py>:2: SealWarning" in result.stderr
    assert SECRET.encode() not in result.stderr


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"column.keys": "k2:ssn"}, "'b' encrypts fewer columns"),
        ({"column.keys": "k2:ssn,name;k3:card"}, "'b' encrypts more columns"),
        ({"column.keys": "k3:ssn,card"}, "'b' uses other keys"),
        ({"footer.key": "k2"}, "'b' uses other keys"),
    ],
)
def test_a_folders_headline_names_the_part_that_differs(tmp_path, change, words):
    for name in "abc":
        seal.write(people(3), tmp_path / name, WRITE)
    assert "'" not in seal.inspect(tmp_path, READ).verdict["protection"]
    (tmp_path / "b").unlink()
    seal.write(people(3), tmp_path / "b", {**WRITE, **change})
    assert seal.inspect(tmp_path, READ).verdict["protection"].endswith(f"encrypted; {words}")


def test_a_failure_leads_the_headline(path):
    seal.write(people(), path, WRITE)
    flip(path, 100)
    assert str(seal.verify(path, READ)).startswith(f"{path}: NOT OK. Verification FAILED; footer")
