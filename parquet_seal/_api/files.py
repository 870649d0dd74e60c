"""Operations on files and folders that exist. None of them decodes a value."""

import importlib.util
from collections.abc import Sequence
from typing import Any

from .._calls.call import Call
from .._calls.encrypted import note_columns
from .._calls.settings import Properties, flush_caches, parse
from .._calls.subject import Subject
from .._reports.report import Report, Rotation, announce
from .._storage.places import PathLike, Place, Places
from .._tables.frames import column_list
from ..errors import ConfigError, warn


def _convert(
    operation: str, places: Places, properties: Properties | None, columns: Sequence[str] | None
) -> Report:
    source, target = places.names
    choice = {} if columns is None else {"columns": column_list(columns)}
    with Call(properties, places, places.size) as call:
        if places.target_ends_with_slash and places.store(source).kind(source) == "file":
            call.check_file_target()
        table = call.protection_around(target)
        joined = {"beside": table["columns"], "otherSecrets": table["otherSecrets"]}
        report = call.run(operation, source=source, target=target, **joined, **choice)
        note_columns(call, report["wereEncrypted"])
        call.change = "written"
        return announce(call, report)


def encrypt_file(
    source: Place,
    target: Place,
    properties: Properties | None = None,
    *,
    filesystem: Any = None,
    columns: Sequence[str] | None = None,
) -> Report:
    """Encrypt a Parquet file or folder. `target` may be `source`.

    With `columns`, the copy has only those, and the others need no key.
    """
    return _convert("encrypt", Places(source, target, filesystem=filesystem), properties, columns)


def decrypt_file(
    source: Place,
    target: Place,
    properties: Properties | None = None,
    *,
    filesystem: Any = None,
    columns: Sequence[str] | None = None,
) -> Report:
    """Decrypt a file or folder into plain Parquet that only its owner may read.

    With `columns`, the copy has only those, and the others need no key.
    """
    return _convert("decrypt", Places(source, target, filesystem=filesystem), properties, columns)


def inspect(
    path: PathLike, properties: Properties | None = None, *, filesystem: Any = None
) -> Report:
    """Describe a file or folder from its footers. A locked or tampered file is not an error."""
    places = Places(path, filesystem=filesystem)
    with Call(properties, places, places.size) as call:
        return announce(call, call.run("inspect", path=places.names[0]))


def inspector(
    path: PathLike, properties: Properties | None = None, *, filesystem: Any = None
) -> Any:
    """The inspector of a file or folder, as a widget. The keys stay in the kernel."""
    if not importlib.util.find_spec("anywidget"):
        raise ConfigError("The inspector needs anywidget. Install parquet-seal's [widget] extra.")
    from .._reports.widget import Inspector

    subject = Subject(Places(path, filesystem=filesystem), parse(mapping=properties or {}))
    return Inspector(subject, f"The inspector of {subject.name.rpartition('/')[2]}", {})


def verify(
    path: PathLike,
    properties: Properties | None = None,
    *,
    strict: bool = False,
    filesystem: Any = None,
) -> Report:
    """Check every module and digest that the keys allow. The result's `ok` has the outcome.

    With `strict`, whatever is not authenticated or could not be checked fails too.
    """
    places = Places(path, filesystem=filesystem)
    with Call(properties, places, places.size) as call:
        return announce(call, call.run("verify", path=places.names[0], strict=strict))


def rotate(
    path: PathLike,
    properties: Properties | None = None,
    *,
    rewrite_footers: bool = False,
    dry_run: bool = False,
    filesystem: Any = None,
) -> Rotation:
    """Wrap the data keys of a file or folder under new master keys.

    The new keys come from `new.key.list`, the key panel, or the KMS's newest key version.
    Files with internal key material need `rewrite_footers`.
    """
    places = Places(path, filesystem=filesystem)
    with Call(properties, places, places.size) as call:
        result = call.run(
            "rotate", path=places.names[0], rewriteFooters=rewrite_footers, dryRun=dry_run
        )
        call.change = None if dry_run else "rotated"
    # The other engine may still hold a key-encryption key under an old master key.
    flush_caches()
    for notice in result["notices"]:
        warn(notice)
    return Rotation({**result, "engine": call.engine.name})
