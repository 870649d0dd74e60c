"""Masked outputs, as a front end without our extension gets them."""

import json
from collections import UserDict, deque
from types import SimpleNamespace

import duckdb
import nbclient
import nbformat
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from IPython.core.interactiveshell import InteractiveShell
from support.keys import READ, WRITE
from traitlets.config import Config

import parquet_seal as seal
from parquet_seal._calls.encrypted import met
from parquet_seal._notebook import masks

ROWS = {"city": ["Oslo", "Lima"], "ssn": ["secret-1", "secret-2"], "age": [41, 42]}
PLAN = {"footer.key": "k1", "column.keys": "k2:ssn"}
RULE = '[[rule]]\npath = "elsewhere/**"\nfooter.key = "k1"\ncolumn.keys = {{ k2 = ["{}"] }}\n'


@pytest.fixture
def saved(tmp_path, monkeypatch):
    """All that a notebook would store of a value, under `seal.outputs=mask`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / ".ipython"))
    monkeypatch.setattr(met, "paths", set())
    monkeypatch.setattr(met, "wants_masks", False)
    shell = InteractiveShell.instance(config=Config({"HistoryManager": {"enabled": False}}))
    shell.display_formatter.active_types = shell.display_formatter.format_types
    shell.run_line_magic("load_ext", "parquet_seal")
    seal.configure({"seal.outputs": "mask"})
    yield lambda value: json.dumps(shell.display_formatter.format(value), ensure_ascii=False)
    InteractiveShell.clear_instance()


def is_masked(text):
    assert ("secret" in text) != ("•••" in text), text
    return "•••" in text


@pytest.mark.parametrize(
    ("code", "kept"),
    [
        ("df", "Oslo"),
        ("df.ssn", "Name: ssn"),
        ("df.astype('category').ssn", "Name: ssn"),
        ("df.rename(columns=str.upper)", "Oslo"),
        ("pd.concat([df, df], axis=1)", "Oslo"),
        ("pd.concat([df] * 2000)", "4000 rows"),
        ("df.set_index('ssn')", "Oslo"),
        ("df.set_index('ssn').index", "name='ssn'"),
        ("df.set_index(['city', 'ssn'])", "Lima"),
        ("df.set_index(['city', 'ssn']).index", "Lima"),
        ("df.ssn.value_counts()", "count"),
        ("df.groupby('city').agg({'ssn': ['min', 'max'], 'age': 'sum'})", "42"),
        ("df.pivot(index='city', columns='ssn', values='age')", "42"),
        ("df.iloc[0]", "Oslo"),
        ("df.T", "Oslo"),
        ("df.head", "Oslo"),
        ("pl.from_pandas(df).head", "Oslo"),
        ("pa.table(df).to_pandas", "Oslo"),
        ("df.describe(include='all')", "41.5"),
        ("df.style.highlight_max()", "Oslo"),
        ("(1, {'a': [df]})", "Oslo"),
        ("[[[[[{'a': df}.items()]]]]]", "Oslo"),
        ("pd.DataFrame({'k': ['kept'], 'frames': [df]})", "kept"),
        ("pd.Series([{'in': df.ssn}], ['kept'])", "kept"),
        ("df.apply(dict, axis=1)", "object"),
        ("df.merge(df, on='city')", "Oslo"),
        ("df.rename(columns={'ssn': 'SSN '})", "Oslo"),
        ("df.ssn.astype('category').dtype", "CategoricalDtype"),
        ("df.ssn.astype('category').array", "CategoricalDtype"),
        ("pl.from_pandas(df).transpose()", "column_1"),
        ("pl.from_pandas(df).transpose(include_header=True)", "city"),
        ("pl.from_pandas(df).transpose(include_header=True, column_names='city')", "Lima"),
        ("pl.from_pandas(df).unpivot(index='city')", "Oslo"),
        ("df.melt(id_vars='city')", "Oslo"),
        ("df.T.reset_index()", "city"),
        ("df.stack().reset_index()", "city"),
        ("df.unstack().reset_index()", "city"),
        ("df.add_suffix('_x').add_suffix('_y')", "Oslo"),
        ("pl.from_pandas(df).transpose().with_row_index()", "index"),
        ("pl.from_pandas(df).transpose()[['column_1', 'column_0']]", "column_1"),
        ("pl.from_pandas(df).transpose(include_header=True, header_name='field')", "city"),
        ("pa.table(df).to_struct_array()", "ChunkedArray"),
        ("pl.DataFrame({'k': ['kept'], 'f': pl.Series([df.ssn], dtype=pl.Object)})", "kept"),
        ("pl.from_pandas(df)", "Oslo"),
        ("pl.from_pandas(df).select('city', person=pl.struct('age', 'ssn'))", "Oslo"),
        ("pl.from_pandas(df)['ssn']", "ssn"),
        ("pa.table(df)", "Oslo"),
        ("pa.record_batch(df)", "Oslo"),
        ("pa.table(df)['ssn']", "ChunkedArray"),
        ("pa.record_batch(df)['ssn']", "Array"),
    ],
)
def test_a_protected_column_is_masked_and_the_rest_is_kept(saved, code, kept):
    value = eval(code, {"df": pd.DataFrame(ROWS), "pd": pd, "pl": pl, "pa": pa})
    before = saved(value)
    assert not is_masked(before)
    seal.configure(PLAN)
    text = saved(value)
    assert is_masked(text)
    assert kept in text
    assert ("text/html" in text) == ("text/html" in before)
    assert "not saved in the notebook" in text
    seal.configure({"seal.outputs": "keep"})
    assert saved(value) == before


@pytest.mark.parametrize(
    "code",
    [
        "df.style.hide(['city'], axis=1)",
        "df.style.hide([0])",
        "df.set_index('city').style.hide()",
        "df.set_index('city').T.style.hide(axis=1)",
        "df.style.format({'city': lambda city: city[0], 'ssn': lambda ssn: ssn[7]})",
        "df.set_index('city').style.format_index(lambda city: city[0])",
        "df.set_index(['city', 'ssn']).style.hide(level=0).relabel_index(list(df.ssn))",
    ],
)
def test_what_a_styler_keeps_off_the_screen_is_not_saved(saved, code):
    seal.configure(PLAN)
    text = saved(eval(code, {"df": pd.DataFrame(ROWS)}))
    assert is_masked(text)
    assert ">42<" in text
    assert "Oslo" not in text


class Page:
    def __init__(self, frame):
        self.frame = frame

    def _repr_html_(self):
        return self.frame.head(1).to_html()


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table])
@pytest.mark.parametrize(
    "hold",
    [
        lambda frame: deque([frame]),
        lambda frame: [1, SimpleNamespace(train=frame)],
        lambda frame: UserDict(a=[frame["ssn"]]),
        lambda frame: np.fromiter([frame], object),
    ],
)
def test_any_object_that_prints_a_frame_is_masked_whole(saved, kind, hold):
    seal.configure(PLAN)
    assert is_masked(saved(hold(kind(ROWS))))
    assert "•••" in saved(hold(kind({"ssn": [1, 0]})))
    seal.configure({"column.keys": "k2:other"})
    assert not is_masked(saved(hold(kind(ROWS))))


def test_an_object_is_masked_only_if_it_shows_what_it_holds(saved):
    seal.configure(PLAN)
    frame = pd.DataFrame(ROWS)
    assert is_masked(saved(Page(frame)))
    assert "•••" not in saved(frame.groupby("city"))


def test_the_tab_gets_every_form_of_a_chart(saved, monkeypatch):
    class Chart(Page):
        def _repr_mimebundle_(self, **_):
            spec = {"x": list(self.frame.ssn), "y": [np.int64(1), np.nan]}
            return {"application/json": spec, "image/png": b"png"}, {"image/png": {"width": 3}}

    sent = []
    tab = SimpleNamespace(layers=[], connection=SimpleNamespace(send=sent.append))
    seal.configure(PLAN)
    monkeypatch.setattr(masks, "marking_tab", lambda: tab)
    assert is_masked(text := saved(Chart(pd.DataFrame(ROWS))))
    assert "image/png" not in text
    (live,) = (frame.message for frame in sent)
    assert live["data"]["application/json"] == {"x": ROWS["ssn"], "y": [1, None]}
    assert live["data"]["image/png"] == "cG5n"
    assert live["metadata"] == {"image/png": {"width": 3}}


def test_tooltips_are_not_saved(saved):
    frame = pd.DataFrame(ROWS)
    styler = frame[["city"]].style.set_tooltips(frame[["ssn"]].set_axis(["city"], axis=1))
    assert not is_masked(saved(styler))
    seal.configure(PLAN)
    assert is_masked(text := saved(styler))
    assert "Oslo" in text


def test_numbered_columns_stay_masked_as_rows(saved):
    seal.configure({**PLAN, "column.keys": "k2:1"})
    frame = pd.DataFrame(ROWS).set_axis(range(3), axis=1).set_axis(["a", "b"])
    for shown in (frame.T, frame.iloc[0], frame.max(), frame.reset_index(drop=True)):
        assert is_masked(text := saved(shown))
        assert "Oslo" in text
    assert "Lima" in text


def test_other_columns_look_as_they_did(saved):
    frame = pd.DataFrame(
        {"a": [1.5, None], "b": pd.Series([None, "x"], dtype=object), "t": pd.Timestamp(0)}
    ).set_axis(pd.Index([5, 5], name="row"))
    expected = json.loads(saved(frame.assign(ssn="•••")))[0]
    seal.configure(PLAN)
    found = json.loads(saved(frame.assign(ssn=7)))[0]
    assert all(found[kind].startswith(form) for kind, form in expected.items())
    assert "•••" not in saved(frame) + saved(frame.melt()) + saved(frame.T.reset_index())
    assert "ssn" in saved(frame.assign(ssn=7)[:0])


def test_without_a_tab_auto_leaves_outputs_alone(saved):
    seal.configure({**PLAN, "seal.outputs": None})
    assert not is_masked(saved(pd.DataFrame(ROWS)))


def test_a_uniform_key_protects_every_column_and_no_key_is_fetched(saved):
    seal.configure({"uniform.key": "k1", "key.list": "env:NOT_SET"})
    text = saved(pd.DataFrame(ROWS))
    assert is_masked(text)
    assert "Oslo" not in text


@pytest.mark.parametrize("pattern", ["HOME", "home.zip", "*.zip", "*ip", "home.list.element.zip"])
def test_every_rule_of_the_policy_counts_and_reaches_fields(saved, tmp_path, monkeypatch, pattern):
    (tmp_path / "parquet-seal.toml").write_text(RULE.format(pattern))
    (tmp_path / "notebooks").mkdir()
    monkeypatch.chdir(tmp_path / "notebooks")
    for home in ({"zip": "secret"}, [{"zip": "secret"}]):
        table = pa.table({"city": ["Oslo"], "home": [home]})
        arrow_backed = table.to_pandas(types_mapper=pd.ArrowDtype)
        for frame in (table, table.to_pandas(), arrow_backed, pl.from_arrow(table)):
            assert is_masked(text := saved(frame))
            assert "Oslo" in text


def by_duckdb(path):
    with duckdb.connect() as connection:
        connection.register_filesystem(seal.SealFileSystem(READ))
        return connection.sql(f"from 'seal://{path}'").df()


@pytest.mark.parametrize(
    "read",
    [
        lambda path: seal.read(path, READ),
        lambda path: seal.read(path, READ, columns=["home.zip"]),
        lambda path: seal.read(path, READ, columns=["home"], output="arrow").flatten(),
        lambda path: seal.read(path, READ, columns=["city"]).merge(pd.DataFrame(ROWS)),
        lambda path: next(seal.iter_batches(path, READ)),
        lambda path: seal.dataset(path, READ).to_table(),
        lambda path: seal.scan_polars(path, READ).collect(),
        lambda path: pd.read_parquet(f"seal://{path}", storage_options={"properties": READ}),
        by_duckdb,
    ],
)
def test_what_was_encrypted_in_a_file_is_masked_after_any_reader(saved, path, read):
    table = pa.table({**ROWS, "home": [{"zip": "secret-3"}] * 2})
    seal.write(table, path, {**WRITE, "column.keys": "k2:ssn,home.zip"})
    assert is_masked(saved(table))
    met.paths.clear()
    assert not is_masked(saved(table))
    assert is_masked(saved(read(path)))


@pytest.mark.filterwarnings("ignore:These columns were encrypted")
@pytest.mark.parametrize("partition_by", [None, "city"])
@pytest.mark.parametrize("convert", [seal.decrypt_file, seal.encrypt_file])
def test_what_was_encrypted_in_the_source_of_a_conversion_is_masked(saved, convert, partition_by):
    seal.write(pa.table(ROWS), "people", {**READ, **PLAN}, partition_by=partition_by)
    met.paths.clear()
    convert("people", "people", {**READ, **PLAN, "column.keys": "k2:age"})
    assert is_masked(saved(pd.DataFrame(ROWS)))


@pytest.mark.parametrize("label", [("ssn", "max"), ("ssn", 1), b"ssn", pd.Timestamp(0)])
def test_a_label_that_a_file_spells_otherwise(saved, path, label):
    frame = pd.DataFrame({label: ROWS["ssn"]})
    seal.write(frame, path, {**READ, "uniform.key": "k1"})
    for shown in (frame, frame.iloc[0], seal.read(path, READ)):
        assert is_masked(saved(shown))


def test_one_call_can_ask_for_masks(saved, path):
    seal.configure({"seal.outputs": None})
    seal.write(pa.table(ROWS), path, {**READ, **PLAN})
    assert is_masked(saved(seal.read(path, {**READ, "seal.outputs": "mask"})))


def test_what_cannot_be_masked_is_not_saved(saved, tmp_path, monkeypatch):
    (tmp_path / "parquet-seal.toml").write_text("[[rule]\n")
    text = saved(pd.DataFrame(ROWS))
    assert "parquet-seal.toml" in text
    assert "secret" not in text
    assert "hello" in saved("hello")
    monkeypatch.setattr(masks, "node", lambda: int("secret-1"))
    text = saved(pd.DataFrame(ROWS))
    assert "ValueError" in text
    assert "secret" not in text


def test_a_notebook_that_runs_without_a_browser(tmp_path):
    (tmp_path / "parquet-seal.toml").write_text(RULE.format("ssn"))
    pd.DataFrame(ROWS).to_csv(tmp_path / "people.csv")
    sources = [
        "import pandas as pd, parquet_seal as seal; seal.configure({'seal.outputs': 'mask'})",
        "df = pd.read_csv('people.csv'); display(df.ssn); df",
        "handle = display(1, display_id=True); handle.update(df)",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    nbclient.execute(notebook, cwd=tmp_path, kernel_name="python3")
    outputs = [output for cell in notebook.cells for output in cell.outputs]
    assert [is_masked(str(output)) for output in outputs] == [True] * 3
