"""Vault as its users have it: variables, a private authority, a proxy, and narrow tokens."""

import json

import pytest
from support.data import code_of, people, states
from support.keys import UNIFORM
from support.servers import Vault, json_server, recording_server

import parquet_seal as seal

VAULT = {"kms.client.class": "vault"}
PLAN = {**VAULT, "uniform.key": "k1"}


@pytest.fixture(autouse=True)
def _own_home(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))


def test_variables_apply_where_properties_are_unset(vault, path, monkeypatch, tmp_path, cli):
    assert code_of(seal.write, people(), path, PLAN) == "config"
    monkeypatch.setenv("VAULT_ADDR", vault.url)
    assert code_of(seal.write, people(), path, PLAN) == "key_missing"
    (tmp_path / ".vault-token").write_text("root\n")
    seal.write(people(), path, PLAN)
    assert cli("verify", path, properties=VAULT).returncode == 0
    monkeypatch.setenv("VAULT_TOKEN", vault.token("k2"))
    assert code_of(seal.read, path, VAULT) == "key_denied"
    monkeypatch.setenv("VAULT_ADDR", "http://127.0.0.1:9")
    assert len(seal.read(path, vault.properties())) == 1000


def test_their_token_never_follows_a_file(vault, path, monkeypatch):
    monkeypatch.setenv("VAULT_TOKEN", "root")
    trusting = {**VAULT, "kms.enable.url.read": True}
    with recording_server() as (other, requests):
        seal.write(people(), path, {**UNIFORM, "kms.instance.url": other})
        assert code_of(seal.read, path, trusting) == "key_missing"
        monkeypatch.setenv("VAULT_ADDR", vault.url)
        assert code_of(seal.read, path, trusting) == "key_wrong"
    assert requests == []


def test_a_write_only_token_without_the_default_policy(vault, path, monkeypatch):
    """Namespaces are a paid feature. In a path, one looks like this mount's first step."""
    vault.call("sys/mounts/finance/transit", {"type": "transit"})
    vault.call("finance/transit/keys/k1", {})
    narrow = {"verbs": ["encrypt"], "mount": "finance/transit", "no_default_policy": True}
    writer = {**vault.properties(vault.token("k1", **narrow)), "uniform.key": "k1"}
    seal.write(people(), path, {**writer, "kms.instance.id": "finance/transit"})
    assert code_of(seal.read, path, writer) == "key_denied"
    monkeypatch.setenv("VAULT_NAMESPACE", "finance/")
    assert len(seal.read(path, vault.properties())) == 1000
    seal.write(people(), path, writer)
    assert len(seal.read(path, vault.properties())) == 1000


@pytest.mark.parametrize("variable", ["VAULT_CACERT", "NODE_EXTRA_CA_CERTS"])
def test_a_certificate_named_after_a_failure(vault, path, monkeypatch, tmp_path, variable):
    secure = Vault(certificates=tmp_path)
    try:
        plan = {**secure.properties(), "uniform.key": "k1"}
        with pytest.raises(seal.KmsError, match=r"certificate that is not trusted.*VAULT_CACERT"):
            seal.write(people(), path, plan)
        monkeypatch.chdir(tmp_path)
        monkeypatch.setenv(variable, secure.authority.name)
        assert seal.write(people(), path, plan).ok
    finally:
        secure.stop()


def test_proxy_variables(vault, path, monkeypatch):
    seen = []

    def proxy(method, target, headers, body):
        seen.append(target)
        if method == "CONNECT":
            return 403, {}
        return 200, vault.call(target.partition("/v1/")[2], json.loads(body))

    plan = {**vault.properties(), "uniform.key": "k1"}
    with json_server(proxy) as url:
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        with monkeypatch.context() as behind:
            for name in ("http_proxy", "https_proxy"):
                behind.setenv(name, url.removeprefix("http://"))
            seal.write(people(), path, plan)
            assert seen == []
            assert len(seal.read(path, {**plan, "kms.instance.url": "http://vault.test"})) == 1000
            secure = {**plan, "kms.instance.url": "https://vault.test"}
            assert code_of(seal.read, path, secure) == "kms_unreachable"
    assert set(seen) == {"http://vault.test/v1/transit/decrypt/k1", "vault.test:443"}


@pytest.mark.parametrize(
    ("kind", "words"), [({"derived": True}, "a derived key"), ({"type": "ed25519"}, "for signing")]
)
def test_an_unsuitable_key_is_no_damage(vault, path, kind, words):
    mount = f"other-{len(words)}"
    vault.call(f"sys/mounts/{mount}", {"type": "transit"})
    vault.call(f"{mount}/keys/k1", {})
    vault.call(f"{mount}/keys/k2", {})
    plan = {
        **vault.properties(),
        "kms.instance.id": mount,
        "footer.key": "k1",
        "column.keys": "k2:ssn",
    }
    seal.write(people(), path, plan)
    vault.call(f"{mount}/keys/k2/config", {"deletion_allowed": True})
    vault.call(f"{mount}/keys/k2", method="DELETE")
    vault.call(f"{mount}/keys/k2", kind)
    seal.flush_caches()
    with pytest.raises(seal.KeyAccessError, match=words):
        seal.write(people(), path, plan)
    report = seal.verify(path, plan)
    assert (report.problems, states(report)["ssn"]) == ([], "locked")


def test_a_soft_deleted_key(written):
    """Only OpenBao has them. These are its words."""
    with recording_server(400, {"errors": ["refusing to use soft-deleted key"]}) as (url, _):
        reader = {**VAULT, "kms.instance.url": url, "key.access.token": "made-up"}
        assert code_of(seal.read, written, reader) == "key_deleted"
