import base64
import json

import pandas as pd
import pytest
from IPython.core.interactiveshell import InteractiveShell
from support.arrow_peer import arrow_read
from support.data import people, states
from support.keys import KEYS, READ, key, key_list

import parquet_seal as seal

MAGICS = ["config", "write", "read", "inspect", "verify", "rotate"]


@pytest.fixture
def shell(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / ".ipython"))
    monkeypatch.setenv("KEYS", READ["key.list"])
    shell = InteractiveShell.instance()
    shell.user_ns["df"] = people().to_pandas()
    shell.run_cell("%load_ext parquet_seal")
    shell.run_cell('%parquet_config key.list=env:KEYS footer.key=k1 "column.keys=k2:ssn;k3:card"')
    yield shell
    InteractiveShell.clear_instance()


def run(shell, code):
    outcome = shell.run_cell(code, store_history=True)
    outcome.raise_error()
    return outcome.result


@pytest.mark.parametrize("written", ['"my {year} file"', "{name}", "$name", "'my 2026 file'"])
def test_variables_and_spaces(shell, written):
    shell.user_ns.update(name="my 2026 file", year=2026)
    report = run(
        shell, f"%parquet_write df {written} plaintext.footer=true --compression zstd  # why"
    )
    assert (report.engine, report.footer["mode"]) == ("kernel", "plaintext")
    assert arrow_read("my 2026 file").num_rows == 1000
    run(shell, f"back = %parquet_read {written} --columns name,ssn --filters \"[('id', '<', 2)]\"")
    pd.testing.assert_frame_equal(shell.user_ns["back"], shell.user_ns["df"][["name", "ssn"]][:2])


def test_structured_values(shell):
    shell.user_ns["plan"] = {"k2": ["name"]}
    for value in ("{plan}", '{"k2": ["name"]}'):
        report = run(shell, f"%parquet_write df f column.keys={value} --row-group-size 500")
        assert [name for name, state in states(report).items() if state != "plain"] == ["name"]


def test_config_shows_masks_and_unsets(shell, capsys):
    run(
        shell,
        "%%parquet_config\n# pasted\ndouble.wrapping = False\n"
        'conf.set("encryption.algorithm", "AES-GCM-CTR")',
    )
    seal.configure({"key.list": KEYS, "key.access.token": "s3cret"})
    run(shell, "%parquet_config --unset footer.key,double.wrapping")
    run(shell, "%parquet_config")
    assert capsys.readouterr().out.splitlines() == [
        "column.keys = k2:ssn;k3:card",
        "algorithm = AES_GCM_CTR_V1",
        "key.list = k1:***, k2:***, k3:***",
        "key.access.token = ***",
    ]
    run(shell, "%parquet_config --reset")
    assert seal.settings() == {}


@pytest.mark.parametrize(
    "cell",
    [
        "%parquet_config key.list={}",
        "%%parquet_config\nkey.list = {}",
        "import parquet_seal as s; s.configure({{'key.list': '{}'}})",
    ],
)
def test_a_literal_key_works_with_one_warning(shell, cell):
    literal = key_list({"k": key(cell)})
    with pytest.warns(seal.SealWarning, match="notebook will store it.*env:NAME") as warned:
        run(shell, cell.format(literal))
    run(shell, cell.format(literal))
    assert len(warned) == 1
    assert seal.settings()["key.list"] == "k:***"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (
            "%parquet_write df f colum.keys=k2:ssn",
            "ConfigError: There is no property 'colum.keys'. Did you mean 'column.keys'?",
        ),
        ("%parquet_write df f column.keys=k2:SNN", "ConfigError: No column is named 'SNN'."),
        (
            "%parquet_write fd f",
            "ConfigError: A variable of the magic cannot be used: name 'fd' is not defined.",
        ),
        ("%parquet_write df {nowhere}", "ConfigError: A variable of the magic cannot be used"),
        ("%parquet_write df my file", "ConfigError: Setting 1 is not of the form name=value."),
        (
            "%parquet_write df",
            "ConfigError: %parquet_write: the following arguments are required: path",
        ),
        ('%parquet_read "f', "ConfigError: The magic's line has a quote that is not closed."),
        ("%parquet_read f --colums a", "ConfigError: %parquet_read: unknown option --colums"),
        ("%parquet_read f", "MissingFileError: There is no file or folder at"),
    ],
)
def test_a_failure_is_one_line(shell, capsys, tmp_path, line, message):
    assert isinstance(shell.run_cell(line).error_in_exec, seal.SealError)
    (shown,) = capsys.readouterr().out.splitlines()
    assert shown.startswith(message)
    assert not list(tmp_path.glob("[!.]*"))


@pytest.mark.parametrize("name", MAGICS)
def test_help(shell, name):
    assert f"%parquet_{name} " in shell.object_inspect_text(f"%parquet_{name}")


def test_verify_rotate_and_legacy(shell):
    run(shell, "%parquet_write df f plaintext.footer=true key.material.store.internally=false")
    assert run(shell, "%parquet_verify f --strict").ok
    legacy = run(shell, "%parquet_read f --legacy")
    pd.testing.assert_frame_equal(legacy, shell.user_ns["df"][["id", "name"]])
    shell.user_ns["fresh"] = key_list(dict.fromkeys(KEYS, key("fresh")))
    assert len(run(shell, "%parquet_rotate f new.key.list={fresh}").files) == 1
    assert run(shell, "%parquet_inspect f").footer["integrity"] == "unchecked"


def test_the_stored_output_is_inert_and_holds_no_names_of_an_encrypted_footer(shell):
    shell.user_ns["df"] = shell.user_ns["df"].rename(columns={"name": "<script>\x1b[2J"})
    closed = run(shell, "%parquet_write df f")
    assert "ssn" in str(closed)
    assert "\x1b" not in str(closed)
    stored = json.dumps(closed._repr_mimebundle_()) + repr(closed)
    assert not any(w in stored for w in ("ssn", "script", base64.b64encode(KEYS["k1"]).decode()))
    bundle = run(shell, "%parquet_write df f plaintext.footer=true")._repr_mimebundle_()
    assert "&lt;script&gt;" in bundle["text/html"]
    assert "\x1b" not in bundle["text/plain"]


def test_options_for_folders_and_types(shell):
    run(shell, "df = df.assign(odd=df.id % 2).set_index(df.id + 5)")
    write = "%parquet_write df lake --partition-by odd --no-index"
    run(shell, f"{write} --bloom-filters ssn")
    run(shell, f"{write} --append")
    assert len(seal.read("lake")) == 2000
    run(shell, "df = df[df.odd == 1]")
    run(shell, f"{write} --overwrite-partitions")
    back = run(shell, "%parquet_read lake --dtype-backend pyarrow")
    assert back.odd.value_counts().to_dict() == {0: 1000, 1: 500}
    assert isinstance(back.id.dtype, pd.ArrowDtype)
    assert list(back.index) == list(range(1500))


def test_options_for_pyarrow(shell):
    run(shell, "import pyarrow as pa; df = df[['id', 'ssn', 'card']]")
    run(shell, "narrow = pa.Schema.from_pandas(df).set(0, pa.field('id', pa.int16()))")
    run(shell, """%parquet_write df f --schema narrow --options "{'version': '1.0'}" """)
    assert arrow_read("f").schema.field("id").type == "int16"
    back = run(shell, """%parquet_read f --to-pandas-kwargs "{'categories': ['ssn']}" """)
    assert back.ssn.dtype == "category"
