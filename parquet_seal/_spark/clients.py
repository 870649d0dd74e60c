"""Keeps a Java client that is not ours from serving two key services.

parquet-java keeps a client for each token and instance id, and the keys for writing for each token
alone. A second job under one token would record its own service, and use the first. Our own
clients get a token for each job, which another's would take for the real one.
"""

import hashlib

from .._engine.protocol import Json
from ..errors import ConfigError, warn

_CLASH = (
    "Spark has been given another key service under the same key.access.token, and would go on "
    "using that one. Give each service a token of its own, or restart Python and Spark."
)

#: By the digest of a token and what Spark keeps under it: the JVM, if known, and the service.
_claims: dict[tuple[str, ...], tuple[str | None, tuple[str, ...]]] = {}


def claim_service(jvm: str | None, options: dict[str, str], stored: Json) -> None:
    """`jvm` is None before a session starts. For a read, `stored` is what its files name."""

    def option(name: str, otherwise: str | None = None) -> str:
        return options.get(f"parquet.encryption.{name}") or otherwise or "DEFAULT"

    token = hashlib.sha256(option("key.access.token").encode()).hexdigest()
    client, url = option("kms.client.class"), option("kms.instance.url", stored.get("url"))
    instance = option("kms.instance.id", stored.get("instanceId"))
    may_write = not stored and option("footer.key", option("uniform.key")) != "DEFAULT"
    if client.startswith("parquetseal."):
        return
    wanted: dict[tuple[str, ...], tuple[str, ...]] = {(token, instance, "class"): (client,)}
    # A read without an address takes that of its files.
    if may_write or url != "DEFAULT":
        wanted[token, instance, "url"] = (url,)
    if may_write:
        wanted[token, "keys"] = (client, url, instance)
    for kept, service in wanted.items():
        where, earlier = _claims.get(kept, (jvm, service))
        if earlier != service and where in (None, jvm):
            if jvm is not None:
                raise ConfigError(_CLASH)
            # These options may be meant for different clusters.
            warn(_CLASH)
            return
    _claims.update({kept: (jvm, service) for kept, service in wanted.items()})
