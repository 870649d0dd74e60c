"""Parquet Modular Encryption for DataFrames, with the properties that Spark users know."""

from typing import TYPE_CHECKING

from ._api.audit import Audit, audit
from ._api.dataset import dataset, scan_polars
from ._api.files import decrypt_file, encrypt_file, inspect, inspector, rotate, verify
from ._api.filesystem import SealFileSystem
from ._api.read import iter_batches, read
from ._api.write import write
from ._calls.kms import KmsClient, KmsConnection, register_kms
from ._calls.settings import configure, flush_caches, settings
from ._notebook.inspectors import serve_tabs as _serve_tabs
from ._notebook.masks import mask_outputs as _mask_outputs
from ._reports.report import Report, Rotation, last_report
from ._spark import spark_config, spark_options
from ._version import __version__
from .errors import (
    ConfigError,
    EngineError,
    FormatError,
    IntegrityError,
    KeyAccessError,
    KmsError,
    SealError,
    SealWarning,
    StorageError,
)

if TYPE_CHECKING:
    from IPython.core.interactiveshell import InteractiveShell

__all__ = [
    "Audit",
    "ConfigError",
    "EngineError",
    "FormatError",
    "IntegrityError",
    "KeyAccessError",
    "KmsClient",
    "KmsConnection",
    "KmsError",
    "Report",
    "Rotation",
    "SealError",
    "SealFileSystem",
    "SealWarning",
    "StorageError",
    "__version__",
    "audit",
    "configure",
    "dataset",
    "decrypt_file",
    "encrypt_file",
    "flush_caches",
    "inspect",
    "inspector",
    "iter_batches",
    "last_report",
    "read",
    "register_kms",
    "rotate",
    "scan_polars",
    "settings",
    "spark_config",
    "spark_options",
    "verify",
    "write",
]

_serve_tabs()
_mask_outputs()


def load_ipython_extension(shell: "InteractiveShell") -> None:
    """Register the magics, for `%load_ext parquet_seal`."""
    from ._notebook.magics import SealMagics

    shell.register_magics(SealMagics)
    _mask_outputs()
