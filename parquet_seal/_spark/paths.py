"""Our names for files, as Hadoop takes them."""

import re
from urllib.parse import parse_qsl, unquote

from .._storage.places import Places
from ..errors import ConfigError

_S3_SCHEMES = ("s3", "s3a", "s3n")
_AZURE_SCHEMES = ("abfs", "abfss")
#: These only widen what pyarrow may do.
_HARMLESS = ("allow_bucket_creation", "allow_bucket_deletion")


def hadoop_path(places: Places, name: str) -> str:
    if places.is_local:
        # Without a scheme, Spark would look in its default file system.
        return f"file://{'' if name.startswith('/') else '/'}{name}"
    url = places.urls.get(places.names[0])
    if url is None:
        raise ConfigError("Spark cannot use a Python filesystem. Give the path as a URL.")
    if url.scheme in _AZURE_SCHEMES:
        # There, the container stands in the user's place.
        return name.replace("://", f"://{url.user}", 1)
    return name.replace("s3://", "s3a://", 1)


def literal(path: str) -> str:
    """Spark's reader takes a path as a pattern."""
    return re.sub(r"[\\*?\[\]{}]", r"\\\g<0>", path)


def store_options(places: Places) -> dict[str, str]:
    """What a URL says of its store. Whatever Spark cannot be told is refused, never dropped."""
    url = places.urls.get(places.names[0])
    if url is None or places.is_local:
        return {}
    given = {name: value for name, value in parse_qsl(url.query[1:]) if name not in _HARMLESS}
    user, has_secret, secret = url.user.removesuffix("@").partition(":")
    options = {}
    if url.scheme in _S3_SCHEMES:
        scheme = given.pop("scheme", "https")
        if endpoint := given.pop("endpoint_override", None):
            options["endpoint"] = endpoint if "://" in endpoint else f"{scheme}://{endpoint}"
            options["path.style.access"] = "true"
        if region := given.pop("region", None):
            options["endpoint.region"] = region
        if has_secret:
            options |= {"access.key": unquote(user), "secret.key": unquote(secret)}
    if given or (has_secret and not options):
        what = f"option {next(iter(given))[:24]!r}" if given else "credentials"
        raise ConfigError(
            f"Spark cannot be given the {what} in this URL. Leave that out, and set the store up "
            "in the session and in the environment."
        )
    for_bucket = {f"fs.s3a.bucket.{url.host}.{name}": value for name, value in options.items()}
    # Hadoop would otherwise go on with the client that it first made for this bucket.
    return {**for_bucket, "fs.s3a.impl.disable.cache": "true"} if options else {}
