import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support.data import people
from support.keys import WRITE
from support.servers import VAULT, Vault, installed
from support.spark import JARS
from support.storages import Storages, moto_as_aws, new_bucket

import parquet_seal as seal


def pytest_collection_modifyitems(items):
    """The slowest files go first, so that no worker is left alone with one at the end."""
    items.sort(key=lambda item: not item.path.name.startswith(("test_spark", "test_slips")))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"CI skips no test: {report.longrepr}"
    return report


@pytest.fixture(autouse=True)
def _fresh_kernel_state():
    yield
    seal.configure(dict.fromkeys(seal.settings()))
    seal.flush_caches()


@pytest.fixture(autouse=True, scope="session")
def _without_own_credentials():
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.startswith(
                ("VAULT_ADDR", "VAULT_TOKEN", "VAULT_NAME", "AWS_", "AZURE_", "GOOGLE_")
            ):
                patch.delenv(name)
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("AZURE_TOKEN_CREDENTIALS", "EnvironmentCredential")
        patch.setenv("METADATA_SERVER_DETECTION", "none")
        yield


@pytest.fixture
def path(tmp_path):
    return tmp_path / "people.parquet"


@pytest.fixture
def written(path):
    seal.write(people(), path, WRITE, row_group_size=400)
    return path


@pytest.fixture(scope="session")
def public_files():
    folder = os.environ.get("PARQUET_TESTING_DIR")
    if not folder:
        pytest.skip("PARQUET_TESTING_DIR does not name Apache's test files")
    return Path(folder)


@pytest.fixture(scope="session")
def vault():
    if not VAULT.exists():
        pytest.skip("Vault comes from conda-forge: install micromamba, then run `npm run setup`")
    server = Vault()
    yield server
    server.stop()


@pytest.fixture(scope="session")
def moto():
    with moto_as_aws() as endpoint:
        yield endpoint


@pytest.fixture
def bucket(moto):
    return new_bucket(moto)


@pytest.fixture(scope="session")
def storages(moto):
    with Storages(moto) as all_of_them:
        yield all_of_them


@pytest.fixture
def cli():
    def run(*words, properties=None, **options):
        settings = [w for item in (properties or {}).items() for w in ("-c", "{}={}".format(*item))]
        command = [installed("parquet-seal"), *map(str, words), *settings]
        return subprocess.run(command, capture_output=True, text=True, check=False, **options)

    return run


@pytest.fixture(scope="session")
def java():
    if not JARS.exists() or not shutil.which("java"):
        pytest.skip("Spark needs a JDK and Maven: install them, then run `npm run setup`")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        yield
