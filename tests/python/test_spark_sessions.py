"""Sessions without our jar, and over Spark Connect."""

import json
import os
import subprocess
import sys

import pytest
from support.data import people
from support.keys import READ, UNIFORM, WRITE
from support.servers import free_port
from support.spark import JARS, rows, spark_session

import parquet_seal as seal
from parquet_seal._spark import session

OVER_CONNECT = """
import json, sys, warnings, pytest, parquet_seal as seal
from pyspark.sql import SparkSession
warnings.simplefilter("error", seal.SealWarning)
folder, properties = sys.argv[1], json.loads(sys.argv[2])
seal.spark_config()
spark = SparkSession.builder.getOrCreate()
setting = "spark.sql.redaction.options.regex"
spark.conf.set(setting, "mine")
assert seal.write(spark.range(3), folder, properties).ok
assert seal.read(folder, properties, output="spark").count() == 3
assert spark.conf.get(setting).startswith("mine|")
spark.conf.set(setting, "password")
with pytest.warns(seal.SealWarning, match="Spark Connect withholds"):
    seal.spark_options(properties)
"""


def test_parquet_java_s_test_classes_keep_working(java, written, tmp_path):
    with spark_session({"spark.driver.extraClassPath": str(JARS / "parquet-hadoop-tests.jar")}):
        frame = seal.read(written, READ, output="spark")
        assert rows(frame) == people().to_pylist()
        seal.write(frame, tmp_path / "theirs", WRITE)
        assert seal.spark_options(READ)["parquet.encryption.kms.client.class"].endswith(
            "InMemoryKMS"
        )
    assert seal.read(tmp_path / "theirs", READ, output="arrow") == people()


def test_options_made_before_any_session_name_the_test_classes():
    code = f"import parquet_seal as seal; print(seal.spark_options({READ!r}))"
    assert "mocks.InMemoryKMS" in subprocess.check_output([sys.executable, "-c", code], text=True)


def test_a_session_without_a_client_is_told_what_it_needs(java, written, tmp_path, monkeypatch):
    with spark_session({}) as spark:
        frame, needed = spark.range(3), r"config\(map=seal\.spark_config\(\)\)"
        with pytest.raises(seal.ConfigError, match=needed):
            seal.write(frame, tmp_path / "ids", {**READ, "uniform.key": "k1"})
        with pytest.raises(seal.ConfigError, match=needed):
            seal.read(written, READ, output="spark")
        frame.write.parquet(str(tmp_path / "plain"))
        assert seal.read(tmp_path / "plain", output="spark").count() == 3
        monkeypatch.setattr(session, "_JAR", tmp_path / "absent.jar")
        for call in (seal.spark_config, lambda: seal.spark_options(WRITE)):
            with pytest.raises(seal.ConfigError, match="built without a JDK"):
                call()


def test_several_calls_over_spark_connect(java, tmp_path, monkeypatch):
    monkeypatch.setattr(session, "_has_given_jar", False)
    port = free_port()
    server = {
        "spark.plugins": "org.apache.spark.sql.connect.SparkConnectPlugin",
        "spark.connect.grpc.binding.address": "127.0.0.1",
        "spark.connect.grpc.binding.port": str(port),
    }
    client = [sys.executable, "-c", OVER_CONNECT, tmp_path / "ids", json.dumps(UNIFORM)]
    remote = {**os.environ, "SPARK_REMOTE": f"sc://127.0.0.1:{port}"}
    with spark_session(seal.spark_config() | server):
        subprocess.run(client, check=True, cwd=tmp_path, env=remote)
