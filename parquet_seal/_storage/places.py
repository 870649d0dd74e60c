"""From the paths and URLs that users give to the names that an engine sees, and back."""

import os
import re
from pathlib import Path
from typing import Any, TypeAlias

import pyarrow as pa
import pyarrow.fs

from ..errors import ConfigError
from .local import LocalFiles
from .remote import RemoteFiles

PathLike: TypeAlias = str | os.PathLike[str]
Files: TypeAlias = LocalFiles | RemoteFiles

_URL = re.compile(r"([A-Za-z][A-Za-z0-9+.-]+)://(?:[^/@]*@)?([^?]*)")


def _as_pyarrow(filesystem: Any) -> "pa.fs.FileSystem":
    if isinstance(filesystem, pa.fs.FileSystem):
        return filesystem
    if not hasattr(filesystem, "protocol"):
        raise ConfigError("filesystem must be a pyarrow or an fsspec file system.")
    return pa.fs.PyFileSystem(pa.fs.FSSpecHandler(filesystem))


def _from_url(url: str, scheme: str) -> tuple[Any, str]:
    try:
        return tuple(pa.fs.FileSystem.from_uri(re.sub(r"^s3[an]:", "s3:", url)))
    except (pa.ArrowException, OSError):
        pass
    try:
        import fsspec

        return tuple(fsspec.core.url_to_fs(url))
    except (ImportError, ValueError):
        # The URL may hold credentials, so only its scheme is named.
        raise ConfigError(
            f"The {scheme}:// URL cannot be opened. Check it, or pass a filesystem."
        ) from None


def _is_local(filesystem: Any) -> bool:
    """pyarrow's and fsspec's local file systems have the same name."""
    return filesystem is None or type(filesystem).__name__ == "LocalFileSystem"


class Places:
    """The one or two places of a call. A URL's credentials stay here, out of its name."""

    def __init__(self, *paths: PathLike, filesystem: Any = None) -> None:
        self._remote: dict[str, RemoteFiles] = {}
        self.names = [self._add(path, filesystem) for path in paths]

    @property
    def is_local(self) -> bool:
        return not self._remote

    def files(self, name: str) -> Files:
        """The file system for a name that is, or lies beside or below, one of ours."""
        roots = [root for root in self._remote if name.startswith(root.rpartition("/")[0])]
        exact = [root for root in roots if name.startswith(root)]
        return self._remote[max(exact or roots, key=len)] if roots else LocalFiles()

    def size(self) -> int:
        return self.files(self.names[0]).total_size(self.names[0])

    def _add(self, given: PathLike, filesystem: Any) -> str:
        if not isinstance(given, str | os.PathLike) or not (path := os.fspath(given)):
            raise ConfigError("A path must be text or a pathlib.Path, and not empty.")
        url = _URL.match(path)
        if url and filesystem is None:
            filesystem, path = _from_url(path, url[1])
        elif url:
            path = url[2]
        if _is_local(filesystem):
            return Path(os.path.abspath(Path(path).expanduser())).as_posix()  # noqa: PTH100
        prefix = f"{url[1]}://" if url else ""
        name = prefix + path.rstrip("/")
        self._remote[name] = RemoteFiles(_as_pyarrow(filesystem), prefix)
        return name
