"""Key services written in Python."""

import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Protocol, TypeAlias, TypeVar, cast

from .._engine.node import node
from .._engine.protocol import Data, Handler, Json
from ..errors import ConfigError, KeyAccessError, KmsError, SealError

T = TypeVar("T")


@dataclass(frozen=True)
class KmsConnection:
    """How to reach a key service. A URL from a file is here only if it is trusted.

    It also has the attributes of pyarrow's `KmsConnectionConfig`, for clients written for that.
    """

    instance_id: str | None
    url: str | None
    token: str | None = field(repr=False)
    custom_kms_conf: dict[str, str] = field(default_factory=dict, repr=False, compare=False)

    @property
    def kms_instance_id(self) -> str:
        return self.instance_id or "DEFAULT"

    @property
    def kms_instance_url(self) -> str:
        return self.url or "DEFAULT"

    @property
    def key_access_token(self) -> str:
        return self.token or "DEFAULT"


class KmsClient(Protocol):
    """The two methods of pyarrow's `KmsClient`. Raise `KeyAccessError` for a denied key."""

    def wrap_key(self, key: bytes, master_key_id: str, /) -> str | bytes: ...

    def unwrap_key(self, wrapped_key: str, master_key_id: str, /) -> bytes: ...


KmsFactory: TypeAlias = Callable[[KmsConnection], KmsClient]
#: By name, each with an id of its own.
Registrations: TypeAlias = dict[str, tuple[str, KmsFactory]]

_registrations: Registrations = {}


def register_kms(
    name: str, client: KmsClient | KmsFactory, *, custom_kms_conf: Mapping[str, str] | None = None
) -> None:
    """Make a client available as `kms.client.class=<name>`.

    Pass the client itself, or a class or function that makes one from a `KmsConnection`.
    That connection carries `custom_kms_conf`, as pyarrow's does.
    """
    is_client = not isinstance(client, type) and hasattr(client, "wrap_key")
    if not (hasattr(client, "unwrap_key") if is_client else callable(client)):
        raise ConfigError("A KMS client needs the two methods wrap_key and unwrap_key.")
    if is_client and custom_kms_conf is not None:
        raise ConfigError(
            "custom_kms_conf is for making a client. Pass its class, not an instance."
        )
    node().run("checkClientName", {"name": name})
    factory = (
        partial(_given, cast(KmsClient, client))
        if is_client
        else partial(_made, cast(KmsFactory, client), dict(custom_kms_conf or {}))
    )
    _registrations[name] = (uuid.uuid4().hex, factory)


def _made(factory: KmsFactory, custom: dict[str, str], connection: KmsConnection) -> KmsClient:
    return factory(replace(connection, custom_kms_conf=dict(custom)))


def _given(client: KmsClient, _: KmsConnection) -> KmsClient:
    return client


def registration_of(name: str) -> Registrations:
    return {name: _registrations[name]} if name in _registrations else {}


def adopt(registrations: Registrations) -> None:
    """Take over the client of the process that handed this one its work."""
    _registrations.update(registrations)


def registered_clients() -> dict[str, str]:
    return {name: id for name, (id, _) in _registrations.items()}


def kms_handlers() -> dict[str, Handler]:
    """For one job, which makes a client only when the cached keys do not suffice."""
    clients: dict[tuple[str, KmsConnection], KmsClient] = {}

    def attempt(verb: str, params: Json, use: Callable[[KmsClient, str], T]) -> T:
        given, key_id = params["connection"], params["masterKeyId"]
        name = given["client"]
        connection = KmsConnection(given.get("instanceId"), given.get("url"), given.get("token"))
        try:
            if (name, connection) not in clients:
                clients[name, connection] = _registrations[name][1](connection)
            return use(clients[name, connection], key_id)
        except SealError:
            raise
        except Exception as error:  # noqa: BLE001
            # Its message may quote a key or a token, so only its type is passed on.
            kind = KeyAccessError if isinstance(error, PermissionError) else KmsError
            raise kind(
                f"The KMS client {name!r} failed with {type(error).__name__} while {verb} under "
                f"{key_id!r}. Check the client and its service."
            ) from None

    def wrap(params: Json, key: Data) -> tuple[str | None, bytes]:
        def use(client: KmsClient, key_id: str) -> object:
            wrapped = client.wrap_key(bytes(key), key_id)
            return wrapped.decode() if isinstance(wrapped, bytes) else wrapped

        wrapped = attempt("wrapping", params, use)
        return (wrapped if isinstance(wrapped, str) else None), b""

    def unwrap(params: Json, _: Data) -> tuple[None, bytes]:
        def use(client: KmsClient, key_id: str) -> bytes:
            return bytes(memoryview(client.unwrap_key(params["wrapped"], key_id)))

        return None, attempt("unwrapping", params, use)

    return {"kms.wrap": wrap, "kms.unwrap": unwrap}
