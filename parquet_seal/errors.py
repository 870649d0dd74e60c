"""Errors and warnings. The classes and codes are those of the TypeScript core."""

import functools
import sys
import traceback
import warnings
from collections.abc import Mapping
from pathlib import Path
from types import FrameType
from typing import Any

from ._shell import shell

_PACKAGE = str(Path(__file__).parent)


class SealError(Exception):
    """The base of all errors. `code` is stable, and no message holds a key or a token."""

    code = "engine"

    def __init__(self, message: str, code: str | None = None) -> None:
        super().__init__(message)
        self.code = code or self.code

    def _render_traceback_(self) -> list[str]:
        """For IPython: the caller's places without their source, which may hold a key."""
        places = [
            f"  line {line} of {_place_name(frame)}"
            for frame, line in traceback.walk_tb(self.__traceback__)
            if not _is_internal(frame)
        ]
        return [*places, f"{type(self).__name__}: {self}"]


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


def _is_internal(frame: FrameType) -> bool:
    module = frame.f_globals.get("__name__", "")
    return frame.f_code.co_filename.startswith(_PACKAGE) or module.startswith(
        ("IPython.", "contextlib")
    )


def _place_name(frame: FrameType) -> str:
    name = frame.f_code.co_name
    is_cell = frame.f_globals is getattr(shell(), "user_global_ns", None)
    where = "a cell" if is_cell else frame.f_code.co_filename
    return where if name == "<module>" else f"{where}, in {name}"


@functools.lru_cache(256)
def _shown_at(place: str, execution: object) -> dict[Any, Any]:
    """What one line has been warned of. A cell that runs again is warned again."""
    return {}


def warn(message: str) -> None:
    """Warn at the user's own line, however deep in this package the call was made."""
    frame = sys._getframe()
    while frame.f_back and _is_internal(frame):
        frame = frame.f_back
    # Python prints the line of a file that it can find, and that line may hold a key.
    place = f"<{Path(frame.f_code.co_filename).name}>"
    execution = getattr(shell(), "execution_count", None)
    warnings.warn_explicit(
        message,
        SealWarning,
        place,
        frame.f_lineno,
        frame.f_globals.get("__name__"),
        _shown_at(f"{frame.f_code.co_filename}:{frame.f_lineno}", execution),
    )
