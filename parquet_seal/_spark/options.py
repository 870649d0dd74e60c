"""The properties in force, as the options of a Spark job."""

import re
from pathlib import Path
from typing import Any

from .._calls.call import Call
from .._calls.settings import Properties
from .._engine.protocol import Json
from .._storage.places import Places
from ..errors import warn
from . import session as sessions
from .clients import claim_service
from .schemas import is_spark_frame, leaf_paths


def _is_secret(name: str) -> bool:
    return bool(re.search(sessions.SECRET_OPTIONS, name))


class SparkOptions(dict[str, str]):
    """A dict that masks its secrets when it is shown."""

    def __repr__(self) -> str:
        return repr({name: "***" if _is_secret(name) else v for name, v in self.items()})

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))


def plan_job(call: Call, session: Any, stored: Json | None = None, **arguments: object) -> Json:
    """The job's `options` and `notices`. The session will keep its secrets out of its logs."""
    needs = call.run("sparkNeeds")
    chosen = sessions.choose_class(session, needs["classes"])
    client = {
        "className": chosen or needs["classes"][0],
        "unknownVariables": sessions.unknown_variables(session, needs["variables"]),
        "stored": {name: value for name, value in (stored or {}).items() if value},
    }
    is_spark_3 = sessions.is_spark_3(session)
    plan: Json = call.run("sparkOptions", client=client, isSpark3=is_spark_3, **arguments)
    if plan["usesKeys"] and not chosen:
        raise sessions.missing_jar()
    if plan["usesKeys"]:
        claim_service(sessions.jvm_name(session), plan["options"], stored or {})
    for name, value in plan["options"].items():
        # Executors work in folders of their own.
        if _is_secret(name) and value.startswith("file:"):
            plan["options"][name] = f"file:{Path(value[5:]).expanduser().absolute()}"
    sessions.redact_secrets(session)
    return plan


def spark_options(properties: Properties | None = None, *, frame: Any = None) -> dict[str, str]:
    """The properties in force, for `spark_frame.write.options(**…)` or `spark.read.options(**…)`.

    Spark takes only leaves in `column.keys`. Given the `frame` or its schema, struct, list and
    map columns are expanded to theirs, and the names are checked.
    """
    session = frame.sparkSession if is_spark_frame(frame) else sessions.active_session()
    with Call(properties, Places(), None) as call:
        arguments: Json = {} if frame is None else {"paths": leaf_paths(frame)}
        plan = plan_job(call, session, **arguments)
        if frame is not None:
            call.refuse_accidental_plaintext()
    for notice in plan["notices"]:
        warn(notice)
    return SparkOptions(plan["options"])
