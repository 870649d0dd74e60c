"""Test keys, and the properties that use them."""

import base64
import hashlib


def key(name, length=16):
    return hashlib.sha256(name.encode()).digest()[:length]


def key_list(keys):
    return ", ".join(f"{id}:{base64.b64encode(value).decode()}" for id, value in keys.items())


KEYS = {"k1": key("k1"), "k2": key("k2", 24), "k3": key("k3", 32)}
NEW_KEYS = {id: key(f"new {id}") for id in KEYS}

READ = {"key.list": key_list(KEYS)}
WRITE = {**READ, "footer.key": "k1", "column.keys": "k2:ssn;k3:card"}
UNIFORM = {**READ, "uniform.key": "k1"}
EXTERNAL = {**WRITE, "key.material.store.internally": False}


def only(*ids):
    return {"key.list": key_list({id: KEYS[id] for id in ids})}
