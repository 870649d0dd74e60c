"""Our jar on executors in processes of their own, with each key service."""

import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import boto3
import pytest
from support.clouds import AwsFront
from support.data import people, snapshot
from support.keys import NEW_KEYS, READ, WRITE, key_list
from support.servers import json_server, recording_server
from support.spark import JARS, logging_to, rows, spark_session

import parquet_seal as seal
from parquet_seal._engine.bundle import node_command

PLAN = {"footer.key": "k1", "column.keys": "k2:ssn;k3:card"}
ROWS = people(90).to_pylist()
SERVE_KEY_PROTECT = """
const { startKeyProtect, INSTANCE, API_KEY } = await import(process.argv[1]);
const { url } = await startKeyProtect({ 'made-up-token': ['k1', 'k2', 'k3'] });
console.log(url, INSTANCE, API_KEY);
"""


@pytest.fixture(scope="module")
def events(tmp_path_factory):
    return tmp_path_factory.mktemp("events")


@pytest.fixture(scope="module")
def frame(java, moto, events):
    import pyspark

    provided = {f"spark.{side}.extraClassPath": f"{JARS}/s3a/*" for side in ("driver", "executor")}
    config = seal.spark_config() | provided | logging_to(events)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_HOME", pyspark.__path__[0])
        patch.setenv("CLUSTER_KEYS", READ["key.list"])
        # Else the store's address would reach Spark without the URL.
        with patch.context() as at_start:
            at_start.delenv("AWS_ENDPOINT_URL")
            starting = spark_session(config, "local-cluster[2,1,1024]")
            spark = starting.__enter__()
        try:
            yield spark.createDataFrame(ROWS).select(*ROWS[0]).repartition(3).localCheckpoint()
        finally:
            starting.__exit__(None, None, None)


def both_ways(frame, folder, properties):
    seal.write(frame, f"{folder}/theirs", properties)
    theirs = seal.read(f"{folder}/theirs", properties, output="arrow")
    assert theirs.sort_by("id").to_pylist() == ROWS
    seal.write(people(90), f"{folder}/ours", properties)
    assert rows(seal.read(f"{folder}/ours", properties, output="spark")) == ROWS


@pytest.mark.parametrize("double", [True, False])
def test_two_key_lists_at_once(frame, tmp_path, double):
    old, new = (
        {**PLAN, "key.list": k, "double.wrapping": double} for k in (READ["key.list"], NEW_KEYS)
    )
    with ThreadPoolExecutor() as pool:
        list(pool.map(both_ways, [frame] * 2, [tmp_path / "old", tmp_path / "new"], [old, new]))
    under_old = seal.read(tmp_path / "old/theirs", old, output="spark")
    report = seal.write(under_old.repartition(3), tmp_path / "moved", new)
    assert len(report.to_dict()["files"]) == 3
    assert seal.verify(tmp_path / "moved", new).ok


def test_executors_resolve_references(frame, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("keys.txt").write_text(f"# New keys\n{key_list(NEW_KEYS)}\n")
    for name, reference in (("env", "env:CLUSTER_KEYS"), ("file", "file:keys.txt")):
        properties = {**PLAN, "key.list": reference}
        assert seal.spark_options(properties)["parquet.encryption.key.list"].startswith(f"{name}:")
        both_ways(frame, tmp_path / name, properties)


def test_vault(frame, vault, events, tmp_path):
    token = vault.token("k1", "k2", "k3")
    both_ways(frame, tmp_path, {**PLAN, **vault.properties(token)})
    # Another mount, under the same token, must not get the first one's cached keys.
    vault.call("sys/mounts/spark/transit", {"type": "transit"})
    vault.call("spark/transit/keys/k1", {})
    for mount in ("transit", "spark/transit"):
        properties = {**vault.properties(), "uniform.key": "k1", "kms.instance.id": mount}
        both_ways(frame, tmp_path / mount, properties)
    with pytest.raises(seal.KeyAccessError, match=r"In Spark: Vault .* for the key 'k11'"):
        seal.write(frame, tmp_path / "mistyped", {**vault.properties(), "uniform.key": "k11"})
    assert "k11" not in vault.call("transit/keys?list=true")["data"]["keys"]
    frame.sparkSession._jsc.sc().listenerBus().waitUntilEmpty()
    log = b"".join(snapshot(events).values())
    assert b"seal.key.access.token" in log
    assert token.encode() not in log


def test_a_file_s_address_gets_no_token(frame, path):
    with recording_server() as (other, requests):
        seal.write(people(), path, {**WRITE, "kms.instance.url": other})
        options = seal.spark_options({"kms.client.class": "vault", "key.access.token": "made-up"})
        with pytest.raises(Exception, match="a file's is not trusted"):
            frame.sparkSession.read.options(**options).parquet(str(path))
    assert requests == []


def test_key_protect(frame, tmp_path):
    module = (Path(__file__).parents[1] / "core/support/key-protect.js").as_uri()
    command = [node_command("cli")[0], "--input-type=module", "-e", SERVE_KEY_PROTECT, module]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            url, instance, api_key = server.stdout.readline().split()
            service = {"kms.client.class": "keyprotect", "kms.instance.url": url}
            service |= {**PLAN, "kms.instance.id": instance, "seal.keyprotect.iam.url": url}
            both_ways(frame, tmp_path / "a", {**service, "key.access.token": "made-up-token"})
            both_ways(frame, tmp_path / "b", {**service, "seal.keyprotect.api.key": api_key})
        finally:
            server.terminate()


def test_aws(frame, moto, tmp_path):
    footer, column = (boto3.client("kms").create_key()["KeyMetadata"] for _ in range(2))
    service = {"kms.client.class": "aws", "kms.instance.url": f"http://{moto}"}
    plan = {"footer.key": footer["Arn"], "column.keys": f"{column['KeyId']}:ssn"}
    both_ways(frame, tmp_path, service | plan)

    kms = boto3.client("kms")
    kms.create_alias(AliasName="alias/spark", TargetKeyId=footer["KeyId"])
    seal.write(people(90), tmp_path / "old", {**service, "uniform.key": "alias/spark"})
    kms.update_alias(AliasName="alias/spark", TargetKeyId=column["KeyId"])
    assert rows(seal.read(tmp_path / "old", service, output="spark")) == ROWS

    arn = footer["Arn"].replace("key/", "key/mrk-")
    with json_server(front := AwsFront(kms)) as url:
        service["kms.instance.url"] = url
        elsewhere = arn.replace("us-east-1", "eu-west-1")
        seal.write(people(90), tmp_path / "replica", {**service, "uniform.key": elsewhere})
        front.closed_regions = {"eu-west-1"}
        assert rows(seal.read(tmp_path / "replica", service, output="spark")) == ROWS


def test_s3a_at_the_url_s_endpoint(frame, moto, bucket):
    url = f"s3a://{bucket.name}/{{}}?endpoint_override={moto}&scheme=http&region=us-east-1".format
    seal.write(frame, url("run[1]"), WRITE)
    assert seal.read(url("run[1]"), READ, output="arrow").sort_by("id").to_pylist() == ROWS
    seal.write(people(90), url("ours"), WRITE)
    for name in ("run[1]", "ours"):
        assert rows(seal.read(url(name), READ, output="spark")) == ROWS
    with pytest.raises(seal.ConfigError, match="option 'tls_verify_certificates'"):
        seal.write(frame, url("other") + "&tls_verify_certificates=false", WRITE)
