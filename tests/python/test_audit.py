"""The audit from Python, the magic, the command and pre-commit, on files that others wrote."""

import datetime
import gzip
import json
import os
import shutil
import subprocess
import sys
import uuid
import zipfile
from decimal import Decimal
from pathlib import Path

import fsspec
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest
from IPython.core.interactiveshell import InteractiveShell
from support.keys import KEYS, NEW_KEYS, READ, UNIFORM, WRITE, key_list
from support.servers import installed

import parquet_seal as seal

ROOT = Path(__file__).parents[2]
PEOPLE = pa.table({"id": [1, 2], "ssn": ["219-09-9999", "078-05-1120"], "card": [1.5, 2.5]})
RULE = '[[rule]]\npath = "data/**"\nfooter.key = "k1"\ncolumn.keys = { k2 = ["SSN"] }\n'


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    seal.write(PEOPLE, "people.parquet", WRITE)
    return tmp_path


def found(audit, kind):
    return {(f["path"], f.get("column")) for f in audit.findings if f["kind"] == kind}


@pytest.mark.filterwarnings("ignore:The file has V2 data pages")
@pytest.mark.parametrize(
    "layout",
    [
        {},
        {"compression": "zstd", "use_dictionary": False, "data_page_version": "2.0"},
        {"compression": "gzip", "row_group_size": 7, "use_deprecated_int96_timestamps": True},
    ],
)
def test_every_type_is_found_as_others_write_it(tmp_path, layout):
    rows = [row * 7_919_771 % 999_983 for row in range(1, 21)]
    start = datetime.datetime(1950, 1, 1)
    flat = {
        "integer": [4_000_000_000_000_000 + 1_234_567 * row for row in rows],
        "unsigned": pa.array([2**63 + row for row in rows], pa.uint64()),
        "float": [row**0.5 for row in rows],
        "decimal": [Decimal(f"{row}123.45") for row in rows],
        "padded": pa.array([Decimal(f"{row}987.65") for row in rows], pa.decimal128(19, 4)),
        "date": [start.date() + datetime.timedelta(row % 20_000) for row in rows],
        "time": [start + datetime.timedelta(seconds=1009 * row) for row in rows],
        "binary": [f"token-{row}".encode() for row in rows],
    }
    nested = {
        "list": [[None, f"visit-{row}"] for row in rows],
        "struct": [{"street": f"{row} Elm Street"} for row in rows],
        "uuid": pa.array([uuid.uuid5(uuid.NAMESPACE_DNS, str(r)).bytes for r in rows], pa.uuid()),
    }
    pq.write_table(pa.table(flat | nested), tmp_path / "plain.parquet", **layout)
    seal.encrypt_file(tmp_path / "plain.parquet", tmp_path / "sealed.parquet", UNIFORM)
    pa.csv.write_csv(pa.table(flat), tmp_path / "arrow.csv")
    pa.table(flat).to_pandas().to_csv(tmp_path / "pandas.csv.gz")

    audit = seal.audit(tmp_path, READ)
    leaves = [*flat, "list.list.element", "struct.street", "uuid"]
    assert found(audit, "copy") == {
        *(("plain.parquet", name) for name in leaves),
        *((file, name) for name in flat for file in ("arrow.csv", "pandas.csv.gz")),
    }
    assert [finding for finding in audit.findings if finding["count"] != 20] == []


def test_cells_as_excel_stores_them(tmp_path):
    # 36666.2 and 7177.9 are too common to prove a copy.
    amounts = [round(31_234.56 + 1_357.91 * row, 2) for row in range(20) if row % 10 != 4]
    table = pa.table(
        {
            "double": amounts,
            "single": pa.array([amount / 7 for amount in amounts], pa.float32()),
            "address": [f"{row} Elm Street\r\nSpringfield" for row in range(18)],
        }
    )
    seal.write(table, tmp_path / "sealed.parquet", UNIFORM)
    cells = [
        f'<c r="A1"><v>{double:.17g}</v></c><c r="B1" t="n"><v>{single:.16g}</v></c>'
        f'<c r="C1" t="inlineStr"><is><t>{address}</t></is></c>'.replace("\r", "_x000D_")
        for double, single, address in zip(*table.to_pydict().values(), strict=True)
    ]
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as book:
        book.writestr("xl/workbook.xml", '<sheet name="Staff" r:id="r1"/>')
        book.writestr("xl/_rels/workbook.xml.rels", '<Relationship Id="r1" Target="s.xml"/>')
        book.writestr("xl/s.xml", "".join(cells))
    counts = {f["column"]: f["count"] for f in seal.audit(tmp_path, READ).findings}
    assert counts == dict.fromkeys(table.column_names, 18)


def test_floats_of_32_bits_that_were_widened(tmp_path):
    latitudes = [(-1) ** row * (row + 0.12345) for row in (23, 24, 25, 26, 27, 28, 29)]
    table = pa.table({"latitude": pa.array(latitudes, pa.float32())})
    seal.write(table, tmp_path / "sealed.parquet", UNIFORM)
    (tmp_path / "python.json").write_text(json.dumps(table.to_pylist()))
    table.to_pandas().to_json(tmp_path / "pandas.json")
    pq.write_table(table.cast(pa.schema({"latitude": pa.float64()})), tmp_path / "wide.parquet")
    (tmp_path / "near.json").write_text(json.dumps([one.as_py() + 1e-7 for one in table[0]]))
    findings = seal.audit(tmp_path, READ).findings
    counts = {f["path"]: f["count"] for f in findings if f["kind"] == "copy"}
    assert counts == {"python.json": 7, "pandas.json": 7, "wide.parquet": 7}


def test_floats_that_were_written_with_more_digits_than_they_need(tmp_path):
    balances = [5946343.18, -8790294.87, 7654321.13, 4417123.81, 6250917.47, 9034118.59]
    table = pa.table({"balance": balances})
    seal.write(table, tmp_path / "sealed.parquet", UNIFORM)
    table.to_pandas().to_json(tmp_path / "pandas.json")
    (tmp_path / "printf.txt").write_text(" ".join(f"{one:.17g}" for one in balances))
    (tmp_path / "near.txt").write_text(" ".join(f"{one + 1e-8:.17g}" for one in balances))
    findings = seal.audit(tmp_path, READ).findings
    counts = {f["path"]: f["count"] for f in findings if f["kind"] == "copy"}
    assert counts == {"pandas.json": 6, "printf.txt": 6}


@pytest.mark.filterwarnings("ignore:.*epoch")
@pytest.mark.parametrize(
    "layout", [{}, {"orient": "values"}, {"orient": "records", "lines": True}, {"indent": 2}]
)
def test_dates_and_times_as_pandas_writes_them_to_json(tmp_path, layout):
    born = [datetime.date(1931 + 4 * row, 1 + row % 12, 1 + row) for row in range(20)]
    start = datetime.datetime(1999, 1, 1)
    seen = [start + datetime.timedelta(seconds=9_876_543.21 * row) for row in range(1, 21)]
    table = pa.table({"born": born, "seen": seen})
    seal.write(table, tmp_path / "sealed.parquet", UNIFORM)
    table.to_pandas().to_json(tmp_path / "a.json", date_format="epoch", **layout)
    counts = {f["column"]: f["count"] for f in seal.audit(tmp_path, READ).findings}
    assert counts == {"born": 20, "seen": 20}


def test_a_plain_column_of_an_encrypted_file_and_advice(project):
    seal.write(PEOPLE.append_column("note", [["is 219-09-9999", ""]]), "notes.parquet", WRITE)
    cards = {"n": [4111111111111111, 5500005555555559], "m": [4111111111111112, 5500005555555550]}
    pq.write_table(pa.table({**cards, "to": ["a@b.org", None], "DOB": [1, 2]}), "other.parquet")
    audit = seal.audit(properties=READ)
    assert audit.findings[0]["places"] == ["column 'note'"]
    assert found(audit, "sensitive") == {("other.parquet", name) for name in ("n", "to", "DOB")}
    Path("notes.parquet").unlink()
    assert seal.audit(".", READ).ok


def test_files_that_break_the_policy(project):
    Path("data").mkdir()
    other = pa.table({"ssn": ["a"], "card": ["b"]})
    pq.write_table(other, "data/plain.parquet")
    pa.csv.write_csv(other, "data/plain.csv")
    other.to_pandas().to_csv("data/plain.csv.zip")
    Path("data/late.csv").write_text("\r\nssn,card\n")
    Path("data/excel.csv").write_text("sep=;\nssn;a,b,c\n")
    Path("data/wide.csv").write_text("measurement," * 2000 + "ssn\n")
    Path("data/wrapped.csv").write_text('"Height\n(cm)";ssn\n')
    Path("data/inches.tsv").write_text('3" nails\tssn\n4"\t\n')
    Path("data/0.part").write_text(",ssn\n")
    Path("data/README.md").write_text("About ssn.")
    for name, keys in {"good": "k2:ssn", "weak": "k2:card", "other": "k3:ssn"}.items():
        seal.write(other, f"data/{name}.parquet", {**WRITE, "column.keys": keys})
    Path("parquet-seal.toml").write_text(RULE)
    audit = seal.audit(".", READ)
    assert not audit
    assert found(audit, "policy") == {
        ("data/plain.parquet", None),
        ("data/plain.csv", "ssn"),
        ("data/plain.csv.zip", "ssn"),
        ("data/late.csv", "ssn"),
        ("data/excel.csv", "ssn"),
        ("data/wide.csv", "ssn"),
        ("data/0.part", "ssn"),
        ("data/wrapped.csv", "ssn"),
        ("data/inches.tsv", "ssn"),
        ("data/weak.parquet", "ssn"),
        ("data/other.parquet", "ssn"),
    }
    Path("parquet-seal.toml").write_text(RULE.replace("path", "paths"))
    with pytest.raises(seal.ConfigError, match="line 2"):
        seal.audit(".", READ)


def test_a_table_that_was_partitioned_by_a_column_before_its_rule(project):
    table = pa.table({"year": [1, 1], "SSN": ["hidden-a", "hidden-b"], "card": [1, 2]})
    seal.write(table, "data", {**WRITE, "column.keys": "k3:card"}, partition_by=["year", "SSN"])
    assert seal.audit(".", READ).ok
    Path("parquet-seal.toml").write_text(RULE)
    audit = seal.audit(".", READ)
    assert [(f["kind"], f["path"]) for f in audit.findings] == [("policy", "data/year=1/SSN=•••")]
    assert "hidden-" not in json.dumps(audit.to_dict()) + audit.to_html()


def test_the_first_row_of_a_csv_without_a_header_is_not_shown(project):
    Path("list.csv").write_text("1,ann@example.org\n2,bob@example.org\n")
    audit = seal.audit(".", READ)
    assert [(f["kind"], f["column"]) for f in audit.findings] == [("sensitive", "#2")]
    assert "example.org" not in json.dumps(audit.to_dict()) + audit.to_html()


@pytest.mark.parametrize(
    ("patterns", "row", "columns"),
    [
        ('"*"', "Ricardo,38061.85", ["#1", "#2"]),
        ('"*card*", "*mail*"', "Ricardo,1,ann@mail.example.org", ["#1", "#3"]),
        ('"*card*", "größe"', "cardNumber,id,Größe", ["cardNumber", "Größe"]),
    ],
)
def test_a_value_that_fits_a_wildcard_is_not_shown_as_a_column(project, patterns, row, columns):
    Path("data").mkdir()
    Path("data/list.csv").write_text(f"{row}\n", encoding="utf-8")
    Path("parquet-seal.toml").write_text(RULE.replace('"SSN"', patterns), encoding="utf-8")
    audit = seal.audit(".", READ)
    assert found(audit, "policy") == {("data/list.csv", column) for column in columns}
    assert "Ricardo" not in json.dumps(audit.to_dict())


def test_what_a_file_keeps_beside_its_content(project):
    PEOPLE.select(["id"]).to_pandas().to_csv("219-09-9999.csv.gz")
    Path("219-09-9999.csv.gz").rename("renamed.csv.gz")
    described = pa.field("id", pa.int64(), metadata={"example": "078-05-1120"})
    pq.write_table(pa.table([[1]], schema=pa.schema([described])), "described.parquet")
    assert {f["path"]: f["places"] for f in seal.audit(".", READ).findings} == {
        "renamed.csv.gz": ["a member's name"],
        "described.parquet": ["its metadata"],
    }


def test_keys_are_listed_by_version_and_found_outside_their_file(project):
    Path("keys.txt").write_text(key_list(KEYS))
    shutil.copy("keys.txt", "backup.txt")
    seal.write(PEOPLE, "new.parquet", {**WRITE, "key.list": key_list(NEW_KEYS)})
    audit = seal.audit(".", {"key.list": "file:keys.txt", "new.key.list": key_list(NEW_KEYS)})
    assert found(audit, "copy") == {("backup.txt", None)}
    uses = [use for use in audit.to_dict()["keys"] if use["masterKeyId"] == "k1"]
    assert sorted(use["files"] for use in uses) == [["new.parquet"], ["people.parquet"]]
    assert len({use["version"] for use in uses} - {None}) == 2


def test_a_store_under_a_rule_for_its_url(project):
    store, url = fsspec.filesystem("memory"), f"memory://{uuid.uuid4().hex}"
    seal.write(PEOPLE, f"{url}/people.parquet", WRITE)
    store.pipe(f"{url}/raw/people.csv", b"ssn\n078-05-1120\n")
    Path("parquet-seal.toml").write_text(RULE.replace("data", f"{url}/raw"))
    audit = seal.audit(url, READ)
    assert found(audit, "copy") == found(audit, "policy") == {("raw/people.csv", "ssn")}


@pytest.mark.skipif(os.name == "nt", reason="Windows has no named pipes in folders")
def test_pipes_and_stray_links_do_not_stop_it(project):
    os.mkfifo("pipe")
    Path("loop").symlink_to(".")
    Path("nowhere").symlink_to("missing")
    assert seal.audit(".", READ).findings == []
    Path("itself").symlink_to("itself")
    assert found(seal.audit(".", READ), "unchecked") == {("itself", None)}


@pytest.mark.skipif(sys.platform != "linux", reason="Other systems refuse such names")
def test_a_name_that_is_not_utf8_fails_it(project):
    Path(os.fsdecode(b"caf\xe9.csv")).write_text("219-09-9999")
    Path(os.fsdecode(b"M\xe4rz")).mkdir()
    Path("valid\ufffd").mkdir()
    Path("valid\ufffd/a.txt").write_text("219-09-9999")
    audit = seal.audit(".", READ)
    assert found(audit, "unchecked") == {("caf\ufffd.csv", None), ("M\ufffdrz", None)}
    assert found(audit, "copy") == {("valid\ufffd/a.txt", "ssn")}
    assert all(finding["fails"] for finding in audit.findings)


def test_the_magic_and_the_command(project, cli, request, monkeypatch, tmp_path_factory):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path_factory.mktemp("ipython")))
    request.addfinalizer(InteractiveShell.clear_instance)
    Path("keys.txt").write_text(READ["key.list"])
    shell = InteractiveShell.instance()
    shell.run_line_magic("load_ext", "parquet_seal")
    assert shell.run_line_magic("parquet_audit", "key.list=file:keys.txt").ok
    assert cli("audit", "-c", "key.list=file:keys.txt").returncode == 0
    Path("keys.txt").unlink()

    Path("run.log").write_text("\nsaw 219-09-9999")
    audit = seal.audit(".", READ)
    done = cli("audit", project, "--json", "--html", "page.html", properties=READ)
    assert done.returncode == 4
    assert {**json.loads(done.stdout), "engine": "kernel"} == audit.to_dict()
    assert Path("page.html").read_text() == audit.to_html()
    assert "copy: run.log (line 2)" in str(audit)
    assert "<td>run.log</td>" in audit._repr_html_()
    assert cli("audit", ".", "--only", "page.html", properties=READ).returncode == 0
    Path(".git").mkdir()
    Path("run.log").rename(".git/COMMIT_EDITMSG")
    assert cli("audit", ".", "--only", ".git/COMMIT_EDITMSG", properties=READ).returncode == 4
    assert cli("audit", ".", "--only", "typo.log", properties=READ).returncode == 2


def test_the_key_file_in_use_may_not_be_committed(project, cli):
    Path("keys.txt").write_text(READ["key.list"])
    hook = ["audit", ".", "-c", "key.list=file:keys.txt", "--only", "people.parquet"]
    assert cli(*hook).returncode == 0
    refused = cli(*hook, "keys.txt", "--json")
    assert refused.returncode == 4
    findings = json.loads(refused.stdout)["findings"]
    assert {(f["path"], "git rm --cached" in f["remedy"]) for f in findings} == {("keys.txt", True)}


def test_the_page_replaces_only_a_page(project, cli):
    assert cli("audit", "--html", "people.parquet", properties=READ).returncode == 2
    assert seal.read("people.parquet", READ, output="arrow") == PEOPLE
    for _ in range(2):
        assert cli("audit", "--html", "report", properties=READ).returncode == 0


def test_the_pre_commit_hook(project, tmp_path_factory, monkeypatch):
    def git(*words):
        who = ["-c", "user.name=A", "-c", "user.email=a@example.org"]
        return subprocess.run(["git", *who, *words], capture_output=True, text=True, check=False)

    hooks = tmp_path_factory.mktemp("hooks")
    monkeypatch.setenv("PRE_COMMIT_HOME", str(tmp_path_factory.mktemp("cache")))
    monkeypatch.setenv("PATH", str(Path(installed("parquet-seal")).parent), prepend=os.pathsep)
    monkeypatch.setenv("SEAL_KEYS", READ["key.list"])
    shutil.copy(ROOT / ".pre-commit-hooks.yaml", hooks)
    for words in (["init"], ["add", "."], ["commit", "-m", "Hooks"]):
        git("-C", hooks, *words)
    hook = {"id": "parquet-seal-audit", "args": ["-c", "key.list=env:SEAL_KEYS"]}
    revision = git("-C", hooks, "rev-parse", "HEAD").stdout.strip()
    config = {"repos": [{"repo": str(hooks), "rev": revision, "hooks": [hook]}]}
    Path(".pre-commit-config.yaml").write_text(json.dumps(config))
    Path("left over.csv").write_text("219-09-9999\n")
    git("init")
    subprocess.run([installed("pre-commit"), "install"], check=True, capture_output=True)

    git("add", ".")
    refused = git("commit", "-m", "All")
    assert refused.returncode == 1
    assert "copy: left over.csv (line 1)" in refused.stderr
    git("rm", "--cached", "left over.csv")
    assert git("commit", "-m", "Without the CSV").returncode == 0


def test_the_comments_of_an_archive_are_searched(project):
    ssn = b"219-09-9999"
    with zipfile.ZipFile("whole.zip", "w") as archive:
        archive.writestr("a", "")
        archive.comment = ssn
    with zipfile.ZipFile("member.zip", "w") as archive:
        archive.writestr("a", "")
        archive.getinfo("a").comment = ssn
    packed = gzip.compress(b"a")
    Path("a.gz").write_bytes(packed[:3] + b"\x10" + packed[4:10] + ssn + b"\0" + packed[10:])
    places = {f["path"]: f["places"] for f in seal.audit(".", READ).findings if f["kind"] == "copy"}
    assert places == {name: ["a comment"] for name in ("a.gz", "member.zip", "whole.zip")}


@pytest.mark.parametrize("sealed", [pa.uuid(), pa.binary()])
def test_a_uuid_is_found_with_or_without_its_type(tmp_path, sealed):
    ids = [uuid.uuid5(uuid.NAMESPACE_DNS, str(row)).bytes for row in range(20)]
    seal.write(pa.table({"id": pa.array(ids, sealed)}), tmp_path / "sealed.parquet", UNIFORM)
    kinds = {"typed": pa.uuid(), "bare": pa.binary(), "fixed": pa.binary(16)}
    for name, kind in kinds.items():
        pq.write_table(pa.table({"id": pa.array(ids, kind)}), tmp_path / name)
    assert found(seal.audit(tmp_path, READ), "copy") == {(name, "id") for name in kinds}
