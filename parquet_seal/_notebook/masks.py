"""Shown, but not saved: a cell's output gets masks, and the tab gets the values beside it."""

import json
import uuid
from collections.abc import Callable
from functools import partial
from html import escape
from typing import Any

from .._calls.encrypted import met
from .._calls.services import project
from .._calls.settings import kernel_layer
from .._engine.node import node
from .._engine.protocol import Frame, Json
from .._engine.tab import marking_tab
from .._shell import shell
from .._storage.places import Places
from ..errors import SealError
from .column_names import Judge
from .leaves import Path
from .masked_frames import MASK, masked, still_shows

#: `src/lab/masks/` shows it.
_MIME_TYPE = "application/vnd.parquet-seal.masked+json"
_WHY = (
    f"{MASK} stands for protected values, which are not saved in the notebook.\n"
    "To see them, run the cell in JupyterLab with parquet-seal."
)

#: IPython's `DisplayFormatter.format`, which gives an output's data and metadata.
Format = Callable[..., tuple[Json, Json]]


def _protected(layers: list[Json], leaves: set[Path]) -> set[str]:
    if not leaves:
        return set()
    # A column may have been packed into a struct.
    fields = {(name,) for leaf in leaves for name in leaf[1:]}
    request = {"layers": layers, "leaves": [*leaves, *fields], "encrypted": list(met.paths)}
    names = set(node().run("protectedColumns", {**request, "project": project(Places())}))
    return {leaf[0] for leaf in leaves if not names.isdisjoint(leaf)}


def _mode(layers: list[Json]) -> str:
    mode = {name: value for layer in layers for name, value in layer.items()}.get("seal.outputs")
    return "mask" if met.wants_masks and mode != "keep" else mode or "auto"


def _explained(data: Json) -> Json:
    notes = {"text/plain": f"\n\n{_WHY}", "text/html": f"<p><small>{escape(_WHY)}</small></p>"}
    return {kind: form + notes[kind] if kind in notes else form for kind, form in data.items()}


def _withheld(error: Exception) -> Json:
    # Another library's message may quote a value.
    cause = str(error) if isinstance(error, SealError) else f"It raised {type(error).__name__}."
    return {"text/plain": f"This output is not saved, as masking it failed. {cause}"}


def _for_tab(data: Json, metadata: Json) -> Json:
    """Every form, as a chart or a widget is no use as text. One may hold bytes, dates or NaN."""
    from jupyter_client.jsonutil import json_default

    text = json.dumps({"data": data, "metadata": metadata}, default=json_default)
    live: Json = json.loads(text, parse_constant=lambda _: None)
    return live


def _to_store(shown: Any, show: Format, judge: Judge) -> tuple[Json, Json, bool]:
    """An output's data and metadata, and whether they have masks."""
    twin = masked(shown, judge)
    data, metadata = show(twin)
    text = " ".join(str(form) for kind, form in data.items() if not kind.startswith("image/"))
    if still_shows(twin, text, judge):
        return {"text/plain": MASK}, {}, True
    return data, metadata, twin is not shown


def _format_with_masks(plain: Format, shown: Any, *rest: Any, **named: Any) -> tuple[Json, Json]:
    tab = marking_tab()
    layers = [*(tab.layers if tab else []), kernel_layer()]
    mode, connection = _mode(layers), tab and tab.connection
    if mode == "keep" or (mode == "auto" and not connection):
        return plain(shown, *rest, **named)
    metadata: Json = {}
    try:
        data, metadata, has_masks = _to_store(
            shown, lambda one: plain(one, *rest, **named), partial(_protected, layers)
        )
    except Exception as error:  # noqa: BLE001
        stored = _withheld(error)
        note = stored["text/plain"]
    else:
        if not has_masks:
            return data, metadata
        stored, note = _explained(data), None
    if connection:
        output_id, live = uuid.uuid4().hex, _for_tab(*plain(shown, *rest, **named))
        connection.send(Frame({"job": output_id, "kind": "unmasked", "note": note, **live}))
        stored[_MIME_TYPE] = {"id": output_id}
    return stored, metadata


def mask_outputs() -> None:
    """Every result and every `display` passes the shell's one formatter."""
    formatter = getattr(shell(), "display_formatter", None)
    if formatter and getattr(formatter.format, "func", None) is not _format_with_masks:
        formatter.format = partial(_format_with_masks, formatter.format)
