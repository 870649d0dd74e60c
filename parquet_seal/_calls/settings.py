"""Kernel-wide properties. The core checks them; Python only keeps them."""

import base64
import json
import os
import threading
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from .._engine.node import node, running_node
from .._engine.protocol import Json
from .._engine.tab import tab_connection
from ..errors import ConfigError
from .stored_secrets import warn_if_stored

Properties: TypeAlias = Mapping[str, Any]

_lock = threading.Lock()
_layer: Json = {}


def configure(properties: Properties) -> None:
    """Set properties for every later call in this kernel. A value of `None` unsets one."""
    apply(parse(mapping=properties))


def settings() -> dict[str, str]:
    """The kernel-wide properties, with secrets masked."""
    return shown(kernel_layer())


def flush_caches() -> None:
    """Forget every cached key-encryption key and KMS client, in both engines."""
    for engine in (running_node(), tab_connection()):
        if engine:
            engine.run("flush", {})


def kernel_layer() -> Json:
    return _layer


def apply(layer: Json) -> None:
    global _layer
    with _lock:
        _layer = {name: value for name, value in {**_layer, **layer}.items() if value is not None}


def shown(*layers: Json) -> dict[str, str]:
    return dict(node().run("mask", {"properties": layers})) if any(layers) else {}


def parse(
    *,
    mapping: Properties | None = None,
    assignments: Sequence[str] | None = None,
    text: str | None = None,
    typed: str | None = None,
) -> Json:
    """Check properties, and bring them to one spelling. `typed` is their source in a magic."""
    request = {"mapping": _as_json(mapping), "assignments": assignments, "text": text}
    result = node().run("parse", {name: v for name, v in request.items() if v is not None})
    return _layer_of(result, typed)


def resolve(request: Json, properties: Properties | None) -> tuple[Json, Json]:
    """Check a call's properties. Gives their layer, and what decides the call's engine."""
    node().share_surroundings()
    result = node().run("route", {**request, "mapping": _as_json(properties) or {}})
    return _layer_of(result, None), result


def _layer_of(parsed: Json, typed: str | None) -> Json:
    warn_if_stored([parsed["layer"][name] for name in parsed["literalSecrets"]], typed)
    return dict(parsed["layer"])


def _as_text(name: str, value: bytes) -> str:
    text = value.decode(errors="surrogateescape")
    is_binary = name.endswith("aad.prefix") and not text.strip().isprintable()
    return f"base64:{base64.b64encode(value).decode()}" if is_binary else value.decode()


def _as_json(properties: Properties | None) -> Any:
    def convert(value: object) -> object:
        if isinstance(value, bytes | bytearray):
            return base64.b64encode(value).decode()
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if isinstance(value, Mapping):
            return dict(value)
        if isinstance(value, set | frozenset):
            return sorted(value)
        if hasattr(value, "tolist"):
            return value.tolist()
        raise TypeError

    if properties is None:
        return None
    try:
        # Bytes are keys only inside a key list. On their own they are text.
        texts = {n: _as_text(n, v) if isinstance(v, bytes) else v for n, v in properties.items()}
        return json.loads(json.dumps(texts, default=convert, allow_nan=False))
    except (AttributeError, TypeError, ValueError):
        raise ConfigError(
            "Properties must be a mapping from names to text, numbers, booleans, lists or mappings."
        ) from None
