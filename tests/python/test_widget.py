"""The kernel's side of the widget. `ui-tests/widget.spec.js` has the browser's."""

import json
import pickle

import nbclient
import nbformat
import pytest
from support.keys import READ

import parquet_seal as seal


def ask(widget, operation, path, **options):
    sent = []
    widget._server._send = sent.append
    request = {"operation": operation, "path": str(path), "options": options}
    widget._on_message(widget, {"job": "1", "kind": "serve", "request": request}, [])
    return sent[-1]


def test_a_front_end_gets_only_the_views_of_the_widget_s_own_path(written, tmp_path):
    (tmp_path / "d").mkdir()
    inside = written.rename(tmp_path / "d" / "f")
    widget = seal.inspector(tmp_path / "d", READ)
    rows = ask(widget, "preview", inside, names=["ssn"], start=1, end=2, properties=[])
    assert rows["value"] == [{"name": "ssn", "values": ["ssn-000000001"]}]
    for operation, path in [
        ("decrypt", inside),
        ("survey", tmp_path),
        ("survey", tmp_path / "d2"),
        ("survey", tmp_path / "d" / ".." / "d" / "f"),
    ]:
        assert "does not serve" in ask(widget, operation, path)["error"]["message"]


def test_an_executed_notebook_stores_a_few_kilobytes_and_no_secret(written):
    source = f"""import parquet_seal as seal
seal.configure({{"key.list": "file:keys.txt"}})
display(seal.inspector("{written.name}"), seal.verify("{written.name}"))"""
    written.with_name("keys.txt").write_text(READ["key.list"])
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)])
    nbclient.execute(notebook, cwd=written.parent, kernel_name="python3")
    stored, (_, report) = json.dumps(notebook), notebook.cells[0].outputs
    assert {"text/plain", "text/html", "application/vnd.jupyter.widget-view+json"} == set(
        report.data
    )
    assert notebook.metadata.widgets
    assert len(stored) < 2 * 5000
    assert not any(word in stored for word in ("ssn", "card", READ["key.list"][3:20]))


def test_a_pickled_report_holds_no_key(written):
    stored = pickle.dumps(seal.inspect(written, READ))
    assert READ["key.list"][3:20].encode() not in stored
    assert "2 of 4 columns encrypted" in pickle.loads(stored)._repr_mimebundle_()["text/html"]


def test_without_anywidget(written, monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda _: None)
    with pytest.raises(seal.ConfigError, match=r"\[widget\] extra"):
        seal.inspector(written)
