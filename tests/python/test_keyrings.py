"""`seal.keyring`, with files that the age command makes."""

import base64
import json
import shutil
import subprocess
from pathlib import Path

import pytest
from support.arrow_peer import arrow_read
from support.data import code_of, people
from support.keys import EXTERNAL, KEYS, NEW_KEYS, READ, UNIFORM, key_list

import parquet_seal as seal

EXPORTED = Path(__file__).parents[1] / "fixtures/v1/keyring.age"


@pytest.fixture
def shared(tmp_path):
    """Encrypts text to a new identity, and gives the properties that open it."""
    if not shutil.which("age"):
        pytest.skip("age is not installed")
    identity, keyring = tmp_path / "identity.txt", tmp_path / "keyring.age"
    subprocess.run(["age-keygen", "-o", identity], check=True, capture_output=True)

    def share(text, *flags):
        command = ["age", "--encrypt", "-i", identity, "-o", keyring, *flags]
        subprocess.run(command, input=text.encode(), check=True)
        return {"seal.keyring": f"file:{keyring}", "seal.keyring.secret": f"file:{identity}"}

    return share


def keyring_of(*versions):
    keys = [
        {"id": id, "key": base64.b64encode(k).decode()} for v in versions for id, k in v.items()
    ]
    return json.dumps({"format": "parquet-seal keyring", "version": 1, "keys": keys})


@pytest.mark.parametrize("flags", [[], ["--armor"]])
@pytest.mark.parametrize("text", [keyring_of(KEYS), key_list(KEYS)], ids=["keyring", "key list"])
def test_what_age_makes(shared, written, cli, flags, text):
    properties = shared(text, *flags)
    assert seal.read(written, properties, output="arrow") == people()
    assert cli("verify", written, "--strict", properties=properties).returncode == 0


@pytest.mark.parametrize(
    ("line_end", "encoding"), [("  \n", "utf-8"), ("\r", "utf-8-sig"), ("\r\n\r\n  ", "utf-16")]
)
def test_a_keyring_that_was_pasted(shared, written, tmp_path, line_end, encoding):
    properties, keyring = shared(key_list(KEYS), "--armor"), tmp_path / "keyring.age"
    keyring.write_bytes(keyring.read_text().replace("\n", line_end).encode(encoding))
    assert seal.read(written, properties, output="arrow") == people()


def test_an_export_with_its_passphrase(path, monkeypatch):
    monkeypatch.setenv("PHRASE", "correct horse battery")
    properties = {"seal.keyring": EXPORTED, "seal.keyring.secret": "env:PHRASE"}
    seal.write(people(), path, UNIFORM)
    assert len(seal.read(path, properties)) == 1000
    seal.write(people(), path, {**properties, "uniform.key": "k1"})
    assert arrow_read(path, NEW_KEYS) == people()
    monkeypatch.setenv("PHRASE", "correct horse battery ")
    with pytest.raises(seal.KeyAccessError, match=r"seal\.keyring: The passphrase does not open"):
        seal.read(path, properties)


def test_rotation_to_a_keyring_s_newest_versions(shared, path):
    seal.write(people(), path, EXTERNAL)
    assert seal.rotate(path, shared(keyring_of(NEW_KEYS, KEYS))).unchanged == []
    assert code_of(seal.read, path, READ) == "key_wrong"
    assert len(seal.read(path, {"key.list": NEW_KEYS})) == 1000


def test_slips_are_named_without_their_secrets(shared, written, tmp_path):
    properties = shared(keyring_of(KEYS))
    stranger = subprocess.run(["age-keygen"], capture_output=True, text=True, check=True).stdout
    for change, words in (
        ({"seal.keyring.secret": None}, "needs its passphrase"),
        ({"seal.keyring.secret": stranger}, "another recipient"),
        ({"seal.keyring.secret": stranger.strip()[:-3]}, "identity is damaged"),
        ({"seal.keyring": "file:absent.age"}, "cannot be read"),
        ({"seal.keyring": properties["seal.keyring.secret"]}, "not a parquet-seal keyring"),
        ({"seal.keyring": stranger.split()[-1]}, "cannot be read"),
        ({"key.list": NEW_KEYS}, "different keys under the id 'k1'"),
    ):
        with pytest.raises(seal.SealError, match=words) as caught:
            seal.read(written, properties | change)
        assert "AGE-SECRET" not in str(caught.value)
