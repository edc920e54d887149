#!/usr/bin/env python3
"""Times how long builds of alice-cli take to read and encode tables, and their peak memory.

Each runs `upload --dry-run`, which sends nothing. The builds take turns, and each one's best time
counts. A synthetic CSV of a million rows is always among the tables.
"""

import argparse
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

CSV_ROWS = 1_000_000
# macOS counts peak memory in bytes, and Linux in KiB.
MEMORY_UNIT = 1 if sys.platform == "darwin" else 1024


def write_csv(path: Path) -> None:
    """Eight numbers, a category, and a class that the first two numbers mostly decide."""
    rng = random.Random(0)
    with path.open("w") as file:
        file.write(",".join(f"x{index}" for index in range(8)) + ",site,label\n")
        for _ in range(CSV_ROWS):
            numbers = [rng.gauss(50, 15) for _ in range(8)]
            label = "high" if numbers[0] + numbers[1] > rng.gauss(100, 10) else "low"
            cells = [f"{number:.3f}" for number in numbers]
            file.write(f"{','.join(cells)},{rng.choice('NESW')},{label}\n")


def measure(programs: Path, table: Path) -> tuple[float, float, float]:
    """The seconds on the clock and of processor time, and the peak memory in MB."""
    command = [str(programs / "alice-cli"), "upload", str(table), "--dry-run"]
    started = time.perf_counter()
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as process:
        said = process.stderr.read() if process.stderr else ""
        _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        sys.exit(f"{command[0]} failed on {table}:\n{said}")
    seconds = time.perf_counter() - started
    return seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * MEMORY_UNIT / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", type=Path, nargs="*", help="with the label last")
    parser.add_argument(
        "--bin",
        type=Path,
        action="append",
        help="the programs' folder; may be repeated (default: target/release)",
    )
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    builds = options.bin or [Path("target/release")]
    print("| Table | Programs | Seconds | Processor seconds | Peak MB |")
    print("|---|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as scratch:
        csv = Path(scratch, "synthetic.csv")
        write_csv(csv)
        for table in [*options.tables, csv]:
            turns = range(options.runs)
            runs = [[measure(build, table) for build in builds] for _ in turns]
            for build, figures in zip(builds, zip(*runs, strict=True), strict=True):
                seconds, busy, memory = min(figures)
                cells = f"{seconds:.2f} | {busy:.2f} | {memory:.0f}"
                print(f"| {table.name} | {build} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
