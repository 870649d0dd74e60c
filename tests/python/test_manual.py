"""The examples under docs/. Those in TypeScript run in tests/packages."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import boto3
import pandas as pd
import pytest
from support.keys import KEYS, NEW_KEYS, key_list

import parquet_seal as seal

DOCS = Path(__file__).parents[2] / "docs"
PLAN = {"key.list": KEYS, "uniform.key": "k1", "key.material.store.internally": False}
FRAME = pd.DataFrame({"ssn": ["000-00-0001"]})

GIVEN = f"""
import pandas as pd, parquet_seal as seal
frame = pd.DataFrame({FRAME.to_dict()})
properties = {PLAN | {"new.key.list": NEW_KEYS}}
master_keys = properties["key.list"]
key_bytes = master_keys["k1"]
path = source = "people.parquet.encrypted"
target = "copy.parquet"
"""
#: What must hold once a page's Python has run.
OUTCOMES = {
    "api": "pd.read_parquet(target).equals(frame)",
    "audit": "audit.ok and audit.to_dict()['searched']['values'] == 1",
    "engines": "sorted(dd.read_parquet('seal://lake', storage_options={'properties': "
    "{'key.list': master_keys}}).compute()['year']) == [2024, 2025] "
    "and seal.read('duck.parquet', properties).equals(people)",
    "errors": "report.verdict['level'] == 'verified'",
    "protect": "sorted(seal.read('lake', {'key.list': master_keys})['year']) == [2025, 2026]",
    "share": "names.to_dict('list') == {'name': ['Patient A']}",
    "keys": "seal.write(frame, 'f', {'kms.client.class': 'mine', 'uniform.key': 'k1'}).ok "
    "and seal.read('f', {'kms.client.class': 'mine'}).equals(frame)",
    "outputs": "df.equals(frame) and seal.settings() == {'seal.outputs': 'mask'}",
    "panel": "'anywidget' in sys.modules",
    "properties": "seal.write(frame.assign(SSN=1, **{'last, first': 2}), 'f', "
    "{**last, 'footer.key': 'k2'}).columns[2]['masterKeyId'] == 'k2'",
    "spark": "len(seal.read('warehouse/copy')) == len(seal.read('warehouse/people')) == 1",
}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / f"{page}.md").read_text(), re.S)


def pages_with(language):
    return sorted(page.stem for page in DOCS.glob("*.md") if blocks(page.stem, language))


def run(*command):
    path = os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
    variables = {**os.environ, "PATH": path}
    result = subprocess.run(command, capture_output=True, text=True, check=False, env=variables)
    assert result.returncode == 0, result.stderr[-3000:]
    assert "SealWarning" not in result.stderr
    return result.stdout


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("keys.txt").write_text(key_list(KEYS))
    seal.write(FRAME, "people.parquet.encrypted", PLAN)


@pytest.mark.parametrize("page", pages_with("python"))
def test_python(request, page):
    if page == "spark":
        request.getfixturevalue("java")
    if page == "share":
        Path("theirs.txt").write_text(key_list({id: KEYS[id] for id in ("k1", "k2")}))
    # Each block starts without the settings of the one before it.
    *earlier, last = blocks(page, "python")
    reset = "\nseal.configure(dict.fromkeys(seal.settings()))\n"
    code = "".join(block + reset for block in earlier)
    code += f"last = {last}" if page == "properties" else last
    check = f"\nimport sys\nprint('Outcome:', bool({OUTCOMES[page]}))"
    assert "Outcome: True" in run(sys.executable, "-c", GIVEN + code + check)


def test_the_command():
    Path("keys.txt").unlink()
    FRAME.to_parquet("people.parquet")
    assert "OK." in run("sh", "-ec", *blocks("api", "sh"))


def test_production():
    FRAME.to_parquet("people.parquet")
    assert "OK." in run("sh", "-ec", *blocks("production", "sh"))


def test_the_policy():
    Path("parquet-seal.toml").write_text(*blocks("policy", "toml"))
    Path("data/patients").mkdir(parents=True)
    frame, path = FRAME.assign(Last_Name="A", hiv_test=1, year=2026), "data/patients/2026.parquet"
    with pytest.raises(seal.KeyAccessError):
        seal.write(frame, path)
    keys = dict(zip(("footer", "pii", "health"), KEYS.values(), strict=False))
    report = seal.write(frame, path, {"key.list": keys})
    assert [column.get("masterKeyId") for column in report.columns] == [
        "pii",
        "pii",
        "health",
        None,
    ]


def test_the_readme_runs_as_typed():
    Path("keys.txt").unlink()
    run("sh", "-ec", *(block for block in blocks("../README", "sh") if "keygen" in block))
    assert Path("keys.txt").stat().st_mode & 0o77 == 0
    Path("people.parquet.encrypted").unlink()
    Path("cells.ipy").write_text("".join(blocks("../README", "python")) + "print(df.SSN[1])")
    assert "000-00-0002" in run(sys.executable, "-m", "IPython", "cells.ipy")


def test_every_link_leads_somewhere():
    for page in [DOCS.parent / "README.md", *DOCS.glob("*.md")]:
        for name, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / name if name else page
            assert target.exists(), f"{page.name} links to {name}"
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M) if anchor else []
            anchors = [re.sub(r"[^\w -]", "", text).replace(" ", "-").lower() for text in headings]
            assert not anchor or anchor in anchors, f"{page.name} links to {name}#{anchor}"


def test_a_keyring():
    if not shutil.which("age"):
        pytest.skip("age is not installed")
    assert "OK." in run("sh", "-ec", *blocks("keys", "sh"))


def test_rotation(moto):
    kms = boto3.client("kms")
    for alias in ("alias/footer", "alias/pii"):
        kms.create_alias(AliasName=alias, TargetKeyId=kms.create_key()["KeyMetadata"]["Arn"])
    Path("old.txt").write_text(key_list(KEYS))
    Path("new.txt").write_text(key_list(NEW_KEYS))
    plan = {"key.list": KEYS, "footer.key": "k1", "column.keys": "k2:ssn"}
    seal.write(FRAME.assign(year=2025), "warehouse/people", plan, partition_by=["year"])
    run("sh", "-ec", "".join(blocks("rotation", "sh")))
    report = seal.verify("warehouse/people", {"kms.client.class": "aws"}, strict=True)
    assert (report.ok, report.footer["masterKeyId"]) == (True, "alias/footer")
