import json
import os
import subprocess

import psutil
import pyarrow.parquet as pq
import pytest
from support.arrow_peer import arrow_read
from support.data import flip, people
from support.keys import NEW_KEYS, READ, WRITE, key_list, only
from support.servers import installed, wait_until

import parquet_seal as seal


@pytest.fixture
def plain(tmp_path):
    pq.write_table(people(), tmp_path / "plain.parquet")
    return tmp_path / "plain.parquet"


def test_the_main_job(cli, plain, path, tmp_path):
    keys, config = tmp_path / "keys", tmp_path / "seal.properties"
    assert cli("keygen", "k1", "k1", "--output", keys).returncode == 2
    assert cli("keygen", "k0", "k1", "--output", keys).returncode == 0
    assert len({line.split(":")[1] for line in keys.read_text().splitlines()}) == 2
    assert keys.stat().st_mode & 0o777 == 0o600
    assert cli("keygen", "k1", "--output", keys).returncode == 2
    keys.write_text(keys.read_text() + cli("keygen", "k2", "--bits", "128").stdout)
    config.write_text(f"key.list=file:{keys}\nfooter.key=k1\ncolumn.keys=k2:name\n", "utf-16")

    assert (
        cli("encrypt", plain, path, "--config", config, "-c", "column.keys=k2:ssn").returncode == 0
    )
    report = json.loads(cli("inspect", path, "--config", config, "--json").stdout)
    assert {**report, "engine": "kernel"} == seal.inspect(
        path, {"key.list": f"file:{keys}"}
    ).to_dict()
    assert [c["masterKeyId"] for c in report["columns"]] == [None, None, "k2", None]
    assert "OK. Footer verified" in cli("verify", path, "--strict", "--config", config).stdout
    assert cli("decrypt", path, path, "--config", config).returncode == 0
    assert pq.read_table(path) == people()
    assert path.stat().st_mode & 0o777 == 0o600


def test_rotate(cli, written):
    properties = {**READ, "new.key.list": key_list(NEW_KEYS)}
    assert cli("rotate", written, properties=properties).returncode == 2
    assert (
        "Rotated 1 file"
        in cli("rotate", written, "--rewrite-footers", properties=properties).stdout
    )
    assert arrow_read(written, NEW_KEYS) == people()


def test_exit_statuses(cli, plain, written, tmp_path):
    def status(*words, properties=READ):
        result = cli(*words, properties=properties)
        assert "    at " not in result.stderr
        assert READ["key.list"][3:20] not in result.stdout + result.stderr
        return result.returncode

    out = tmp_path / "out"
    (tmp_path / "text").write_text("not Parquet at all")
    assert status("inspect", tmp_path / "text") == 1
    assert (
        status("inspect", written, properties={})
        == status("verify", written, properties=only("k1"))
        == 0
    )
    assert status("encrypt", plain, out) == status("encrypt", plain) == status("encrpyt") == 2
    assert status("inspect", out) == status("inspect", written, "--strict") == 2
    assert (
        status("inspect", written, "--" + READ["key.list"])
        == status("inspect", written, READ["key.list"])
        == 2
    )
    assert status("decrypt", written, tmp_path / "x.encrypted") == 2
    assert (
        status("verify", written, properties={})
        == status("decrypt", written, out, properties=only("k1"))
        == 3
    )
    assert status("verify", written, properties={"key.list": key_list(NEW_KEYS)}) == 3
    assert (
        status("verify", plain) == status("verify", written, "--strict", properties=only("k1")) == 4
    )
    assert status("decrypt", plain, out, properties={"seal.require.encryption": "true"}) == 4
    flip(written, 30)
    assert status("verify", written) == status("decrypt", written, out) == 1
    assert not out.exists()
    assert (
        json.loads(cli("decrypt", written, out, "--json", properties=READ).stdout)["error"]["code"]
        == "tampered"
    )


def test_keys_stay_out_of_node_s_arguments(plain, path, tmp_path):
    os.mkfifo(tmp_path / "config")
    words = [
        "encrypt",
        plain,
        path,
        "--config",
        tmp_path / "config",
        "-c",
        f"key.list={WRITE['key.list']}",
    ]
    with subprocess.Popen(
        [installed("parquet-seal"), *words], stdout=subprocess.DEVNULL
    ) as process:
        # It has no arguments for a moment, while Node takes its place.
        wait_until(lambda: "".join(psutil.Process(process.pid).cmdline()).endswith("cli.mjs"))
        assert "key.list" not in " ".join(psutil.Process(process.pid).cmdline())
        (tmp_path / "config").write_text("uniform.key=k1")
    assert arrow_read(path) == people()
