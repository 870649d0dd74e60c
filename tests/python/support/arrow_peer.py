"""pyarrow's own encryption, as the peer that proves the format."""

import base64
import os

import pyarrow.parquet as pq
import pyarrow.parquet.encryption as pe
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from .keys import KEYS


class InMemoryKms(pe.KmsClient):
    """Wraps as parquet-java's InMemoryKMS does, and counts its calls."""

    def __init__(self, keys=KEYS, wrapping_keys=None):
        super().__init__()
        self.keys, self.wrapping_keys = keys, wrapping_keys or keys
        self.calls = []

    def wrap_key(self, key, id):
        self.calls.append(("wrap", id))
        nonce = os.urandom(12)
        sealed = AESGCM(self.wrapping_keys[id]).encrypt(nonce, key, id.encode())
        return base64.b64encode(nonce + sealed)

    def unwrap_key(self, wrapped, id):
        self.calls.append(("unwrap", id))
        sealed = base64.b64decode(wrapped)
        return AESGCM(self.keys[id]).decrypt(sealed[:12], sealed[12:], id.encode())


def factory(keys=KEYS, wrapping_keys=None):
    return pe.CryptoFactory(lambda _: InMemoryKms(keys, wrapping_keys))


def arrow_open(path, keys=KEYS, **options):
    decryption = factory(keys).file_decryption_properties(
        pe.KmsConnectionConfig(), pe.DecryptionConfiguration(), parquet_file_path=str(path)
    )
    return pq.ParquetFile(path, decryption_properties=decryption, **options)


def arrow_read(path, keys=KEYS):
    return arrow_open(path, keys, page_checksum_verification=True).read()


def arrow_encryption(path, **configuration):
    if "column_keys" not in configuration and not configuration.get("uniform_encryption"):
        configuration["column_keys"] = {"k2": ["ssn"], "k3": ["card"]}
    return factory().file_encryption_properties(
        pe.KmsConnectionConfig(),
        pe.EncryptionConfiguration("k1", **configuration),
        parquet_file_path=str(path),
    )


SMALL_PAGES = {"row_group_size": 400, "data_page_size": 256, "write_batch_size": 50}


def arrow_write(table, path, options=SMALL_PAGES, **configuration):
    encryption = arrow_encryption(path, **configuration)
    pq.write_table(table, path, encryption_properties=encryption, **options)
