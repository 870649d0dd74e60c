"""The results of operations."""

import copy
from typing import Any

from .._calls.call import Call
from .._calls.encrypted import note_report
from .._calls.news import news_of
from .._calls.subject import Subject, latest
from .._engine.node import node
from .._engine.protocol import Json
from ..errors import warn
from .output import report_bundle, summary


class Report:
    """What is known of a file or a folder. It holds no key, and no value of any column.

    `print` shows all of it. Its `repr`, which notebooks store, leaves out the column names
    of an encrypted footer.
    """

    _subject: Subject | None = None

    def __init__(self, data: Json) -> None:
        self._data = data

    def __getstate__(self) -> Json:
        # The subject holds the call's keys.
        return {"_data": self._data}

    @classmethod
    def announce(cls, data: Json, subject: Subject | None = None) -> "Report":
        """Make the report of the current call, and warn of its notices."""
        latest.report = report = cls(data)
        report._subject = subject
        for notice in data["notices"]:
            warn(notice)
        return report

    @property
    def ok(self) -> bool:
        """From `verify`, whether no check failed. Otherwise, whether the footer's passed."""
        is_sound = self.footer["integrity"] == "verified" and not self.problems
        return bool(self._data.get("ok", is_sound))

    @property
    def verdict(self) -> Json:
        """Its `level`, and what was `checked` and `notChecked`."""
        return copy.deepcopy(dict(self._data["verdict"]))

    @property
    def engine(self) -> str:
        """`browser`, `kernel` or `spark`."""
        return str(self._data["engine"])

    @property
    def algorithm(self) -> str | None:
        return self._data["algorithm"] and str(self._data["algorithm"])

    @property
    def footer(self) -> Json:
        """Its `mode`, `integrity` and `masterKeyId`."""
        return dict(self._data["footer"])

    @property
    def columns(self) -> list[Json]:
        """Each leaf column's `path`, `state` and `masterKeyId`."""
        return list(self._data["columns"])

    @property
    def problems(self) -> list[Json]:
        """Each failed check's `code` and `message`."""
        return list(self._data["problems"])

    @property
    def uncovered(self) -> list[str]:
        """What no check covers, a sentence each."""
        return list(self._data["uncovered"])

    def to_dict(self) -> Json:
        """The whole report, as the command's `--json` prints it, and the engine that made it."""
        return copy.deepcopy(self._data)

    def __bool__(self) -> bool:
        # So that `if seal.verify(path):` cannot pass a tampered file.
        return bool(self._data.get("ok", True))

    def __str__(self) -> str:
        return str(node().run("formatReport", {"report": self._data}))

    def __repr__(self) -> str:
        return summary(self._data)

    def _repr_mimebundle_(self, **_: Any) -> Json:
        return report_bundle(self._data, self._subject)


class Rotation:
    """What `rotate` did or, in a dry run, would do."""

    def __init__(self, data: Json) -> None:
        self._text = str(data["text"])
        self._data = {name: value for name, value in data.items() if name != "text"}

    @property
    def engine(self) -> str:
        return str(self._data["engine"])

    @property
    def files(self) -> list[Json]:
        """Each file's `path`, its `masterKeyIds`, and what was `replaced`."""
        return list(self._data["files"])

    @property
    def unchanged(self) -> list[str]:
        """The master keys that did not change, and so still open the files."""
        return list(self._data["unchanged"])

    def to_dict(self) -> Json:
        return copy.deepcopy(self._data)

    def __repr__(self) -> str:
        return self._text


def announce(call: Call, data: Json, **more: object) -> Report:
    """An engine's report as that of the call."""
    note_report(call, data)
    if data["problems"] or "ok" in data:
        call.tell_views(call.subject.name, news_of(data))
    return Report.announce({**data, "engine": call.engine.name, **more}, call.subject)


def last_report() -> Report | None:
    """The report of this thread's latest call, if that made one: for `read`, the only way to it."""
    return getattr(latest, "report", None)
