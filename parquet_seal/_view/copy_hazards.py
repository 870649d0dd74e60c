"""Where fsspec's rules for copying a folder would change a table's rows."""

import posixpath
from collections.abc import Iterator, Sequence

from .._storage.places import Places
from .._storage.table import (
    TableFiles,
    folder_of_pattern,
    neighbours_of,
    partition_folders,
    starts_hidden,
)


def nesting(given: str, source: Places, target: Places) -> Iterator[str]:
    """`given` is the source as typed: without a trailing slash, `cp -r` keeps its folder's name."""
    (old,), (new,) = source.names, target.names
    theirs, store = source.store(old), target.store(new)
    if theirs.kind(old) != "folder":
        return
    if theirs.is_on_disk == store.is_on_disk:
        outer, inner = theirs.real_path(old), store.real_path(new)
        steps = inner.relative_to(outer).parts if inner.is_relative_to(outer) else ()
        if steps and not any(map(starts_hidden, steps)):
            yield f"{new!r} lies inside {old!r}, where the copy counts as more rows."
    own = posixpath.basename(given)
    column, is_partition, _ = own.partition("=")
    is_new_partition = is_partition and f"/{column}=" not in partition_folders(f"/{new}")
    is_kept = (
        own and not starts_hidden(own) and not is_new_partition and store.kind(new) == "folder"
    )
    # Asked as for a partition, so that a working directory's loose files are no table.
    if is_kept and neighbours_of(store, f"{new}/any=0"):
        yield (
            f"{new!r} holds a table, and the folder {own!r} goes inside it, where it counts as "
            "more rows. To replace the table, remove it first."
        )


def unfollowed_links(source: Places) -> Iterator[str]:
    table = TableFiles(source.store(source.names[0]), source.names[0])
    if link := next(filter(None, map(table.link_above, table.parts)), None):
        yield f"put leaves out the rows behind the link {link!r}. Use encrypt_file."


def dropped_partitions(pattern: str, matches: Sequence[str]) -> Iterator[str]:
    """fsspec drops the folders that all matches have in common."""
    named = folder_of_pattern(pattern).count("=")
    steps = posixpath.commonprefix([match.split("/") for match in matches])
    folders = steps if len(matches) > 1 else steps[:-1]
    if "/".join(folders).count("=") > named:
        yield (
            "All that the pattern matches lies in one partition, whose column the copy will lack. "
            "Copy the table's folder."
        )
