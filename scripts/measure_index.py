"""Measures an index on a table of vectors, beside exact scans and FAISS, and prints JSON.

Both files are Parquet, with the vectors first and the labels last.
"""

import argparse
import json
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import faiss
import numpy as np
import pyarrow.parquet as pq
from comparison.programs import Programs, run
from numpy.typing import NDArray

Json = dict[str, Any]
Vectors = NDArray[np.float32]

K, BATCH, RUNS, CACHE_MIB = 10, 64, 6, 2048
FAISS_LISTS = 1024


class Truth:
    """The true neighbours in floating point. A row as near as the last of them counts."""

    def __init__(self, train: Path, test: Path, metric: str) -> None:
        self.rows, self.queries = vectors(train, metric), vectors(test, metric)
        shortlists = faiss.knn(self.queries, self.rows, 4 * K)[1]
        self.last = np.sort(self.distances(shortlists))[:, K - 1]

    def distances(self, found: NDArray[np.int64]) -> NDArray[np.float64]:
        gaps = self.rows[found].astype(np.float64) - self.queries[:, None]
        return np.where(found < 0, np.inf, (gaps**2).sum(axis=2))

    def recall(self, found: NDArray[np.int64]) -> float:
        return float((self.distances(found) <= self.last[:, None]).mean())


def vectors(path: Path, metric: str) -> Vectors:
    table = pq.read_table(path)
    rows = table[0].combine_chunks().flatten().to_numpy().reshape(len(table), -1)
    if metric == "cosine":
        rows = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    return np.array(rows, np.float32)


@contextmanager
def deployment(folder: Path) -> Iterator[Programs]:
    """Both clouds, on free ports of loopback."""
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as daemons:
        site, addresses = Path(scratch), ""
        run(folder / "ppknn", "init", site)
        for cloud in ("c2", "c1"):
            config, log = site / cloud / "config.toml", site / cloud / "log"
            config.write_text(
                f'{addresses}listen = "127.0.0.1:0"\nlog.format = "json"\n'
                f"limits.cache_mib = {CACHE_MIB}\n"
            )
            line = [str(folder / f"{cloud}-server"), "--config", str(config)]
            daemon = subprocess.Popen(line, stderr=daemons.enter_context(log.open("w")))
            daemons.callback(daemon.wait)
            daemons.callback(daemon.kill)
            while not (found := re.search(r'.*"address".*\n', log.read_text())):
                if daemon.poll() is not None:
                    sys.exit(log.read_text())
                time.sleep(0.02)
            addresses += f'{cloud} = "{json.loads(found[0])["address"]}"\n'
        (site / "alice/config.toml").write_text(f'{addresses}analysts = ["bob"]\n')
        (site / "bob/config.toml").write_text(addresses)
        yield Programs(folder, site, site)


def ask(
    programs: Programs, command: str, test: Path, count: int, *more: str
) -> tuple[Json, Any]:
    """What each of the first queries costs when so many are asked at once, and the answers."""
    queries, stats = programs.scratch / "queries.parquet", programs.scratch / "stats"
    pq.write_table(pq.read_table(test).slice(0, count), queries)
    flags = ["-k", str(K), "--format", "json", "--stats", str(stats), *more]
    started = time.perf_counter()
    answers = programs.client("bob", command, queries, *flags)
    seconds, spent = time.perf_counter() - started, json.loads(stats.read_text())
    costs = {"seconds": seconds / count, "cloud_bytes": spent["cloud_bytes"] / count}
    return costs | {"rounds": spent["rounds"] / spent["batches"]}, json.loads(answers)


def measure(
    folder: Path, train: Path, test: Path, flags: list[str]
) -> tuple[Json, Any]:
    """The costs of one upload, and its lists of neighbours for the first queries."""
    with deployment(folder) as programs:
        started = time.perf_counter()
        programs.client("alice", "upload", train, "--allow-neighbours", *flags)
        uploaded = time.perf_counter() - started
        ask(programs, "classify", test, 1)
        point: Json = {
            "upload_seconds": uploaded,
            "first_answer_seconds": time.perf_counter() - started,
        }
        alone = [ask(programs, "classify", test, 1)[0] for _ in range(RUNS)]
        point["alone"] = {
            key: statistics.median(each[key] for each in alone) for key in alone[0]
        }
        point["batch"] = ask(programs, "classify", test, BATCH)[0]
        point["neighbours"], lists = ask(programs, "neighbours", test, 1)
        if "--index" in flags:
            lists = ask(programs, "neighbours", test, BATCH // 4)[1]
            point["description"] = [
                " ".join(line.split())
                for line in programs.client("bob", "describe").splitlines()
                if line.startswith(("Index", "A query"))
            ]
    return point, lists


def measure_index(options: argparse.Namespace, truth: Truth, recall: str) -> Json:
    flags = ["--metric", options.metric, "--index", "--recall", recall]
    point, lists = measure(options.programs, options.train, options.test, flags)
    asked = ["--neighbours", "-k", str(K), "--format", "json", *flags]
    plain = json.loads(
        run(options.programs / "ppknn", "plain", options.train, options.test, *asked)
    )
    if plain[: len(lists)] != lists:
        sys.exit("the clouds' neighbours differ from those of `ppknn plain --index`")
    found = np.array(
        [[near["row"] - 1 for near in each["neighbours"]] for each in plain]
    )
    return {"asked": float(recall), "recall": truth.recall(found), **point}


def measure_faiss(truth: Truth, recalls: list[float]) -> Iterator[Json]:
    """Its inverted lists in the clear, on one core, with the fewest probes that reach each recall."""
    width = truth.rows.shape[1]
    lists = min(FAISS_LISTS, len(truth.rows) // 200)
    index = faiss.IndexIVFFlat(faiss.IndexFlatL2(width), width, lists)
    index.cp.niter, index.cp.max_points_per_centroid = 10, 128
    index.train(truth.rows)
    index.add(truth.rows)
    faiss.omp_set_num_threads(1)
    for wanted in sorted(recalls):
        while (recall := truth.recall(index.search(truth.queries, K)[1])) < wanted:
            if index.nprobe >= lists:
                break
            index.nprobe += 1 + index.nprobe // 8
        started = time.perf_counter()
        for query in truth.queries:
            index.search(query[None], K)
        seconds = (time.perf_counter() - started) / len(truth.queries)
        yield {
            "recall": recall,
            "lists": lists,
            "probes": index.nprobe,
            "seconds": seconds,
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("train", type=Path)
    parser.add_argument("test", type=Path)
    parser.add_argument("--programs", type=Path, required=True, help="their folder")
    parser.add_argument("--before", type=Path, help="that of another release")
    parser.add_argument("--recalls", default="0.9,0.95,0.99")
    parser.add_argument("--metric", default="euclidean")
    options = parser.parse_args()
    truth = Truth(options.train, options.test, options.metric)
    points = [
        measure_index(options, truth, each) for each in options.recalls.split(",")
    ]
    report: Json = {"table": options.train.name, "points": points}
    for name, folder in [("before", options.before), ("exact", options.programs)]:
        if folder:
            flags = ["--metric", options.metric]
            report[name] = measure(folder, options.train, options.test, flags)[0]
    report["faiss"] = list(measure_faiss(truth, [point["recall"] for point in points]))
    print(json.dumps(report, indent=2))


if __name__ == "__main__":
    main()
