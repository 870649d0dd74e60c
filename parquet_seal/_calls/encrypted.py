"""The columns that were encrypted in the files this process has met. Outputs mask them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from .._engine.protocol import Json
from .call import Call


@dataclass
class Met:
    paths: set[tuple[str, ...]] = field(default_factory=set)
    #: Whether a call had `seal.outputs=mask` of its own. Its frame is shown after it has ended.
    wants_masks: bool = False


met = Met()


def note_columns(call: Call, paths: Iterable[Sequence[str]]) -> None:
    met.paths.update([tuple(path) for path in paths])
    met.wants_masks |= call.subject.properties.get("seal.outputs") == "mask"


def note_report(call: Call, report: Json) -> None:
    # A folder's own report calls a column plain if it is so in one file.
    for file in report.get("files") or [report]:
        note_columns(call, (c["path"] for c in file["columns"] if c["state"] != "plain"))
