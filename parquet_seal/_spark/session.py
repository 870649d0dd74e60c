"""Setting a Spark session up, and finding out what a running one has."""

import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from ..errors import ConfigError, FormatError, KeyAccessError, KmsError, warn

_JAR = Path(__file__).parents[1] / "jars" / "parquet-seal-kms.jar"
_OUR_PACKAGE = "parquetseal."
_REDACTION = "spark.sql.redaction.options.regex"
# Spark Connect withholds a setting whose value holds "token" or "secret". Hence the brackets.
SECRET_OPTIONS = (
    r"(?i)encryption\.[\w.]*(key\.list|access\.t[o]ken|api\.key)|s3a\..*\.s[e]cret\.key"
)
_KEY_FAILURE = re.compile(
    r"(KeyAccessDenied|ParquetCryptoRuntime)Exception: (.*)\n\s*at parquetseal"
)
_UNREADABLE = re.compile(r"\[(CANNOT_MERGE\w+|PARQUET_TYPE\w+|UNABLE_TO_INFER_SCHEMA)\]")
_NOT_BUILT = (
    "This copy of parquet-seal has no jar for Spark, as it was built without a JDK and Maven. "
    "Install the wheel, or install both and then parquet-seal again."
)

_has_given_jar = False


def spark_config() -> dict[str, str]:
    """For `SparkSession.builder.config(map=…)`: our jar, and the redaction of secrets."""
    global _has_given_jar
    if not _JAR.exists():
        raise ConfigError(_NOT_BUILT)
    _has_given_jar = True
    return {
        "spark.jars": _JAR.as_uri(),
        # Each starts with Spark's own default.
        _REDACTION: f"(?i)url|{SECRET_OPTIONS}",
        "spark.redaction.regex": f"(?i)secret|password|token|access[.]?key|{SECRET_OPTIONS}",
    }


def active_session() -> Any:
    spark = sys.modules.get("pyspark.sql")
    return spark and (
        spark.SparkSession.getActiveSession() or spark.SparkSession._instantiatedSession
    )


def redact_secrets(session: Any) -> None:
    """Spark puts a job's options into its plans, and those into its event log and its web UI."""
    if not session:
        return
    try:
        pattern = session.conf.get(_REDACTION)
    except Exception as error:
        if not re.search("SQL_CONF_NOT_FOUND|NoSuchElement", f"{type(error)} {error}"):
            raise
        warn(
            f"Spark Connect withholds this session's {_REDACTION}, so keys may show in Spark's "
            "logs. In that setting, spell words such as 'secret' as 's[e]cret'."
        )
        return
    if SECRET_OPTIONS not in pattern:
        session.conf.set(_REDACTION, f"{pattern}|{SECRET_OPTIONS}")


def _jvm_of(session: Any) -> Any:
    """None before a session starts, and over Spark Connect."""
    return getattr(session, "_jvm", None)


def jvm_name(session: Any) -> str | None:
    """Tells one JVM from another. It outlives its sessions, and so do parquet-java's caches."""
    if (jvm := _jvm_of(session)) is not None:
        return str(jvm.java.lang.management.ManagementFactory.getRuntimeMXBean().getName())
    return str(session.client.host) if session else None


def _lacks_class(session: Any, name: str) -> bool:
    """False where that cannot be known."""
    jvm = _jvm_of(session)
    if jvm is None or (name.startswith(_OUR_PACKAGE) and _JAR.name in _added_jars(session)):
        return False
    loader = jvm.Thread.currentThread().getContextClassLoader()
    return loader.getResource(f"{name.replace('.', '/')}.class") is None


def _added_jars(session: Any) -> str:
    """Executors get these even where the driver's JVM is older than its session."""
    return str(session._jsc.sc().listJars().mkString(","))


def choose_class(session: Any, candidates: list[str]) -> str | None:
    """Where a session cannot be asked, ours is taken only once `spark_config` has given it out."""
    if _jvm_of(session) is None and not _has_given_jar:
        return next((c for c in candidates if not c.startswith(_OUR_PACKAGE)), candidates[0])
    # A class of the user's own may be on the executors alone.
    unseen = None if candidates[0].startswith(_OUR_PACKAGE) else candidates[0]
    return next((name for name in candidates if not _lacks_class(session, name)), unseen)


def missing_jar() -> ConfigError:
    return ConfigError(
        "This Spark session lacks parquet-seal's jar. Restart Python, and start the session with "
        "SparkSession.builder.config(map=seal.spark_config())."
        if _JAR.exists()
        else _NOT_BUILT
    )


def is_spark_3(session: Any) -> bool:
    with suppress(PackageNotFoundError):
        return str(session.version if session else version("pyspark")).startswith("3.")
    return False


def unknown_variables(session: Any, names: list[str]) -> list[str]:
    jvm = _jvm_of(session)
    return [] if jvm is None else [n for n in names if jvm.System.getenv(n) != os.environ.get(n)]


@contextmanager
def spark_failures() -> Iterator[None]:
    """Those of our jar and of schemas, out of Java's pages of stack trace."""
    try:
        yield
    except Exception as error:
        if found := _KEY_FAILURE.search(str(error)):
            kind = KeyAccessError if found[1] == "KeyAccessDenied" else KmsError
            raise kind(f"In Spark: {found[2]}") from None
        if found := _UNREADABLE.search(str(error)):
            raise FormatError(
                f"Spark cannot read these files' columns ({found[1]}). Read them apart, or in the "
                "kernel."
            ) from None
        raise


def check_codecs(session: Any, codecs: Iterable[str | None]) -> None:
    has_brotli = any(str(codec).lower() == "brotli" for codec in codecs)
    if has_brotli and _lacks_class(session, "org.apache.hadoop.io.compress.BrotliCodec"):
        raise ConfigError("This Spark has no Brotli codec. Write with zstd, gzip, snappy or lz4.")
