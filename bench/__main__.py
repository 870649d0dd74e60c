import argparse
import json
import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import mean, median
from tempfile import TemporaryDirectory

import psutil
import pyarrow as pa

from parquet_seal._engine.bundle import node_command
from parquet_seal._engine.node import node

from . import audit, lakes
from .peers import Files, Job
from .tables import CASES, Case, mixed


def spread(values: list[float]) -> str:
    return f"{median(values):.2f} ({min(values):.2f} to {max(values):.2f})"


def in_fresh_process(job: str, files: Files) -> dict[str, float]:
    folder = files.plain.parent
    (folder / "properties").write_text(json.dumps(files.properties))
    return dict(
        json.loads(subprocess.check_output([sys.executable, "-m", "bench.fresh", job, folder]))
    )


def cpu_seconds() -> float:
    """Of this process and of the engine."""
    return time.process_time() + sum(psutil.Process(node().process.pid).cpu_times()[:2])


def paired(name: str, pair: tuple[Job, Job], rounds: int, seconds: Callable[[Job], float]) -> None:
    def measured(job: Job) -> tuple[float, float]:
        before = cpu_seconds()
        return seconds(job), cpu_seconds() - before

    # The first round warms up. The order alternates.
    steps = ([1, -1] * rounds)[: rounds + 1]
    results = [[measured(side) for side in pair[::step]][::step] for step in steps][1:]
    # The system counts the engine's time in steps of 10 ms, so this is a mean.
    ours, theirs = (
        f"{median(wall for wall, _ in side):.3f} s ({mean(cpu for _, cpu in side):.2f} of CPU)"
        for side in zip(*results, strict=True)
    )
    ratios = spread([a / b for (a, _), (b, _) in results])
    print(f"  {name:15} ours {ours}, peer {theirs}, ratio {ratios}")


def compare(job: str, files: Files, tenth: Files | None, rounds: int) -> None:
    paired(job, files.pairs()[job], rounds, files.seconds)
    if tenth:
        ours, smaller = files.pairs()[job][0], tenth.pairs()[job][0]
        factors = [
            files.seconds(ours) / median(tenth.seconds(smaller) for _ in range(3))
            for _ in range(rounds)
        ]
        print(f"    {spread(factors)} times our time for a tenth")


def show_peers(files: Files, rounds: int) -> None:
    def repeat(job: Job) -> list[float]:
        return [files.seconds(job) for _ in range(rounds)]

    for name, times in {
        "file copy": repeat(files.copy),
        "bare AES-GCM": repeat(files.bare_aes),
        "Node's cipher calls": files.cipher_seconds(rounds),
        "DuckDB, uniform key": repeat(files.duckdb_encrypt),
        "parquet-java's rewriter": files.java_seconds(rounds),
    }.items():
        print(f"  encrypt, {name}: {f'{spread(times)} s' if times else 'not run'}")


def show_memory(files: Files) -> None:
    for job in ("encrypt", "decrypt", "verify", "write", "read", "batches", "view"):
        peak = in_fresh_process(job, files)
        print(f"  memory, {job}: Node {peak['node']:.0f} MiB, Python +{peak['python']:.0f} MiB")


def show_start(folder: Path, rounds: int) -> None:
    files = Files(mixed(1000), folder, {})
    bare = [node_command("engine")[0], "-e", ""]
    ratios, firsts, starts = [], [], []
    for _ in range(rounds):
        starts.append(files.seconds(lambda: subprocess.run(bare, check=True)))
        times = in_fresh_process("first call", files)
        firsts.append(times["first"])
        ratios.append(times["first"] / (starts[-1] + times["second"]))
    print(f"first call {median(firsts):.3f} s, bare node {median(starts):.3f} s")
    print(f"  first call / (bare node + the same job again): {spread(ratios)}")


def show_case(name: str, folder: Path, arguments: argparse.Namespace) -> None:
    case = CASES[name]
    rounds = arguments.rounds or case.rounds
    files = Files(case.make(), folder, case.layout)
    tenth = Files(case.tenth(), folder / "tenth", case.layout) if case.tenth else None
    megabytes, mebibytes = files.plain.stat().st_size / 1e6, files.table.nbytes / 2**20
    print(f"{name}: {megabytes:.0f} MB as Parquet, {mebibytes:.0f} MiB as Arrow, {rounds} rounds")
    for job in arguments.jobs:
        compare(job, files, tenth, rounds)
    show_memory(files)
    if name == "mixed" and not arguments.no_peers:
        show_peers(files, min(3, rounds))


def seconds(job: Job) -> float:
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def show_audit(folder: Path, rounds: int, scale: float) -> None:
    print(f"audit: {scale:g} GB of text, {scale:g} million values, {rounds} rounds")
    pair = audit.against_grep(folder / "whole", scale)
    ours, grep = zip(*([seconds(job) for job in pair] for _ in range(rounds)), strict=True)
    print(f"  ours {spread(list(ours))} s, grep -F -f {spread(list(grep))} s")
    tenth = seconds(audit.against_grep(folder / "tenth", scale / 10)[0])
    print(f"  {median(ours) / tenth:.1f} times our time for a tenth")
    peak = audit.peak_memory(folder / "many", scale)
    print(f"  memory with {10 * scale:g} million values: {peak:.0f} MiB")


def show_lakes(folder: Path, rounds: int) -> None:
    print(f"lakes: {rounds} rounds")
    jobs = {**lakes.file_jobs(folder), **lakes.folder_jobs(folder), **lakes.polars_jobs(folder)}
    for name, pair in jobs.items():
        # A distant job's time is mostly the store's fixed delay.
        paired(name, pair, min(3, rounds) if "distant" in name else rounds, seconds)
    print(f"  finding one row fetches {lakes.share_to_find_one_row(folder):.1%} of the file")
    many, few = lakes.reads_of_many_files(folder)
    before, long, after = map(seconds, (few, many, few))
    print(f"  10,000 files {long:.1f} s, {2 * long / (before + after):.1f} times 1,000 files")


def main() -> None:
    parser = argparse.ArgumentParser(prog="npm run bench --")
    names = [*CASES, "lakes", "audit", "alarms"]
    parser.add_argument("tables", nargs="*", default=names, help=", ".join(names))
    parser.add_argument("--rounds", type=int, help="7, and 3 for large, unless given")
    parser.add_argument("--jobs", nargs="*", default=["encrypt", "verify", "write", "read"])
    parser.add_argument("--no-peers", action="store_true", help="leave out DuckDB, Java and limits")
    parser.add_argument("--scale", type=float, default=1, help="of the audit's text and values")
    arguments = parser.parse_args()
    print(f"{platform.platform()}, {os.cpu_count()} cores, pyarrow {pa.__version__}")
    print("Medians, with the least and the greatest.")
    # Beside the checkout, as the system's temporary folder may be in memory.
    Path("build").mkdir(exist_ok=True)
    with TemporaryDirectory(dir="build") as folder:
        for name in arguments.tables:
            if name == "lakes":
                show_lakes(Path(folder).absolute(), arguments.rounds or Case.rounds)
            elif name == "audit":
                show_audit(Path(folder).absolute(), arguments.rounds or 3, arguments.scale)
            elif name == "alarms":
                for rows in (1_000, 100_000):
                    audit.show_false_alarms(Path(folder, f"{rows} people").absolute(), rows)
            else:
                show_case(name, Path(folder).absolute(), arguments)
        show_start(Path(folder).absolute(), arguments.rounds or Case.rounds)


main()
