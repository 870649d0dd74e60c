import re
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from support.arrow_peer import InMemoryKms, arrow_read
from support.data import code_of, people, sidecar, states
from support.keys import EXTERNAL, KEYS, NEW_KEYS, READ, WRITE
from support.servers import free_port, recording_server

import parquet_seal as seal

PLAN = {"footer.key": "k1", "column.keys": "k2:ssn;k3:card"}


@pytest.mark.parametrize("double", [True, False])
def test_two_tokens_see_different_columns(vault, path, double):
    seal.write(
        people(),
        path,
        {**PLAN, **vault.properties(vault.token("k1", "k2", "k3")), "double.wrapping": double},
    )
    for key, mine, other in (("k2", "ssn", "card"), ("k3", "card", "ssn")):
        reader = vault.properties(vault.token("k1", key))
        with pytest.warns(seal.SealWarning, match=f"left out: '{other}'"):
            table = seal.read(path, reader, skip_locked=True, output="arrow")
        assert table == people().select(["id", "name", mine])
        with pytest.raises(seal.KeyAccessError, match=f"'{other}' is locked. Vault denied"):
            seal.read(path, reader)


def test_each_failure_has_its_own_code(vault, path):
    seal.write(people(), path, {**PLAN, **vault.properties()})
    expiring = vault.token("k1", "k2", "k3", ttl="1s")
    time.sleep(2.1)
    assert code_of(seal.read, path, vault.properties(expiring)) == "token_invalid"
    assert code_of(seal.read, path, vault.properties(vault.token("k2"))) == "key_denied"
    assert (
        code_of(seal.read, path, {**vault.properties(), "kms.instance.id": "absent"})
        == "key_unknown"
    )
    nobody = {**vault.properties(), "kms.instance.url": f"http://127.0.0.1:{free_port()}"}
    assert code_of(seal.read, path, nobody) == "kms_unreachable"
    assert seal.inspect(path, nobody).footer["integrity"] == "unchecked"


def test_a_mistyped_name_creates_no_key(vault, path):
    may_create_but_not_look = vault.token("*", capabilities=["create", "update"])
    for token in ("root", may_create_but_not_look):
        with pytest.raises(seal.KeyAccessError, match="does not know the key 'k11'"):
            seal.write(people(), path, {**vault.properties(token), "uniform.key": "k11"})
    assert "k11" not in vault.call("transit/keys?list=true")["data"]["keys"]
    assert seal.write(
        people(), path, {**vault.properties(may_create_but_not_look), "uniform.key": "k1"}
    ).ok


def test_a_token_file_is_read_again(vault, path, tmp_path):
    seal.write(people(), path, {**PLAN, **vault.properties()})
    properties = vault.properties(f"file:{tmp_path / 'token'}")
    for keys, state in ((("k1", "k2"), "unlocked"), (("k1",), "locked")):
        (tmp_path / "token").write_text(vault.token(*keys) + "\r\n")
        assert states(seal.inspect(path, properties))["ssn"] == state


def test_a_url_in_a_file_gets_no_request_unless_trusted(vault, path):
    with recording_server() as (other, requests):
        seal.write(people(), path, {**PLAN, **vault.properties(), "plaintext.footer": True})
        assert seal.inspect(path).to_dict()["kms"]["url"] == vault.url
        token_only = {
            "kms.client.class": "org.apache.parquet.crypto.keytools.samples.VaultClient",
            "key.access.token": "root",
        }
        assert len(seal.read(path, {**token_only, "kms.enable.url.read": True})) == 1000

        seal.write(people(), path, {**WRITE, "kms.instance.url": other})
        assert code_of(seal.read, path, token_only) == "url_untrusted"
        assert code_of(seal.read, path, vault.properties()) == "key_wrong"
        assert requests == []
        assert (
            code_of(seal.read, path, {**token_only, "kms.enable.url.read": True}) == "key_unknown"
        )
        assert [request[0] for request in requests] == ["/v1/transit/decrypt/k1"]


def test_migration_to_another_mount(vault, path):
    vault.call("transit/keys/moving", {"exportable": True, "allow_plaintext_backup": True})
    seal.write(people(), path, {**vault.properties(), "uniform.key": "moving"})
    vault.call("sys/mounts/team/new", {"type": "transit"})
    vault.call("team/new/restore/moving", vault.call("transit/backup/moving")["data"])
    vault.call("transit/keys/moving/rotate", {})
    vault.call("transit/keys/moving/config", {"min_decryption_version": 2})
    assert code_of(seal.read, path, vault.properties()) == "key_wrong"
    assert len(seal.read(path, {**vault.properties(), "kms.instance.id": "team/new"})) == 1000


def test_rotation_to_the_newest_version(vault, path):
    vault.call("transit/keys/turning", {})
    properties = {
        **vault.properties(),
        "uniform.key": "turning",
        "key.material.store.internally": False,
    }
    seal.write(people(), path, properties)
    vault.call("transit/keys/turning/rotate", {})
    seal.rotate(path, properties)
    seal.write(people(), path.with_name("later"), properties)
    vault.call("transit/keys/turning/config", {"min_decryption_version": 2})
    seal.flush_caches()
    assert len(seal.read(path.parent, properties)) == 2000


def test_a_hundred_files_take_two_calls_each_way(tmp_path):
    class Slow(InMemoryKms):
        def wrap_key(self, key, id):
            time.sleep(0.1)
            return super().wrap_key(key, id)

    seal.register_kms("slow", kms := Slow())
    properties = {"kms.client.class": "slow", "footer.key": "k1", "column.keys": "k2:ssn,card"}
    paths = [tmp_path / f"{n}" for n in range(100)]
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda path: seal.write(people(5), path, properties), paths))
        assert {len(f) for f in pool.map(lambda path: seal.read(path, properties), paths)} == {5}
    assert kms.calls == [("wrap", "k1"), ("wrap", "k2"), ("unwrap", "k1"), ("unwrap", "k2")]
    assert arrow_read(paths[-1]) == people(5)


def test_the_cache_expires_is_flushed_and_is_per_token(written):
    seal.register_kms("counting", kms := InMemoryKms())

    def calls(**properties):
        kms.calls.clear()
        seal.read(written, {"kms.client.class": "counting", **properties}, columns=["id"])
        return len(kms.calls)

    assert [calls(), calls(), calls(**{"key.access.token": "another"})] == [1, 0, 1]
    seal.flush_caches()
    assert [calls(), calls()] == [1, 0]
    time.sleep(0.2)
    assert calls(**{"cache.lifetime.seconds": 0.1}) == 1


def test_the_cache_never_opens_what_the_current_keys_would_not(written):
    seal.read(written, READ)
    assert code_of(seal.read, written, {"key.list": NEW_KEYS}) == "key_wrong"
    assert code_of(seal.read, written) == "key_missing"


def test_a_python_client_s_errors(written):
    class Choosy(InMemoryKms):
        def unwrap_key(self, wrapped, id):
            if id == "k3":
                raise self.failure("the token s3cret is no good")
            return super().unwrap_key(wrapped, id)

    seal.register_kms("choosy", kms := Choosy())
    kms.failure = PermissionError
    assert states(seal.inspect(written, {"kms.client.class": "choosy"}))["card"] == "locked"
    kms.failure = RuntimeError
    with pytest.raises(seal.KmsError, match="failed with RuntimeError") as caught:
        seal.read(written, {"kms.client.class": "choosy"}, skip_locked=True)
    assert "s3cret" not in str(caught.value)


def test_the_manual_s_own_client(path):
    manual = (Path(__file__).parents[2] / "docs" / "keys.md").read_text()
    (example,) = [c for c in re.findall(r"```python\n(.*?)```", manual, re.S) if "register" in c]
    exec(example, {"master_keys": KEYS})
    properties = {**PLAN, "kms.client.class": "mine"}
    seal.write(people(), path, properties)
    assert seal.read(path, properties, output="arrow") == people()


def test_missing_key_material_is_named(path):
    seal.write(people(), path, EXTERNAL)
    sidecar(path).unlink()
    with pytest.raises(seal.KeyAccessError, match=re.escape(sidecar(path).name)):
        seal.read(path, READ)
