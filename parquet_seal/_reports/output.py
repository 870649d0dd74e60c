"""A report as a cell's output.

The notebook file gets a static summary: no values, no statistics, and no column names from
an encrypted footer. The full report goes to the tab apart from it, and is never stored.
"""

import importlib.util
import uuid
from collections import Counter
from html import escape

from .._calls.news import kernel_path, news_of
from .._calls.subject import Subject, remember_shown
from .._engine.protocol import Frame, Json
from .._engine.server_paths import from_notebook
from .._engine.tab import tab_connection
from .._shell import kernel

_MIME_TYPE = "application/vnd.parquet-seal.report+json"
_WIDGET_MIME_TYPE = "application/vnd.jupyter.widget-view+json"
_MOST_ROWS = 50
_STATES = {
    "plain": ("not encrypted", ""),
    "unlocked": ("encrypted", "key held"),
    "locked": ("encrypted", "locked"),
}


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _headline(report: Json) -> str:
    details = [report["algorithm"], f"{report['engine']} engine"]
    if report["footer"]["mode"] != "none":
        details.insert(1, f"{report['footer']['mode']} footer")
    name = report["path"].rstrip("/").rpartition("/")[2]
    verdict = report["verdict"]
    parts = [verdict["protection"], f"when this ran, {verdict['asItWas']}"]
    ordered = reversed(parts) if verdict["level"] == "failed" else parts
    return f"{name}: {'; '.join(ordered)} ({', '.join(filter(None, details))})"


def _column_rows(report: Json) -> list[list[str]]:
    files = report.get("files") or [report]
    states = [(*_STATES[c["state"]], c["masterKeyId"] or "") for c in report["columns"]]
    rows = [(protection, key, access) for protection, access, key in states]
    if len(rows) > _MOST_ROWS or any(f["footer"]["mode"] == "encrypted" for f in files):
        return [[f"{n} column{'s' * (n > 1)}", *row] for row, n in Counter(rows).items()]
    names = [".".join(column["path"]) for column in report["columns"]]
    return [[name, *row] for name, row in zip(names, rows, strict=True)]


def _text(headline: str, rows: list[list[str]]) -> str:
    return "\n".join(map(_printable, [headline, *("  " + "  ".join(row).rstrip() for row in rows)]))


def _html(headline: str, header: list[str], rows: list[list[str]]) -> str:
    def line(cells: list[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(line(row, "td") for row in rows)
    return f"<p>{escape(headline)}</p>" + (body and f"<table>{line(header, 'th')}{body}</table>")


def _bundle(live: Json, subject: Subject | None, header: list[str], rows: list[list[str]]) -> Json:
    report = live["report"]
    headline = _headline(report)
    bundle: Json = {"text/plain": _text(headline, rows), "text/html": _html(headline, header, rows)}
    if tab := tab_connection():
        output_id, place = uuid.uuid4().hex, kernel_path(report["path"])
        if subject:
            remember_shown(output_id, subject)
        tab.send(Frame({"job": output_id, "kind": "show", "output": {**live, **place}}))
        bundle[_MIME_TYPE] = {
            "id": output_id,
            "path": from_notebook(place["onServer"]),
            "fileId": report["fileId"],
            "headline": headline,
        }
    elif subject and kernel() and importlib.util.find_spec("anywidget"):
        from .widget import Inspector

        first_tab = "legacy" if "legacy" in live else "columns"
        widget = Inspector(subject, _printable(headline), news_of(report), first_tab)
        bundle[_WIDGET_MIME_TYPE] = {
            "version_major": 2,
            "version_minor": 0,
            "model_id": widget.model_id,
        }
    return bundle


def summary(report: Json) -> str:
    return _text(_headline(report), _column_rows(report))


def report_bundle(report: Json, subject: Subject | None) -> Json:
    # A folder's summary says enough, and its files' reports can be very many.
    live = {"report": {name: value for name, value in report.items() if name != "files"}}
    header = ["Column", "Protection", "Master key", "Your access"]
    return _bundle(live, subject, header, _column_rows(report))


def legacy_bundle(comparison: Json, subject: Subject) -> Json:
    """What a legacy reader and a key holder got. Only the tab sees any values."""
    report, legacy, holder = comparison["report"], comparison["legacy"], comparison["keyHolder"]
    encrypted = {c["path"][0] for c in report["columns"] if c["state"] != "plain"}

    def outcome(part: Json, is_encrypted: bool) -> str:
        if "error" not in part:
            return "reads"
        return f"{'protected; the reader says' if is_encrypted else 'fails'}: {part['error']}"

    held = {c["name"]: "no access" if "error" in c else "reads" for c in holder["columns"]}
    rows = [
        [c["name"], outcome(c, c["name"] in encrypted), held.get(c["name"], "no access")]
        for c in legacy["columns"]
    ]
    if "error" in legacy:
        to_legacy = outcome(legacy, report["footer"]["mode"] == "encrypted")
        rows = [["the footer", to_legacy, "no access" if "error" in holder else "reads"]]
    return _bundle(comparison, subject, ["Part", "Legacy reader (hyparquet)", "Key holder"], rows)
