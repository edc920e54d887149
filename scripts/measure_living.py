"""Measures removals, returned columns and filters, and prints JSON. It needs Linux."""

import argparse
import json
import statistics
import time
from pathlib import Path
from typing import Any

import faiss
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from comparison.programs import Programs, run
from measure_index import RUNS, K, ask, deployment, vectors

Json = dict[str, Any]

RANDOM = np.random.default_rng(0)


def synthetic(rows: int) -> dict[str, Any]:
    columns = {f"x{at}": RANDOM.integers(0, 16, rows) for at in range(16)}
    return columns | {"label": RANDOM.integers(0, 4, rows)}


def letter(path: Path) -> dict[str, Any]:
    cells = np.loadtxt(path, str, delimiter=",")
    columns = {f"x{at}": cells[:, at + 1].astype(int) for at in range(16)}
    return columns | {"label": cells[:, 0]}


def words(rows: int, length: int) -> list[str]:
    return [RANDOM.bytes(length // 2).hex() for _ in range(rows)]


def upload(programs: Programs, name: str, columns: dict[str, Any], *flags: str) -> Path:
    """Returns the table's file, once the clouds have sealed it."""
    table = programs.scratch / f"{name}.parquet"
    pq.write_table(pa.table(columns), table)
    rules = ["--label", "label", "--allow-neighbours"]
    programs.client("alice", "upload", table, *rules, *flags)
    ask(programs, "classify", table, 1, "--dataset", name)
    return table


def in_turn(
    programs: Programs, command: str, count: int, asked: dict[Path, list[str]]
) -> Json:
    """The median costs of a query on each table, with its flags."""
    runs: dict[str, list[Json]] = {table.stem: [] for table in asked}
    for _ in range(RUNS):
        for table, flags in asked.items():
            costs = ask(
                programs, command, table, count, "--dataset", table.stem, *flags
            )[0]
            runs[table.stem].append(costs)
    return {
        name: {key: statistics.median(each[key] for each in costs) for key in costs[0]}
        for name, costs in runs.items()
    }


def loopback_bytes() -> int:
    return int(Path("/sys/class/net/lo/statistics/tx_bytes").read_text())


def measure_removal(programs: Programs) -> Json:
    """Its traffic is all that crosses loopback until the rows are sealed again."""
    rows, removals = 1_000_000, []
    upload(
        programs, "million", {"id": np.arange(rows), **synthetic(rows)}, "--id", "id"
    )
    for row in range(0, rows, rows // 4):
        before, started = loopback_bytes(), time.perf_counter()
        programs.client("alice", "remove", "million", str(row))
        seconds = time.perf_counter() - started
        time.sleep(2)
        removals.append({"seconds": seconds, "bytes": loopback_bytes() - before})
    return {key: max(each[key] for each in removals) for key in removals[0]}


def measure_returned(
    programs: Programs, name: str, columns: dict[str, Any], length: int
) -> Json:
    with_text = {"text": words(len(columns["label"]), length), **columns}
    plain = upload(programs, name, columns)
    returning = upload(
        programs, f"{name}-text", with_text, "--ignore", "text", "--return", "text"
    )
    return in_turn(programs, "neighbours", 1, {plain: [], returning: []})


def measure_filters(programs: Programs, columns: dict[str, Any]) -> Json:
    rows = len(columns["label"])
    more = {"a": RANDOM.integers(0, 10, rows), "b": RANDOM.integers(0, 20, rows)}
    plain = upload(programs, "unfiltered", columns)
    filtered = upload(
        programs, "filtered", more | columns, "--ignore", "a,b", "--filter", "a,b"
    )
    asked = {plain: [], filtered: ["--where", "a=1,2,3", "--where", "b!=7"]}
    return {
        str(count): in_turn(programs, "classify", count, asked) for count in (1, 32)
    }


def measure_filtered_recall(programs: Programs, train: Path, test: Path) -> Json:
    """By the percentage of rows that pass, which are drawn at random."""
    rows, queries = vectors(train, "euclidean"), vectors(test, "euclidean")
    lots, table = RANDOM.integers(0, 100, len(rows)), programs.scratch / "lots.parquet"
    pq.write_table(pq.read_table(train).add_column(0, "lot", pa.array(lots)), table)
    line: list[str | Path] = [
        table,
        test,
        "--index",
        "--ignore",
        "lot",
        "--filter",
        "lot=1,10,50,100",
    ]
    recalls = {}
    for percent in (100, 50, 10, 1):
        asked = [
            "--neighbours",
            "-k",
            str(K),
            "--format",
            "json",
            "--where",
            f"lot<{percent}",
        ]
        lists = json.loads(run(programs.folder / "ppknn", "plain", *line, *asked))
        passing = np.flatnonzero(lots < percent)
        true = passing[faiss.knn(queries, rows[passing], K)[1]] + 1
        found = [{near["row"] for near in each["neighbours"]} for each in lists]
        hits = sum(
            len(each & set(wanted)) for each, wanted in zip(found, true, strict=True)
        )
        recalls[str(percent)] = hits / true.size
    return recalls


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("letter", type=Path, help="letter-recognition.data")
    parser.add_argument("--vectors", type=Path, nargs=2, help="as for measure_index.py")
    parser.add_argument("--programs", type=Path, required=True, help="their folder")
    options = parser.parse_args()
    letters = letter(options.letter)
    with deployment(options.programs) as programs:
        report = {
            "filters": measure_filters(programs, letters),
            "id": measure_returned(programs, "letter", letters, 16),
            "text": measure_returned(programs, "synthetic", synthetic(100_000), 1024),
            "removal": measure_removal(programs),
        }
        if options.vectors:
            report["filtered_recall"] = measure_filtered_recall(
                programs, *options.vectors
            )
    print(json.dumps(report, indent=2))


if __name__ == "__main__":
    main()
