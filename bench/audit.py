"""The audit beside `grep`, its memory with many values, and its false alarms."""

import base64
import json
import os
import subprocess
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryFile

import numpy as np
import psutil
import pyarrow as pa

import parquet_seal as seal
from parquet_seal._engine.bundle import node_command

from .peers import Job

# A real key: the audit looks for it too, and would find a famous one in node_modules.
KEY_LIST = f"k:{base64.b64encode(os.urandom(16)).decode()}"
MILLION = 1_000_000
FILES = 10


def identifiers(numbers: np.ndarray) -> list[str]:
    """Social security numbers and e-mail addresses, a different one for each number."""
    digits = (f"{n * 387_420_489 % 10**9:09}" for n in numbers.tolist())
    return [
        f"{d[:3]}-{d[3:5]}-{d[5:]}" if n % 2 else f"user.{d}@example.org"
        for n, d in zip(numbers.tolist(), digits, strict=True)
    ]


def write_values(path: Path, tables: pa.Table | Iterator[pa.Table]) -> None:
    seal.write(tables, path, {"key.list": KEY_LIST, "uniform.key": "k"})


def write_identifiers(folder: Path, count: int) -> None:
    steps = (np.arange(at, min(count, at + MILLION)) for at in range(0, count, MILLION))
    write_values(folder / "values.parquet", (pa.table({"id": identifiers(s)}) for s in steps))


def write_logs(folder: Path, size: int, count: int) -> None:
    """Each line has another identifier of the same shapes. Each file's last line has a real one."""
    folder.mkdir(parents=True)
    random, others = np.random.default_rng(0), size // FILES // 100
    for number in range(FILES):
        drawn = random.integers(100 * MILLION, 1000 * MILLION, others)
        lines = (
            f"2026-03-{n % 28 + 1:02} {n % 24:02}:{n % 60:02}:{n % 59:02} INFO worker-{n % 16} "
            f"looked up the account of {name} in {n % 977} ms, status ok\n"
            for n, name in zip(drawn.tolist(), identifiers(drawn), strict=True)
        )
        planted = identifiers(np.array([number % count]))[0]
        (folder / f"{number}.log").write_text(f"{''.join(lines)}found {planted}\n")


def run_audit(folder: Path) -> tuple[dict, float]:
    """By the command, so that its start is counted. Gives the audit, and its peak in MiB."""
    command = [*node_command("cli"), "audit", folder, "--json", "-c", "key.list=env:KEYS"]
    with TemporaryFile() as output:
        process = psutil.Popen(command, stdout=output, env={**os.environ, "KEYS": KEY_LIST})
        # The system's own figure would include this process, from which the child was forked.
        peak = 0
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.01)
        output.seek(0)
        return json.load(output), peak / 2**20


def against_grep(folder: Path, scale: float) -> tuple[Job, Job]:
    count = int(scale * MILLION)
    write_logs(folder / "logs", int(scale * 1e9), count)
    write_identifiers(folder / "logs", count)
    (folder / "values").write_text("\n".join(identifiers(np.arange(count))) + "\n")

    def ours() -> None:
        assert len(run_audit(folder / "logs")[0]["findings"]) == FILES

    def grep() -> None:
        command = ["grep", "-F", "-f", folder / "values", "-r", folder / "logs"]
        found = subprocess.check_output(command, env={**os.environ, "LC_ALL": "C"})
        assert found.count(b"\n") == FILES

    return ours, grep


def peak_memory(folder: Path, scale: float) -> float:
    count = int(scale * 10 * MILLION)
    write_logs(folder, int(scale * 1e8), count)
    write_identifiers(folder, count)
    audit, peak = run_audit(folder)
    assert audit["searched"]["values"] == count
    return peak


def made_up_people(rows: int) -> pa.Table:
    random = np.random.default_rng(1)
    syllables = np.array(
        [a + b for a in "bdfghklmnprstvz" for b in ("a", "e", "i", "o", "an", "er")]
    )

    def names() -> list[str]:
        drawn = random.choice(syllables, (rows, 3)).tolist()
        return ["".join(parts[: 2 + at % 2]).title() for at, parts in enumerate(drawn)]

    def numbers(digits: int) -> list[int]:
        return random.integers(10 ** (digits - 1), 10**digits, rows).tolist()

    first, last = names(), names()
    return pa.table(
        {
            "last_name": last,
            "full_name": [f"{a} {b}" for a, b in zip(first, last, strict=True)],
            "email": [f"{a}.{b}@example.org" for a, b in zip(first, last, strict=True)],
            "ssn": [f"{n // 10**6}-{n // 10**4 % 100:02}-{n % 10**4:04}" for n in numbers(9)],
            "phone": [
                f"+1 ({n // 10**7}) {n // 10**4 % 1000:03}-{n % 10**4:04}" for n in numbers(10)
            ],
            "patient": [f"P{n}" for n in numbers(7)],
            "account": numbers(9),
            "card": numbers(16),
            "zip": numbers(5),
            "salary": [n / 100 for n in numbers(7)],
            "born": pa.array(random.integers(-15_000, 15_000, rows, np.int32), pa.date32()),
            "age": numbers(2),
            "city": random.choice(["New York", "San Francisco", "London", "Berlin"], rows),
        }
    )


def show_false_alarms(folder: Path, rows: int, unrelated: Path = Path("node_modules")) -> None:
    """Made-up people share no data with our dependencies, so every copy is a false alarm."""
    folder.mkdir()
    (folder / "unrelated").symlink_to(unrelated.absolute())
    write_values(folder / "people.parquet", made_up_people(rows))
    start = time.perf_counter()
    audit, _ = run_audit(folder)
    alarms = [finding for finding in audit["findings"] if finding["kind"] == "copy"]
    searched = audit["searched"]
    print(
        f"  {rows:,} people, {searched['values']:,} values: false alarms in "
        f"{len({alarm['path'] for alarm in alarms})} of {searched['files']:,} files "
        f"({searched['bytes'] / 1e6:.0f} MB, {time.perf_counter() - start:.0f} s)",
        dict(Counter(alarm.get("column", "a key") for alarm in alarms)),
    )
