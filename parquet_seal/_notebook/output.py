"""A report as a cell's output.

The notebook file gets a static summary: no values, no statistics, and no column names from
an encrypted footer. The full report goes to the tab apart from it, and is never stored.
"""

import os
import uuid
from collections import Counter
from contextlib import suppress
from html import escape
from pathlib import Path

from .._engine.protocol import Frame, Json
from .._engine.tab import tab_connection
from .._shell import shell

_MIME_TYPE = "application/vnd.parquet-seal.report+json"
_MOST_ROWS = 50


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _headline(report: Json) -> str:
    details = [report["algorithm"], f"{report['engine']} engine"]
    if report["footer"]["mode"] != "none":
        details.insert(1, f"{report['footer']['mode']} footer")
    name = report["path"].rstrip("/").rpartition("/")[2]
    return (
        f"{name}: {report['verdict']['protection']}; when this ran, "
        f"{report['verdict']['asItWas']} ({', '.join(filter(None, details))})"
    )


def _column_rows(report: Json) -> list[list[str]]:
    files = report.get("files") or [report]
    states = [(c["state"], c["masterKeyId"] or "") for c in report["columns"]]
    if len(states) > _MOST_ROWS or any(f["footer"]["mode"] == "encrypted" for f in files):
        return [[f"{n} column{'s' * (n > 1)}", *state] for state, n in Counter(states).items()]
    names = [".".join(column["path"]) for column in report["columns"]]
    return [[name, *state] for name, state in zip(names, states, strict=True)]


def _text(headline: str, rows: list[list[str]]) -> str:
    return "\n".join(map(_printable, [headline, *("  " + "  ".join(row).rstrip() for row in rows)]))


def _html(headline: str, header: list[str], rows: list[list[str]]) -> str:
    def line(cells: list[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(line(row, "td") for row in rows)
    return f"<p>{escape(headline)}</p>" + (body and f"<table>{line(header, 'th')}{body}</table>")


def _path_from_notebook(path: str) -> str | None:
    """A kernel starts in its notebook's folder, which is all that the tab can go by."""
    start = getattr(shell(), "starting_dir", None)
    with suppress(ValueError):
        if start and Path(path).is_absolute():
            return Path(os.path.relpath(path, start)).as_posix()
    return None


def _bundle(live: Json, headline: str, header: list[str], rows: list[list[str]]) -> Json:
    bundle: Json = {"text/plain": _text(headline, rows), "text/html": _html(headline, header, rows)}
    if tab := tab_connection():
        report, output_id = live["report"], uuid.uuid4().hex
        tab.send(Frame({"job": output_id, "kind": "show", "output": live}))
        bundle[_MIME_TYPE] = {
            "id": output_id,
            "path": _path_from_notebook(report["path"]),
            "fileId": report["fileId"],
            "headline": headline,
        }
    return bundle


def summary(report: Json) -> str:
    return _text(_headline(report), _column_rows(report))


def report_bundle(report: Json) -> Json:
    # A folder's summary says enough, and its files' reports can be very many.
    live = {"report": {**report, "files": None}}
    return _bundle(live, _headline(report), ["Column", "State", "Master key"], _column_rows(report))


def legacy_bundle(comparison: Json) -> Json:
    """What a legacy reader and a key holder got. Only the tab sees any values."""

    def outcome(column: Json) -> str:
        return f"fails: {column['error']}" if "error" in column else "reads"

    legacy, holder = comparison["legacy"], comparison["keyHolder"]
    held = {
        column["name"]: "fails" if "error" in column else "reads" for column in holder["columns"]
    }
    rows = [[c["name"], outcome(c), held.get(c["name"], "fails")] for c in legacy["columns"]]
    if "error" in legacy:
        rows = [["the footer", outcome(legacy), "fails" if "error" in holder else "reads"]]
    header = ["Part", "Legacy reader (hyparquet)", "Key holder"]
    return _bundle(comparison, _headline(comparison["report"]), header, rows)
