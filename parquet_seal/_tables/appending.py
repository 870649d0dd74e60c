"""Whether new parts may join a folder's old ones."""

import io
from collections.abc import Callable, Sequence

from .._calls.call import Call
from .._engine.protocol import Json
from .._storage.places import Places
from ..errors import ConfigError
from .partitions import Partitioning

_REMEDY = "Write it as the others were written, or replace the folder with overwrite=True."


def _key_of(column: Json) -> str:
    return "no key" if column["state"] == "plain" else f"the key {column['masterKeyId']!r}"


def _difference(old: Json, new: Json) -> str | None:
    def protection(report: Json) -> str:
        mode, key = report["footer"]["mode"], report["footer"]["masterKeyId"]
        if mode == "none":
            return "no encryption"
        return f"{report['algorithm']} and a footer that is {mode}, under {key!r}"

    if protection(old) != protection(new):
        return f"its files have {protection(old)}, and the new ones would have {protection(new)}"
    before, after = ({".".join(c["path"]): c for c in r["columns"]} for r in (old, new))
    for name in {**before, **after}:
        if name not in before or name not in after:
            return f"the column {name!r} is only in the {'old' if name in before else 'new'} data"
        was, would = before[name], after[name]
        if was["type"] != would["type"]:
            return f"the column {name!r} is {was['type']} there, and {would['type']} here"
        if old["rowGroups"] and _key_of(was) != _key_of(would):
            return f"the column {name!r} has {_key_of(was)} there, and would have {_key_of(would)}"
        if was["authentication"] != would["authentication"] == "none":
            return f"the column {name!r} has digests there, and would have none"
    return None


def check_fits(
    call: Call,
    folder: str,
    partition_by: Sequence[str],
    write_sample: Callable[[Call, str], Json],
) -> None:
    """Before anything is stored: a file without rows is written to memory, and compared."""
    store = call.places.store(folder)
    stored = list(store.listing(folder)) if store.kind(folder) == "folder" else []
    if not (parts := call.ask_kernel("sortNames", names=stored)["parts"]):
        return
    if table_format := call.ask_kernel("tableFormat", path=folder):
        raise ConfigError(
            f"{folder!r} belongs to {table_format}, whose log would not know the new files. "
            "Write through its own tools."
        )
    if (names := Partitioning(parts).names) != list(partition_by):
        raise ConfigError(
            f"{folder!r} is partitioned by {names}, and the new data by {list(partition_by)}. "
            f"{_REMEDY}"
        )
    memory = Places(io.BytesIO())
    new = write_sample(call.at(memory, {"key.material.store.internally": True}), memory.names[0])
    for old in call.run("inspect", path=folder)["files"]:
        if old["footer"]["integrity"] not in ("verified", "none"):
            raise ConfigError(
                f"Nothing can join {folder!r} until the footer of {old['path']!r} has passed its "
                f"check. {old['footer']['reason']}"
            )
        if difference := _difference(old, new):
            raise ConfigError(f"The new data does not fit {folder!r}: {difference}. {_REMEDY}")
