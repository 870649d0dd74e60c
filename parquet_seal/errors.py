"""Errors and warnings. The classes and codes are those of the TypeScript core."""

import sys
import warnings
from collections.abc import Mapping
from pathlib import Path
from types import FrameType


class SealError(Exception):
    """The base of all errors. `code` is stable, and no message holds a key or a token."""

    code = "engine"

    def __init__(self, message: str, code: str | None = None) -> None:
        super().__init__(message)
        self.code = code or self.code


class ConfigError(SealError):
    """A property or an argument is wrong."""

    code = "config"


class KeyAccessError(SealError):
    """A key is missing, wrong or denied."""

    code = "key_denied"


class IntegrityError(SealError):
    """The file was changed, or lacks protection that was required."""

    code = "tampered"


class FormatError(SealError):
    """The file is not Parquet, is damaged, or is past a limit."""

    code = "malformed"


class KmsError(SealError):
    """The key service is unreachable or failing."""

    code = "kms_failed"


class StorageError(SealError, OSError):
    """A file could not be found, read or written."""

    code = "io"


class MissingFileError(StorageError, FileNotFoundError):
    """There is nothing at the path."""

    code = "not_found"


class EngineError(SealError):
    """The Node process or the browser tab went away. The next call starts afresh."""


class SealWarning(UserWarning):
    """Something that the user should know, such as that a file was left unencrypted."""


def revive(error: Mapping[str, str]) -> SealError:
    """The exception for an error that an engine sent."""
    classes = {kind.__name__: kind for kind in SealError.__subclasses__()}
    is_missing = error["code"] == MissingFileError.code
    kind = MissingFileError if is_missing else classes.get(error["name"], EngineError)
    return kind(error["message"], error["code"])


def warn(message: str) -> None:
    """Warn at the user's own line, however deep in this package the call was made."""
    package = str(Path(__file__).parent)
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and (
        frame.f_code.co_filename.startswith(package)
        or frame.f_globals.get("__name__", "").startswith(("IPython.", "contextlib"))
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SealWarning, stacklevel=level)
