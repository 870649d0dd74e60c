"""From a path, a folder, a pattern or a list to the data files that they stand for."""

import re
from dataclasses import dataclass

from .._calls.call import Call
from .._storage.table import WILDCARD, TableFiles, folder_of_pattern, partition_folders
from ..errors import MissingFileError, warn


@dataclass(frozen=True)
class Part:
    name: str
    #: The end of its name, from where folders count as partitions.
    tail: str


#: The files, and whether the source is anything but a single one.
Listing = tuple[list[Part], bool]


def _matches(call: Call, pattern: str) -> list[Part]:
    from fsspec.utils import glob_translate

    root = folder_of_pattern(pattern)
    store = call.places.store(pattern)
    start = f"{root}/" if root or pattern.startswith("/") else ""
    folder = root or start or "."
    is_there = store.kind(folder) == "folder"
    table = TableFiles(store, folder, call.places.listing(folder) if is_there else {})
    matches = re.compile(glob_translate(pattern.removeprefix(start))).match

    def is_covered(part: str) -> bool:
        folders = (part[:end] for end, letter in enumerate(part) if letter == "/")
        return any(map(matches, [part, *folders]))

    parts = list(filter(is_covered, table.parts))
    table.warn_if_unfinished(parts)
    found = [Part(start + part, f"{partition_folders(root)}/{part}") for part in parts]
    if not found:
        raise MissingFileError(f"Nothing is named {pattern!r}, and no data file matches it.")
    return found


def find_parts(call: Call) -> Listing:
    names = call.places.names
    parts: list[Part] = []
    for name in names:
        kind = call.places.store(name).kind(name)
        # Among several sources, it is their folders that tell them apart.
        is_listed = len(names) > 1
        if kind == "folder":
            table = TableFiles(call.places.store(name), name, call.places.listing(name))
            if not table.parts:
                raise MissingFileError(f"The folder {name!r} holds no data files. Check the path.")
            for notice in table.notices:
                warn(notice)
            if partition_folders(name):
                table.warn_if_unfinished(table.parts)
            above = partition_folders(name) if is_listed else ""
            parts += [Part(f"{name}/{part}", f"{above}/{part}") for part in table.parts]
        elif kind is None and WILDCARD.search(name):
            parts += _matches(call, name)
        else:
            folder = name.rpartition("/")[0]
            parts.append(Part(name, f"{partition_folders(folder)}/" if is_listed else ""))
    return parts, [part.name for part in parts] != names[:1]
