"""Every kind of storage that Python reaches, with their servers on loopback."""

import base64
import os
import subprocess
import sys
import uuid
from contextlib import ExitStack, contextmanager
from pathlib import Path
from socket import create_connection
from unittest import mock

import boto3
import fsspec
import pyarrow.fs as pafs
import s3fs
from fsspec.implementations.dirfs import DirFileSystem
from fsspec.implementations.local import LocalFileSystem

from parquet_seal._engine.bundle import node_command

from .servers import free_port, wait_until

ON_DISK = ["disk", "subtree", "fsspec disk", "fsspec subtree"]
KINDS = [*ON_DISK, "fsspec memory", "pyarrow mock", "pyarrow s3", "s3fs", "azure"]
AZURE_KEY = base64.b64encode(b"made up for the tests").decode()


def aws_environment(endpoint):
    return {
        "AWS_ENDPOINT_URL": f"http://{endpoint}",
        "AWS_ACCESS_KEY_ID": "test",
        "AWS_SECRET_ACCESS_KEY": "test-secret",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
    }


@contextmanager
def listening(command, port, **options):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, **quiet, **options) as process:
        try:
            wait_until(lambda: create_connection(("127.0.0.1", port)).close() is None, 60)
            yield f"127.0.0.1:{port}"
        finally:
            process.terminate()


def moto_server():
    """In a process of its own: the servers of one process share their buckets."""
    port = free_port()
    return listening([sys.executable, "-m", "moto.server", "-H", "127.0.0.1", f"-p{port}"], port)


@contextmanager
def moto_as_aws():
    """A moto server, which the AWS SDKs of this process and its children then use."""
    with moto_server() as endpoint, mock.patch.dict(os.environ, aws_environment(endpoint)):
        yield endpoint


def azurite_server():
    port = free_port()
    script = Path(sys.prefix, "azurite/node_modules/azurite/dist/src/blob/main.js")
    options = ["--inMemoryPersistence", "--disableTelemetry", "--skipApiVersionCheck", "--silent"]
    address = ["--blobHost", "127.0.0.1", "--blobPort", str(port)]
    environment = {"AZURITE_ACCOUNTS": f"tests:{AZURE_KEY}"}
    return listening([node_command("cli")[0], script, *address, *options], port, env=environment)


def new_bucket(endpoint):
    s3 = boto3.resource("s3", endpoint_url=f"http://{endpoint}")
    return s3.create_bucket(Bucket=f"b{uuid.uuid4().hex}")


def arrow_s3(endpoint, **options):
    return pafs.S3FileSystem(
        endpoint_override=endpoint, scheme="http", region="us-east-1", **options
    )


def fsspec_s3(endpoint, **options):
    return s3fs.S3FileSystem(endpoint_url=f"http://{endpoint}", skip_instance_cache=True, **options)


def contents(filesystem, root):
    """All that is stored below `root`, read without our code."""
    if not isinstance(filesystem, pafs.FileSystem):
        filesystem = filesystem or LocalFileSystem()
        filesystem.invalidate_cache()
        return {name: filesystem.cat_file(name) for name in filesystem.find(root)}
    infos = filesystem.get_file_info(pafs.FileSelector(root, allow_not_found=True, recursive=True))
    return {
        info.path: filesystem.open_input_file(info.path).read() if info.is_file else b""
        for info in infos
    }


class Storages(ExitStack):
    def __init__(self, moto):
        super().__init__()
        self.moto, self._azure = moto, None

    def new(self, kind, folder):
        """A file system, and an empty folder's path in it. Those on disk lie in `folder`."""
        Path(folder, "root").mkdir(parents=True, exist_ok=True)
        match kind:
            case "disk":
                return None, f"{folder}/root"
            case "subtree":
                return pafs.SubTreeFileSystem(str(folder), pafs.LocalFileSystem()), "root"
            case "fsspec disk":
                return pafs.PyFileSystem(pafs.FSSpecHandler(LocalFileSystem())), f"{folder}/root"
            case "fsspec subtree":
                return DirFileSystem(str(folder), LocalFileSystem()), "root"
            case "fsspec memory":
                return fsspec.filesystem("memory"), f"/{uuid.uuid4().hex}"
            case "pyarrow mock":
                return pafs._MockFileSystem(), "root"
            case "pyarrow s3":
                return arrow_s3(self.moto), f"{new_bucket(self.moto).name}/root"
            case "s3fs":
                return fsspec_s3(self.moto), f"{new_bucket(self.moto).name}/root"
        self._azure = self._azure or self.enter_context(azurite_server())
        endpoints = {f"{api}_storage_authority": self._azure for api in ("blob", "dfs")}
        schemes = {f"{api}_storage_scheme": "http" for api in ("blob", "dfs")}
        azure = pafs.AzureFileSystem("tests", account_key=AZURE_KEY, **endpoints, **schemes)
        azure.create_dir(container := f"c{uuid.uuid4().hex}")
        return azure, f"{container}/root"
