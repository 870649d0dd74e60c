"""The same jobs for parquet-seal and for those that it is measured against."""

import base64
import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pyarrow.parquet.encryption as pe
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

import parquet_seal as seal
from parquet_seal._engine.bundle import node_command

KEYS = {"footer": b"0123456789abcdef", "columns": b"fedcba9876543210"}
Job = Callable[[], object]


def properties_for(names: list[str]) -> dict[str, Any]:
    encoded = {id: base64.b64encode(key).decode() for id, key in KEYS.items()}
    return {"key.list": encoded, "footer.key": "footer", "column.keys": {"columns": names[::2]}}


def sync(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


class Kms(pe.KmsClient):
    def wrap_key(self, key: bytes, id: str) -> bytes:
        nonce = os.urandom(12)
        return base64.b64encode(nonce + AESGCM(KEYS[id]).encrypt(nonce, key, id.encode()))

    def unwrap_key(self, wrapped: str, id: str) -> bytes:
        sealed = base64.b64decode(wrapped)
        return AESGCM(KEYS[id]).decrypt(sealed[:12], sealed[12:], id.encode())


class Files:
    """One table as a plain file and as ours, with each contender's jobs on them."""

    def __init__(self, table: pa.Table, folder: Path, layout: dict[str, Any]) -> None:
        folder.mkdir(exist_ok=True)
        self.table, self.properties = table, properties_for(table.column_names)
        self.plain, self.sealed, self.output = (folder / n for n in ("plain", "sealed", "output"))
        self._factory = pe.CryptoFactory(lambda _: Kms())
        pq.write_table(table, self.plain, **layout)
        sync(self.plain)
        seal.encrypt_file(self.plain, self.sealed, self.properties)

    def pairs(self) -> dict[str, tuple[Job, Job]]:
        """Our job and pyarrow's. Both read the same encrypted file."""
        ours = self.properties
        return {
            "encrypt": (
                lambda: seal.encrypt_file(self.plain, self.output, ours),
                lambda: self._arrow_write(pq.ParquetFile(self.plain).read()),
            ),
            "verify": (self._verify, self._arrow_read),
            "write": (
                lambda: seal.write(self.table, self.output, ours),
                lambda: self._arrow_write(self.table),
            ),
            "read": (lambda: seal.read(self.sealed, ours, output="arrow"), self._arrow_read),
        }

    def copy(self) -> None:
        shutil.copyfile(self.plain, self.output)
        sync(self.output)

    def bare_aes(self) -> None:
        """Half of the file's size in pages of 1 MiB, through OpenSSL, with no I/O."""
        cipher, page, sealed = AESGCM(KEYS["columns"]), bytes(2**20), bytearray(2**20 + 16)
        for _ in range(self.plain.stat().st_size // 2 // len(page)):
            cipher.encrypt_into(os.urandom(12), page, None, sealed)

    def duckdb_encrypt(self) -> None:
        with duckdb.connect(config={"autoinstall_known_extensions": False}) as db:
            db.execute(f"PRAGMA add_parquet_key('k', '{KEYS['footer'].decode()}')")
            try:
                db.execute("LOAD httpfs")
            except duckdb.Error:
                # Without that extension it has no OpenSSL, and uses a slower cipher of its own.
                db.execute("SET force_mbedtls_unsafe = 'true'")
            options = "FORMAT parquet, ENCRYPTION_CONFIG {footer_key: 'k'}"
            db.execute(f"COPY (FROM read_parquet('{self.plain}')) TO '{self.output}' ({options})")
        sync(self.output)

    def cipher_seconds(self, rounds: int) -> list[float]:
        """Node's cipher calls alone, for as many modules and bytes as the file has encrypted."""
        report = seal.verify(self.sealed, self.properties).to_dict()
        size = sum(column["size"] for column in report["columns"] if column["state"] != "plain")
        node, *flags, _ = node_command("engine")
        script = str(Path(__file__).with_name("ciphers.mjs"))
        counts = map(str, (report["checked"]["modules"], size, rounds))
        return list(json.loads(subprocess.check_output([node, *flags, script, *counts])))

    def java_seconds(self, rounds: int) -> list[float]:
        """parquet-java's rewriter, timed inside a warm JVM. Empty where it cannot run."""
        if not shutil.which("java") or not Path(sys.prefix, "jars").exists():
            return []
        import pyspark

        columns = ",".join(self.table.column_names[::2])
        arguments = [str(self.plain), str(self.output), columns, str(rounds)]
        source = str(Path(__file__).with_name("Rewrite.java"))
        command = ["java", "-cp", str(Path(pyspark.__path__[0], "jars", "*")), source, *arguments]
        printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        return list(json.loads(printed.splitlines()[-1]))

    def seconds(self, job: Job) -> float:
        self.output.unlink(missing_ok=True)
        start = time.perf_counter()
        job()
        return time.perf_counter() - start

    def _verify(self) -> None:
        if not seal.verify(self.sealed, self.properties, strict=True).ok:
            raise RuntimeError("The file did not verify.")

    def _arrow_write(self, table: pa.Table) -> None:
        configuration = pe.EncryptionConfiguration(
            "footer", column_keys=self.properties["column.keys"]
        )
        encryption = self._factory.file_encryption_properties(
            pe.KmsConnectionConfig(), configuration
        )
        pq.write_table(table, self.output, encryption_properties=encryption)
        sync(self.output)

    def _arrow_read(self) -> pa.Table:
        decryption = self._factory.file_decryption_properties(pe.KmsConnectionConfig())
        return pq.ParquetFile(self.sealed, decryption_properties=decryption).read()
