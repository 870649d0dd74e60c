"""From a path, a folder, a pattern or a list to the data files that they stand for."""

import re
from dataclasses import dataclass

from .._calls.call import Call
from .._engine.node import node
from ..errors import MissingFileError, warn

_PATTERN = re.compile(r"[*?\[]")
_PARTITION_FOLDERS = re.compile(r"(?:/[^/]+=[^/]*)*$")


@dataclass(frozen=True)
class Part:
    name: str
    #: The end of its name, from where folders count as partitions.
    tail: str


#: The files, and whether the source is anything but a single one.
Listing = tuple[list[Part], bool]


def _matches(call: Call, pattern: str) -> list[Part]:
    from fsspec.utils import glob_translate

    root = _PATTERN.split(pattern)[0].rpartition("/")[0]
    store = call.places.store(pattern)
    start = f"{root}/" if root or pattern.startswith("/") else ""
    folder = root or start or "."
    names = sorted(call.places.listing(folder)) if store.kind(folder) == "folder" else []
    matches = re.compile(glob_translate(pattern.removeprefix(start))).match

    def is_covered(part: str) -> bool:
        folders = (part[:end] for end, letter in enumerate(part) if letter == "/")
        return any(map(matches, [part, *folders]))

    parts = filter(is_covered, node().run("sortNames", {"names": names})["parts"])
    found = [Part(start + part, f"{_partition_folders(root)}/{part}") for part in parts]
    if not found:
        raise MissingFileError(f"Nothing is named {pattern!r}, and no data file matches it.")
    return found


def _partition_folders(folder: str) -> str:
    found = _PARTITION_FOLDERS.search(folder)
    return found[0] if found else ""


def find_parts(call: Call) -> Listing:
    names = call.places.names
    parts: list[Part] = []
    for name in names:
        kind = call.places.store(name).kind(name)
        # Among several sources, it is their folders that tell them apart.
        is_listed = len(names) > 1
        if kind == "folder":
            found = call.ask_kernel("listParts", path=name)
            for notice in found["notices"]:
                warn(notice)
            above = _partition_folders(name) if is_listed else ""
            parts += [Part(f"{name}/{part}", f"{above}/{part}") for part in found["parts"]]
        elif kind is None and _PATTERN.search(name):
            parts += _matches(call, name)
        else:
            folder = name.rpartition("/")[0]
            parts.append(Part(name, f"{_partition_folders(folder)}/" if is_listed else ""))
    return parts, [part.name for part in parts] != names[:1]
