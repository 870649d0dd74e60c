"""Replacing a whole folder of Parquet files."""

from collections.abc import Iterator
from contextlib import contextmanager

from .._engine.call import Call
from ..errors import ConfigError
from .server import storage_errors

_MAGICS = (b"PAR1", b"PARE")


def _is_bookkeeping(part: str) -> bool:
    name = part.rpartition("/")[2]
    return (
        name in ("_SUCCESS", "_metadata", "_common_metadata", ".DS_Store")
        or name.startswith(("_KEY_MATERIAL_FOR_", ".parquet-seal-"))
        or name.endswith(".crc")
    )


@contextmanager
def replacing_folder(call: Call, name: str, overwrite: bool) -> Iterator[str]:
    """Lend a folder to fill. Only a folder that holds nothing but Parquet is ever replaced."""
    files = call.places.files(name)
    with storage_errors(name):
        kind = files.kind(name)
        old = files.listing(name) if kind == "folder" else []
        if kind == "file":
            raise ConfigError(
                f"{name!r} is a file, and a folder is to be written. Remove it first."
            )
        if old and not overwrite:
            raise ConfigError(f"The folder {name!r} exists. Pass overwrite=True to replace it.")
        for part in old:
            if not _is_bookkeeping(part):
                with files.open(f"{name}/{part}") as file:
                    if file.read(4) not in _MAGICS:
                        raise ConfigError(
                            f"The folder {name!r} holds {part!r}, which is not Parquet, so it "
                            "was not replaced. Move that away, or choose another folder."
                        )
        with files.replacing_folder(name) as staging:
            yield staging
