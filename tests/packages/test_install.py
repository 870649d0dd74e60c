"""Installs the packages as a new user would, and runs the main job in each."""

import json
import os
import re
import shutil
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import boto3
import pytest
from support.storages import moto_as_aws

pytestmark = pytest.mark.timeout(900)

ROOT = Path(__file__).parents[2]
NPM, NPX, NODE = (shutil.which(name) for name in ("npm", "npx", "node"))
BIN = "Scripts" if sys.platform == "win32" else "bin"

MAIN_JOB = """
import pyarrow as pa, parquet_seal
from IPython.core.interactiveshell import InteractiveShell
shell = InteractiveShell.instance(user_ns={"table": pa.table({"name": ["A"], "SSN": ["1"]})})
shell.run_cell('''%load_ext parquet_seal
%parquet_config key.list=file:keys footer.key=k column.keys=k:SSN
%parquet_write table f.encrypted
back = %parquet_read f.encrypted --output arrow
assert back == table''').raise_error()
"""
WITHOUT_IMPORT = """
import fsspec, pyarrow as pa, pyarrow.parquet as pq
options = {"properties": {"key.list": "file:keys", "uniform.key": "k"}}
with fsspec.open("seal://g", "wb", **options) as file:
    pq.write_table(pa.table({"x": [1]}), file)
with fsspec.open("seal://g", **options) as file:
    print(pq.read_table(file).to_pydict())
"""
SPARK_SET_UP = """
import parquet_seal as seal
try:
    print(seal.spark_config())
except seal.ConfigError as error:
    print(error)
"""


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert result.returncode == 0, result.stdout[-3000:] + result.stderr[-3000:]
    return result.stdout


@pytest.fixture(scope="session")
def dist():
    run(NPM, "run", "package", cwd=ROOT)
    return ROOT / "dist"


@pytest.fixture(scope="session")
def git_url(tmp_path_factory):
    """A repository of the working tree as it is, so that uncommitted work is tested too."""
    repository = tmp_path_factory.mktemp("repository")
    run("git", "init", "--quiet", repository)
    git = ["git", f"--git-dir={repository / '.git'}", f"--work-tree={ROOT}"]
    run(*git, "add", "--all", cwd=ROOT)
    run(*git, "-c", "user.name=test", "-c", "user.email=test@example.test", "commit", "-m", "Test")
    return f"git+{repository.as_uri()}"


@pytest.fixture(scope="module")
def aws_key():
    """The command's options for a key in moto."""
    with moto_as_aws():
        arn = boto3.client("kms").create_key()["KeyMetadata"]["Arn"]
        yield ["-c", "kms.client.class=aws", "-c", f"uniform.key={arn}"]


def path_without_java(folder):
    folder.mkdir()
    for place in filter(Path.is_dir, map(Path, os.get_exec_path())):
        for program in place.iterdir():
            link = folder / program.name
            if program.name not in ("java", "javac", "mvn") and not link.is_symlink():
                link.symlink_to(program)
    return str(folder)


@pytest.fixture(params=["wheel", "git"])
def origin(request):
    return request.param


@pytest.fixture
def environment(request, origin, tmp_path):
    is_wheel = origin == "wheel"
    source = (
        next(request.getfixturevalue("dist").glob("*.whl"))
        if is_wheel
        else request.getfixturevalue("git_url")
    )
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
    python = tmp_path / "venv" / BIN / Path(sys.executable).name
    run(
        sys.executable,
        "-m",
        "pip",
        "--python",
        python,
        "install",
        "--no-compile",
        source,
        "ipykernel",
        env={**os.environ, "PATH": path_without_java(tmp_path / "programs")},
    )
    return python


def test_the_python_package(environment, origin, aws_key, tmp_path):
    prefix, command = environment.parents[1], environment.with_name("parquet-seal")
    without_node = {"cwd": tmp_path, "env": {**os.environ, "PATH": ""}}
    run(command, "keygen", "k", "--output", "keys", **without_node)
    run(environment, "-c", MAIN_JOB, **without_node)
    assert "OK. Footer verified" in run(
        command, "verify", "f.encrypted", "-c", "key.list=file:keys", **without_node
    )
    run(command, "decrypt", "f.encrypted", "plain", "-c", "key.list=file:keys", **without_node)
    assert "arn:aws:kms" in run(command, "encrypt", "plain", "aws", *aws_key, **without_node)
    assert "{'x': [1]}" in run(environment, "-c", WITHOUT_IMPORT, **without_node)
    has_jar = {"wheel": "parquet-seal-kms.jar", "git": "built without a JDK"}[origin]
    assert has_jar in run(environment, "-c", SPARK_SET_UP, **without_node)

    # Its extension in our JupyterLab, and its kernel, which has no JupyterLab at all.
    assert (prefix / "share/jupyter/labextensions/parquet-seal/install.json").exists()
    variables = {**os.environ, "SEAL_TEST_INSTALLED": str(environment)}
    run(
        NODE,
        ROOT / "node_modules/@playwright/test/cli.js",
        "test",
        "--config=ui-tests/playwright.config.js",
        "--project=installed",
        cwd=ROOT,
        env=variables,
    )


def test_the_wheel_is_pure_and_the_sdist_builds_without_npm(dist):
    (wheel,), (sdist,) = dist.glob("*.whl"), dist.glob("*.tar.gz")
    assert wheel.name.endswith("-py3-none-any.whl")
    # `build` makes the wheel from the sdist, so the bundles must be in both.
    with tarfile.open(sdist) as archive:
        assert not any("node_modules" in name or ".venv" in name for name in archive.getnames())
    with zipfile.ZipFile(wheel) as archive:
        assert sum(name.endswith(".wasm") for name in archive.namelist()) == 1
        names = {Path(name).name for name in archive.namelist()}
        assert {"loader.js", *(f.name for f in ROOT.glob("parquet_seal/bundle/*"))} <= names
        assert not any(str(ROOT).encode() in archive.read(name) for name in archive.namelist())


@pytest.mark.parametrize("kind", ["tarball", "git"])
def test_the_npm_package(request, aws_key, tmp_path, kind):
    source = (
        next(request.getfixturevalue("dist").glob("*.tgz"))
        if kind == "tarball"
        else request.getfixturevalue("git_url")
    )
    (tmp_path / "package.json").write_text(json.dumps({"type": "module"}))
    run(NPM, "install", "--prefer-offline", source, cwd=tmp_path)
    assert not (tmp_path / "node_modules" / "@jupyterlab").exists()
    keys = [run(NPX, "--no", "parquet-seal", "keygen", id, cwd=tmp_path) for id in ("k1", "k2")]
    (tmp_path / "keys.txt").write_text("".join(keys))

    in_node, in_browser = re.findall(
        r"```ts\n(.*?)```", (ROOT / "docs" / "library.md").read_text(), re.S
    )
    (tmp_path / "node.ts").write_text(in_node)
    (tmp_path / "browser.ts").write_text(in_browser)
    options = ["--strict", "--module", "nodenext", "--target", "es2022", "--skipLibCheck"]
    run(
        NODE,
        ROOT / "node_modules/typescript/bin/tsc",
        *options,
        "node.ts",
        "browser.ts",
        cwd=tmp_path,
    )
    assert "000-00-0001" in run(NODE, "node.js", cwd=tmp_path)
    report = run(
        NPX,
        "--no",
        "--",
        "parquet-seal",
        "inspect",
        "people.parquet.encrypted",
        "--json",
        cwd=tmp_path,
    )
    assert json.loads(report)["footer"]["masterKeyId"] == "k1"
    assert "verified" in run(
        NODE, Path(__file__).with_name("in-browser.mjs"), tmp_path / "browser.ts"
    )

    command = [NODE, "node_modules/parquet-seal/lib/cli/main.js"]
    keys = ["-c", "key.list=file:keys.txt"]
    run(*command, "decrypt", "people.parquet.encrypted", "plain", *keys, cwd=tmp_path)
    encrypt = [*command, "encrypt", "plain", "aws", *aws_key]
    refused = subprocess.run(encrypt, cwd=tmp_path, capture_output=True, text=True, check=False)
    (sdk,) = re.findall(r"Run: npm install (\S+)", refused.stderr)
    run(NPM, "install", "--prefer-offline", sdk, cwd=tmp_path)
    assert "arn:aws:kms" in run(*encrypt, cwd=tmp_path)
