"""From whatever a file system raises to our errors, without the secrets of its URLs."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ..errors import MissingFileError, SealError, StorageError
from .contract import LeftBehindError
from .fsspec_files import is_absence


def _reason(error: BaseException, secrets: Sequence[str]) -> str:
    if isinstance(error, FileNotFoundError) and error.__cause__:
        error = error.__cause__
    if isinstance(status := getattr(error, "status", None), int):
        meaning = " (access is denied)" if status in (401, 403) else ""
        return f"the server answered with status {status}{meaning}"
    if isinstance(error, OSError) and error.errno and error.errno > 0:
        return os.strerror(error.errno)
    text = " ".join(str(error).split()) or type(error).__name__
    text = re.sub(r"(?<=//)[^/\s]*@|\?[\w.-]+=\S*", "", text)
    for secret in secrets:
        text = text.replace(secret, "***")
    return text.rstrip(".")


@contextmanager
def storage_errors(name: str, secrets: Sequence[str] = ()) -> Iterator[None]:
    """Put it around calls to a file system only: it takes any exception for theirs."""
    failure: StorageError
    try:
        yield
        return
    except (SealError, Warning):
        raise
    except LeftBehindError as error:
        failure = StorageError(
            f"{error.args[0]!r} could not be removed, and may hold plaintext. Delete it."
        )
    except Exception as error:  # noqa: BLE001
        if is_absence(error):
            failure = MissingFileError(f"There is no file or folder at {name!r}. Check the path.")
        else:
            failure = StorageError(
                f"Could not read or write {name!r}: {_reason(error, secrets)}. Check the path, "
                "its permissions and the free space."
            )
    raise failure from None
