"""URLs, taken apart: what names an object, and what only opens its store."""

import re
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote, unquote

import pyarrow as pa
import pyarrow.fs

from ..errors import ConfigError

_URL = re.compile(
    r"(?P<scheme>(?:\w+::)*[A-Za-z][A-Za-z0-9+.-]+)://(?P<user>[^/]*@)?(?P<host>[^/?]*)(?P<rest>.*)",
    re.DOTALL,
)
_OPTIONS = re.compile(r"\?[\w.-]+=[^&]*(?:&[\w.-]+=[^&]*)*&?$")
#: Beside a file system that is given, only these are taken for options.
_KNOWN_OPTIONS = re.compile(r"\?(endpoint_override|region|scheme|allow_bucket_\w+|anonymous)=")
_PYARROW_SCHEMES = ("s3", "s3a", "s3n", "gs", "gcs", "abfs", "abfss", "hdfs", "viewfs", "file")
_SHORTEST_SECRET = 6


@dataclass(frozen=True)
class Url:
    scheme: str
    user: str = field(repr=False)
    host: str
    path: str
    query: str = field(repr=False)

    @classmethod
    def parse(cls, text: str, has_filesystem: bool = False) -> "Url | None":
        """Outside HTTP, a `?` that starts no options, and any `#`, is part of the name."""
        if not (url := _URL.fullmatch(text)):
            return None
        scheme, rest = url["scheme"], url["rest"]
        is_http = scheme.endswith(("http", "https"))
        query = (re.compile(r"\?.*") if is_http else _OPTIONS).search(rest)
        if query and has_filesystem and not is_http and not _KNOWN_OPTIONS.match(query[0]):
            query = None
        split = query.start() if query else len(rest)
        return cls(scheme, url["user"] or "", url["host"], rest[:split].rstrip("/"), rest[split:])

    @property
    def is_http(self) -> bool:
        return self.scheme.endswith(("http", "https"))

    @property
    def secrets(self) -> list[str]:
        """For messages to leave out: the password, and the query's values."""
        values = [self.user.rstrip("@").rpartition(":")[2], *re.findall("=([^&]*)", self.query)]
        return [t for v in values for t in (v, unquote(v)) if len(t) >= _SHORTEST_SECRET]

    def open(self) -> tuple[Any, str]:
        """Its file system, and its path there."""
        start = f"{self.scheme}://{self.user}{self.host}"
        if self.scheme in _PYARROW_SCHEMES:
            uri = re.sub(r"^s3[an]:", "s3:", start) + quote(unquote(self.path), "/:") + self.query
            try:
                return tuple(pa.fs.FileSystem.from_uri(uri))
            except (pa.ArrowException, OSError):
                # fsspec would take the options for a part of the name, and ask another endpoint.
                if self.query:
                    raise self._unusable() from None
        try:
            import fsspec

            query = "" if self.is_http else self.query
            return tuple(fsspec.core.url_to_fs(start + self.path + query))
        except Exception:  # noqa: BLE001
            raise self._unusable() from None

    def _unusable(self) -> ConfigError:
        # The URL may hold credentials, so only its scheme is named.
        return ConfigError(
            f"The {self.scheme}:// URL cannot be opened. Check it, or pass a filesystem. "
            "In an object's name, write ? as %3F."
        )
