"""AWS, Azure and Google, through their own SDKs. Everything that they reach is on loopback."""

import base64
import json
import os
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import boto3
import pyarrow.parquet as pq
import pyarrow.parquet.encryption as pe
import pytest
from support.arrow_peer import InMemoryKms
from support.clouds import PADDINGS, RING, TENANT, AwsFront, CloudKms, KeyVault
from support.data import code_of, people, sidecar, snapshot, states
from support.keys import EXTERNAL, KEYS, READ, WRITE
from support.servers import json_server, recording_server

import parquet_seal as seal
from parquet_seal._calls import kms as _kms

CLOUDS = ["aws", "azure", "gcp"]
each_cloud = pytest.mark.parametrize("cloud", CLOUDS, indirect=True)


@pytest.fixture(autouse=True)
def _nothing_leaves(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    with recording_server(403) as (proxy, requests):
        for name, value in {"https_proxy": proxy, "no_proxy": "127.0.0.1"}.items():
            monkeypatch.setenv(name, value)
            monkeypatch.setenv(name.upper(), value)
        yield
    assert requests == []


def described(name, service, url, prefix):
    read = {"kms.client.class": name, "kms.instance.url": url}
    plan = {"footer.key": f"{prefix}k1", "column.keys": f"{prefix}k2:ssn;{prefix}k3:card"}
    return SimpleNamespace(service=service, url=url, prefix=prefix, read=read, write=read | plan)


@pytest.fixture(scope="module")
def aws_keys(moto):
    kms = boto3.client("kms")
    arns = {name: kms.create_key()["KeyMetadata"]["Arn"] for name in KEYS}
    for name, arn in arns.items():
        kms.create_alias(AliasName=f"alias/{name}", TargetKeyId=arn)
    return arns


@pytest.fixture
def aws(aws_keys):
    with json_server(front := AwsFront(boto3.client("kms"))) as url:
        yield described("aws", front, url, "alias/")


@pytest.fixture(scope="module")
def key_vault():
    """One for all tests, as the SDK keeps its first identity endpoint."""
    with json_server(service := KeyVault()) as url:
        yield service, url


@pytest.fixture
def azure(key_vault, monkeypatch):
    service, url = key_vault
    service.states.clear()
    service.requests.clear()
    for name, value in service.environment(url).items():
        monkeypatch.setenv(name, value)
    return described("azure", service, url, "")


@pytest.fixture
def gcp(monkeypatch, tmp_path_factory):
    with json_server(service := CloudKms()) as url:
        for name, value in service.environment(url, tmp_path_factory.mktemp("gcp")).items():
            monkeypatch.setenv(name, value)
        yield described("gcp", service, url, f"{RING}/")


@pytest.fixture
def cloud(request):
    return request.getfixturevalue(request.param)


def exchange_with_pyarrow(path, client, write, read):
    factory, connection = pe.CryptoFactory(lambda _: client), pe.KmsConnectionConfig()
    seal.write(people(), path, write)
    decryption = factory.file_decryption_properties(connection)
    assert pq.ParquetFile(path, decryption_properties=decryption).read() == people()
    plan = pe.EncryptionConfiguration(write["footer.key"], uniform_encryption=True)
    encryption = factory.file_encryption_properties(connection, plan)
    pq.write_table(people(), path, encryption_properties=encryption)
    assert seal.read(path, read, output="arrow") == people()


@pytest.mark.parametrize("double", [True, False])
def test_aws_both_ways_with_pyarrow(aws_keys, path, double):
    class LikeEmr(pe.KmsClient):
        def wrap_key(self, key, id):
            return base64.b64encode(kms.encrypt(KeyId=id, Plaintext=key)["CiphertextBlob"])

        def unwrap_key(self, wrapped, id):
            return kms.decrypt(KeyId=id, CiphertextBlob=base64.b64decode(wrapped))["Plaintext"]

    kms = boto3.client("kms")
    read = {"kms.client.class": "org.apache.parquet.crypto.keytools.AwsKmsClient"}
    plan = {
        "footer.key": aws_keys["k1"],
        "column.keys": f"{aws_keys['k2']}:ssn, card;alias/k3:name",
    }
    exchange_with_pyarrow(path, LikeEmr(), {**read, **plan, "double.wrapping": double}, read)


def test_azure_both_ways_in_the_documented_form(azure, path):
    version, private = next(iter(azure.service.versions["k1"].items()))
    start, scheme = f"azure:{version}:", PADDINGS["RSA-OAEP-256"]

    class ByTheManual(pe.KmsClient):
        def wrap_key(self, key, id):
            return start + base64.b64encode(private.public_key().encrypt(key, scheme)).decode()

        def unwrap_key(self, wrapped, id):
            assert wrapped.startswith(start)
            return private.decrypt(base64.b64decode(wrapped.removeprefix(start)), scheme)

    plan = {"footer.key": f"k1/{version}", "column.keys": f"k1/{version}:ssn"}
    exchange_with_pyarrow(path, ByTheManual(), azure.read | plan, azure.read)


def test_azure_both_ways_with_microsoft_s_sample(azure, path):
    version, private = next(iter(azure.service.versions["k1"].items()))

    class LikeTheSample(pe.KmsClient):
        def wrap_key(self, key, id):
            return base64.b64encode(private.public_key().encrypt(key, PADDINGS["RSA1_5"]))

        def unwrap_key(self, wrapped, id):
            return private.decrypt(base64.b64decode(wrapped), PADDINGS["RSA1_5"])

    usual = {**azure.read, "kms.client.class": "com.microsoft.solutions.kmsclient.KeyVaultClient"}
    read = {**usual, "seal.azure.algorithm": "RSA1_5"}
    plan = {"footer.key": f"k1/{version}", "column.keys": f"k1/{version}:ssn"}
    exchange_with_pyarrow(path, LikeTheSample(), read | plan, read)
    with pytest.raises(seal.KeyAccessError, match=r"set seal\.azure\.algorithm=RSA1_5"):
        seal.read(path, usual)
    with pytest.raises(seal.ConfigError, match="name/version"):
        seal.write(people(), path, {**read, "uniform.key": "k1"})


@each_cloud
def test_the_command_reads_what_python_wrote(cloud, path, cli):
    seal.write(people(), path, cloud.write)
    assert "OK." in cli("verify", path, "--strict", properties=cloud.read).stdout


@each_cloud
def test_each_refusal_has_its_code_and_locks_only_its_column(cloud, path):
    seal.write(people(), path, cloud.write)
    for state in ("denied", "disabled", "deleted", "unknown"):
        cloud.service.states["k3"] = state
        assert code_of(seal.read, path, cloud.read) == f"key_{state}"
        report = seal.verify(path, cloud.read)
        assert report.problems == []
        assert [states(report)[name] for name in ("ssn", "card")] == ["unlocked", "locked"]
    cloud.service.states["k3"] = "throttled"
    assert code_of(seal.read, path, cloud.read, skip_locked=True) == "kms_throttled"
    cloud.service.states.clear()
    assert seal.read(path, cloud.read, output="arrow") == people()


@each_cloud
def test_signing_in_takes_effect_at_once(cloud, path, monkeypatch):
    seal.write(people(), path, cloud.write)
    with monkeypatch.context() as signed_out:
        for name in ("AWS_ACCESS_KEY_ID", "GOOGLE_APPLICATION_CREDENTIALS"):
            signed_out.delenv(name, raising=False)
        signed_out.setenv("AZURE_TOKEN_CREDENTIALS", "EnvironmentCredential")
        assert code_of(seal.read, path, cloud.read) == "not_signed_in"
    assert len(seal.read(path, cloud.read)) == 1000


def test_an_aws_profile_that_appears_later(aws, path, monkeypatch, tmp_path):
    for name in ("AWS_ACCESS_KEY_ID", "AWS_DEFAULT_REGION"):
        monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_PROFILE", "work")
    with pytest.raises(seal.ConfigError, match="needs a region"):
        seal.write(people(), path, aws.write)
    (tmp_path / ".aws").mkdir()
    profile = "region = eu-west-3\naws_access_key_id = WORK\naws_secret_access_key = made-up"
    (tmp_path / ".aws/config").write_text(f"[profile work]\n{profile}\n")
    seal.write(people(), path, aws.write)
    assert all("=WORK/" in text and "/eu-west-3/" in text for text in aws.service.signatures)
    aws.service.states["k1"] = "expired"
    assert code_of(seal.read, path, aws.read) == "not_signed_in"


@pytest.mark.skipif(sys.platform == "win32", reason="The stand-in for az is a shell script")
def test_azure_s_command_line_sign_in(azure, path, monkeypatch, tmp_path):
    token = {"accessToken": "for https://vault.azure.net", "expires_on": 2**32}
    # The vault is in another tenant than the user's own.
    script = (
        f"""case "$*" in *"--tenant {TENANT}"*) echo '{json.dumps(token)}';; *) exit 1;; esac"""
    )
    (tmp_path / "az").write_text(f"#!/bin/sh\n{script}\n")
    (tmp_path / "az").chmod(0o700)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("AZURE_TOKEN_CREDENTIALS", "AzureCliCredential")
    assert seal.write(people(), path, azure.write).ok
    assert not any("/token" in request for request in azure.service.requests)


def test_azure_waits_out_five_seconds_of_throttling(azure, path):
    seal.write(people(), path, {**azure.read, "uniform.key": "k1"})
    azure.service.requests.clear()
    azure.service.busy_until = time.monotonic() + 5
    assert len(seal.read(path, azure.read)) == 1000
    assert 2 <= len(azure.service.requests) <= 4


def test_a_key_s_full_identifier_follows_it_to_another_vault(azure, path):
    plan = {"uniform.key": f"{azure.url}/keys/k1"}
    seal.write(people(), path, azure.read | plan)
    with json_server(azure.service) as restored:
        moved = {**azure.read, "kms.instance.url": restored}
        assert seal.read(path, moved, output="arrow") == people()
        assert code_of(seal.write, people(), path, moved | plan) == "key_unknown"


def test_a_vault_gets_no_token_for_another_service(azure, path, monkeypatch):
    monkeypatch.setattr(azure.service, "resource", "https://management.azure.com")
    assert code_of(seal.write, people(), path, azure.write) == "url_untrusted"
    assert not any("/token" in request for request in azure.service.requests)


@pytest.mark.parametrize("start", ["", "arn:aws:kms:us-east-1:123456789012:"], ids=["name", "arn"])
def test_an_aws_alias_that_names_a_new_key(aws, path, start):
    kms, alias = boto3.client("kms"), f"alias/moved-{len(start)}"
    old, new = (kms.create_key()["KeyMetadata"] for _ in range(2))
    kms.create_alias(AliasName=alias, TargetKeyId=old["KeyId"])
    seal.write(people(), path, {**aws.read, "uniform.key": start + alias})
    kms.update_alias(AliasName=alias, TargetKeyId=new["KeyId"])
    aws.service.foreign = {old["KeyId"], old["Arn"]}
    assert code_of(seal.read, path, aws.read) == "key_wrong"
    aws.service.foreign = set()
    assert seal.read(path, aws.read, output="arrow") == people()
    kms.delete_alias(AliasName=alias)
    seal.flush_caches()
    assert seal.read(path, aws.read, output="arrow") == people()


@pytest.mark.parametrize("closed", ["us-east-1", "eu-west-1"])
def test_a_multi_region_key_opens_in_either_region(aws, path, monkeypatch, closed):
    arn = boto3.client("kms").create_key()["KeyMetadata"]["Arn"].replace("key/", "key/mrk-")
    seal.write(people(), path, {**aws.read, "uniform.key": arn})
    monkeypatch.setenv("AWS_REGION", "eu-west-1")
    aws.service.closed_regions = {closed}
    assert seal.read(path, aws.read, output="arrow") == people()


def test_an_aws_role_that_cannot_be_assumed(aws, path, monkeypatch, tmp_path):
    refusal = b"<ErrorResponse><Error><Code>AccessDenied</Code></Error></ErrorResponse>"
    (tmp_path / ".aws").mkdir()
    (tmp_path / ".aws/config").write_text(
        "[profile own]\naws_access_key_id = OWN\naws_secret_access_key = made-up\n"
        "[profile role]\nsource_profile = own\nrole_arn = arn:aws:iam::123456789012:role/r\n"
    )
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.setenv("AWS_PROFILE", "role")
    with recording_server(403, refusal) as (sts, _):
        monkeypatch.setenv("AWS_ENDPOINT_URL", sts)
        with pytest.raises(seal.KeyAccessError, match="role could not be assumed") as caught:
            seal.write(people(), path, aws.write)
    assert (caught.value.code, aws.service.requests) == ("not_signed_in", [])


@pytest.mark.parametrize("damage", ["request", "reply", "checksum lost"])
def test_google_s_checksums(gcp, path, damage):
    write = {**gcp.read, "uniform.key": f"{RING}/k1"}
    gcp.service.damage = [damage] * 3
    with pytest.raises(seal.KmsError, match="CRC32C"):
        seal.write(people(), path, write)
    assert not path.exists()
    gcp.service.damage = [damage] * 2
    seal.write(people(), path, write)
    gcp.service.damage = [damage] * 2
    assert seal.read(path, gcp.read, output="arrow") == people()


def test_google_is_asked_in_the_universe_of_the_credentials(gcp, path, monkeypatch):
    account = Path(os.environ["GOOGLE_APPLICATION_CREDENTIALS"])
    account.write_text(json.dumps(json.loads(account.read_text()) | {"universe_domain": "a.test"}))
    with recording_server(403) as (proxy, requests):
        monkeypatch.setenv("https_proxy", proxy)
        plan = {"kms.client.class": "gcp", "uniform.key": f"{RING}/k1"}
        assert code_of(seal.write, people(), path, plan) == "kms_unreachable"
    assert {host for host, _ in requests} == {"cloudkms.a.test:443"}


def test_a_fault_of_google_s_project_is_not_the_key_s(gcp, path):
    seal.write(people(), path, gcp.write)
    denied, no_quota = "PERMISSION_DENIED", "The API requires a quota project, which is not set."
    for *fault, words in (
        (denied, "", "SERVICE_DISABLED", "services enable"),
        ("FAILED_PRECONDITION", "API has not been used in this project", None, "services enable"),
        (denied, no_quota, "SERVICE_DISABLED", "set-quota-project"),
        (denied, "", "USER_PROJECT_DENIED", "may not use your quota project"),
        (denied, "", "BILLING_DISABLED", "needs billing"),
    ):
        gcp.service.fault = fault
        with pytest.raises(seal.KmsError, match=words):
            seal.read(path, gcp.read, skip_locked=True)


def forged(path, id, url):
    """A file whose writer chose its key's id and its service's address."""
    seal.write(
        people(), path, {"key.list": {id: KEYS["k1"]}, "uniform.key": id, "kms.instance.url": url}
    )


@each_cloud
def test_a_file_cannot_choose_where_credentials_go(cloud, path):
    with recording_server() as (other, requests):
        trusting = {**cloud.read, "kms.enable.url.read": True}
        for id in (
            f"{other}/keys/k1",
            "../../token",
            f"{RING}/k1/../../../../../../../../token",
            f"arn:aws:kms:{other[7:]}/#:1:key/k",
        ):
            forged(path, id, other)
            assert code_of(seal.read, path, trusting).startswith("key_")
        assert requests == []


def test_a_file_names_no_vault_and_no_other_partition(aws, azure, path):
    forged(path, "k1", azure.url)
    anywhere = {"kms.client.class": "azure", "kms.enable.url.read": True}
    assert code_of(seal.read, path, anywhere) == "url_untrusted"
    forged(path, "arn:aws-cn:kms:cn-north-1:111122223333:key/k", aws.url)
    assert code_of(seal.read, path, aws.read) == "url_untrusted"
    assert azure.service.requests == aws.service.requests == []
    with pytest.raises(seal.ConfigError, match="https://"):
        seal.read(path, {**aws.read, "kms.instance.url": "http://kms.test"})


def test_a_rotated_azure_key_still_unwraps(azure, path):
    seal.write(people(), path, {**azure.write, "key.material.store.internally": False})
    version = azure.service.rotate("k2")
    assert len(seal.read(path, azure.read)) == 1000
    with pytest.warns(seal.SealWarning, match="did not change.*'k1', 'k3'"):
        seal.rotate(path, azure.read)
    assert version in sidecar(path).read_text()


def move(source, old_prefix, target):
    ids = ",".join(f"{old_prefix}{id}={target.prefix}{id}" for id in KEYS)
    return {
        **source,
        **{f"new.{name}": value for name, value in target.read.items()},
        "new.key.ids": ids,
    }


@pytest.mark.parametrize("plan", [WRITE, EXTERNAL], ids=["internal", "external"])
def test_a_folder_moves_through_every_service_and_back(aws, azure, gcp, vault, tmp_path, plan):
    lake = tmp_path / "lake"
    for _ in range(2):
        seal.write(people(), lake, plan, append=True)
    starts = {file: file.read_bytes()[:4000] for file in lake.glob("part-*")}
    in_vault = SimpleNamespace(prefix="", read=vault.properties())
    at_home = SimpleNamespace(prefix="", read={"kms.client.class": "memory", "key.list": KEYS})
    here = at_home
    for there in (aws, azure, gcp, in_vault, at_home):
        # One file goes first, as in a run that was stopped.
        for subject in (next(iter(starts)), lake):
            seal.rotate(subject, move(here.read, here.prefix, there), rewrite_footers=True)
        assert len(seal.read(lake, there.read)) == 2000
        assert code_of(seal.read, lake, here.read).startswith("key_")
        here = there
    assert {file: file.read_bytes()[:4000] for file in starts} == starts


def test_a_mistaken_move_changes_nothing(aws, path):
    seal.write(people(), path, EXTERNAL)
    before, moving = snapshot(path.parent), move(READ, "", aws)
    for change, words in (
        ({"new.key.ids": f"{moving['new.key.ids']},k9=alias/k9"}, "'k9', which no file uses"),
        ({"new.key.ids": "k1=alias/k1,k2=alias/k2"}, "does not know the key 'k3'"),
        ({"new.key.ids": "k1=k2,k2=k3"}, "both an old id and a new one"),
        ({"new.key.ids": "k1:alias/k1"}, "as in k1=alias/footer"),
        ({"new.kms.client.class": None}, "is not named"),
    ):
        with pytest.raises(seal.SealError, match=words):
            seal.rotate(path, moving | change)
    assert snapshot(path.parent) == before


@pytest.mark.parametrize("name", [*CLOUDS, "AWS", "my.AwsKmsClient"])
def test_a_registered_client_wins(name, written, monkeypatch):
    monkeypatch.setattr(_kms, "_registrations", {})
    seal.register_kms(name, InMemoryKms())
    assert seal.read(written, {"kms.client.class": name}, output="arrow") == people()


def test_a_client_written_for_pyarrow(path, monkeypatch):
    seen = []

    class Theirs(InMemoryKms):
        def __init__(self, config):
            super().__init__({id: bytes.fromhex(key) for id, key in config.custom_kms_conf.items()})
            seen.append((config.kms_instance_id, config.kms_instance_url, config.key_access_token))

    custom = {id: key.hex() for id, key in KEYS.items()}
    monkeypatch.setattr(_kms, "_registrations", {})
    seal.register_kms("theirs", Theirs, custom_kms_conf=custom)
    plan = {"kms.client.class": "theirs", "kms.instance.id": "one", "uniform.key": "k1"}
    seal.write(people(), path, plan)
    config = pe.KmsConnectionConfig(custom_kms_conf=custom)
    decryption = pe.CryptoFactory(Theirs).file_decryption_properties(config)
    assert pq.ParquetFile(path, decryption_properties=decryption).read() == people()
    assert seen == [("one", "DEFAULT", "DEFAULT")] * 2
