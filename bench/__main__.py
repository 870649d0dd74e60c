import argparse
import json
import os
import platform
import subprocess
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import pyarrow as pa

from parquet_seal._engine.bundle import node_command

from .peers import Files
from .tables import CASES, mixed


def spread(values: list[float]) -> str:
    return f"{median(values):.2f} ({min(values):.2f} to {max(values):.2f})"


def in_fresh_process(job: str, files: Files) -> dict[str, float]:
    folder = files.plain.parent
    (folder / "properties").write_text(json.dumps(files.properties))
    return dict(
        json.loads(subprocess.check_output([sys.executable, "-m", "bench.fresh", job, folder]))
    )


def compare(files: Files, jobs: list[str], rounds: int) -> None:
    for job in jobs:
        pair, times = files.pairs()[job], []
        # One round warms up, unless there is time for only one. The order alternates.
        for step in ([1, -1] * rounds)[: rounds + (rounds > 1)]:
            times.append([files.seconds(side) for side in pair[::step]][::step])
        ours, theirs = zip(*times[-rounds:], strict=True)
        ratios = [a / b for a, b in zip(ours, theirs, strict=True)]
        print(
            f"  {job:8} ours {median(ours):.3f} s, pyarrow {median(theirs):.3f} s,",
            f"ratio {spread(ratios)}",
        )


def show_peers(files: Files, rounds: int) -> None:
    others = {
        "file copy": files.copy,
        "bare AES-GCM": files.bare_aes,
        "DuckDB, uniform key": files.duckdb_encrypt,
    }
    seconds = {name: [files.seconds(job) for _ in range(rounds)] for name, job in others.items()}
    for name, times in {**seconds, "parquet-java's rewriter": files.java_seconds(rounds)}.items():
        print(f"  encrypt, {name}: {f'{spread(times)} s' if times else 'not run'}")


def show_memory(files: Files) -> None:
    for job in ("encrypt", "decrypt", "verify", "write", "read"):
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


def main() -> None:
    parser = argparse.ArgumentParser(prog="npm run bench --")
    parser.add_argument("tables", nargs="*", default=list(CASES), help=", ".join(CASES))
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--jobs", nargs="*", default=["encrypt", "verify", "write", "read"])
    parser.add_argument("--no-peers", action="store_true", help="leave out DuckDB, Java and limits")
    arguments = parser.parse_args()
    print(f"{platform.platform()}, {os.cpu_count()} cores, pyarrow {pa.__version__}")
    print("Medians, with the least and the greatest.")
    # Beside the checkout, as the system's temporary folder may be in memory.
    Path("build").mkdir(exist_ok=True)
    with TemporaryDirectory(dir="build") as folder:
        for name in arguments.tables:
            files = Files(CASES[name].make(), Path(folder).absolute(), CASES[name].layout)
            sizes = files.plain.stat().st_size / 1e6, files.table.nbytes / 2**20
            print("{}: {:.0f} MB as Parquet, {:.0f} MiB as Arrow".format(name, *sizes), flush=True)
            compare(files, arguments.jobs, arguments.rounds)
            show_memory(files)
            if not arguments.no_peers:
                show_peers(files, min(3, arguments.rounds))
        show_start(Path(folder).absolute(), arguments.rounds)


main()
