"""Turns the results of benchmarks.sh into SVG plots beside them, and prints Markdown tables."""

import argparse
import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

Json = dict[str, Any]
Row = dict[str, str]

# Samanthula, Elmehdwi and Jiang (2014), "Empirical Results": the minutes of stage 1 on Car, on
# one thread of a 3.07 GHz Xeon, by key bits and k. Its text gives no other points.
PAPER_MINUTES = {
    512: {5: 9.98, 10: 19.06, 25: 46.16},
    1024: {5: 66.97, 10: 127.72, 25: 309.98},
}
GRIDS = {"paillier": "empty pool", "pool": "full pool", "threads": "one thread each"}
STAGES = ["distances", "bits", "neighbours", "vote"]


@dataclass
class Point:
    """One k and one size of batch, with the report that holds it."""

    group: str
    name: str
    report: Json
    run: Json

    @property
    def bits(self) -> int:
        return int(self.report["settings"]["key_bits"])

    @property
    def table(self) -> str:
        return str(self.report["table"]["file"])

    def stage(self, name: str, measure: str = "seconds") -> float:
        stages = self.run["stages"]
        return float(sum(stage[measure] for stage in stages if stage["name"] == name))


def load(folder: Path, *groups: str) -> list[Point]:
    points = []
    for group in groups:
        for path in sorted(folder.glob(f"{group}-*.json")):
            report = json.loads(path.read_text())
            points += [Point(group, path.stem, report, run) for run in report["points"]]
    return sorted(points, key=lambda p: (p.report["table"]["rows"], p.bits, p.run["k"]))


def figure(value: float) -> str:
    """Three significant digits, without an exponent."""
    return f"{value:,.0f}" if value >= 99.95 else f"{value:#.3g}"


def time(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    if seconds >= 1:
        return f"{figure(seconds)} s"
    if seconds >= 1e-3 or seconds == 0:
        return f"{figure(seconds * 1e3)} ms"
    return f"{figure(seconds * 1e6)} µs"


def size(count: float | None) -> str:
    if count is None:
        return "-"
    return f"{figure(count / 1e6)} MB" if count >= 1e5 else f"{figure(count / 1e3)} kB"


def machine_rows(folder: Path) -> Iterator[Row]:
    groups: dict[str, set[str]] = {}
    for p in load(folder, "shares", "cold", "link", "scale", "encryption", *GRIDS):
        machine = p.report["machine"]
        words = "{cpu}, {cores} cores, kernels {kernels}".format(**machine)
        build = ", DEBUG BUILD" if machine["debug_build"] else ""
        groups.setdefault(words + build, set()).add(p.group)
    for words, names in groups.items():
        yield {"Machine": words, "Groups": ", ".join(sorted(names))}


def shares_row(p: Point, folder: Path) -> Row:
    run, queries = p.run, p.run["queries"]
    row = {
        "Table": p.name.removeprefix(f"{p.group}-"),
        "k": str(run["k"]),
        "Queries": str(queries),
        "Time per query": time(run["seconds_per_query"]),
        "Traffic per query": size(run["cloud_bytes"] / queries),
        "Rounds per batch": f"{run['rounds'] / run['batches']:.0f}",
        "Traffic before": "-",
        "Speed over before": "-",
    }
    if before := run_before(p, folder):
        row["Traffic before"] = size(before["cloud_bytes"] / queries)
        row["Speed over before"] = f"{before['seconds'] / run['seconds']:.2f}"
    return row


def run_before(p: Point, folder: Path) -> Json | None:
    """The same point, timed with the programs of PPKNN_BEFORE."""
    for other in load(folder, "before"):
        same = all(other.run[key] == p.run[key] for key in ("k", "queries"))
        if same and other.name == f"before-{p.name}":
            return other.run
    return None


def link_row(p: Point, folder: Path) -> Row:
    shaped, before = p.run["shaped"], run_before(p, folder)
    gain = before and f"{before['shaped']['seconds'] / shaped['seconds']:.2f}"
    return {
        "Link": "{rtt_ms} ms, {mbit} Mbit/s".format(**p.report["settings"]["link"]),
        "Raw gRPC": size(p.report["baselines"]["grpc"]["bytes_per_second"]) + "/s",
        "Queries": str(p.run["queries"]),
        "Time": time(shaped["seconds"]),
        "Sum of its parts": time(shaped["sum_seconds"]),
        "Ratio": f"{shaped['ratio']:.2f}",
        "At half a round trip a round": f"{shaped['one_way_ratio']:.2f}",
        "Speed over before": gain or "-",
    }


def scale_row(p: Point) -> Row:
    return {
        "Rows": f"{p.report['table']['rows']:,}",
        "Table": p.name,
        "Queries": str(p.run["queries"]),
        "Upload": time(p.report["upload_seconds"]),
        "First query": time(p.run["all_seconds"][0]),
        "Later queries": time(p.run["seconds"]),
        "Traffic": size(p.run["cloud_bytes"]),
        "C1's peak memory": size(p.report["c1_peak_bytes"]),
        "C2's peak memory": size(p.report["c2_peak_bytes"]),
    }


def sealing_row(p: Point) -> Row:
    sealing = p.report["sealing"]
    return {
        "Table": p.name,
        "Upload": time(p.report["upload_seconds"]),
        "Sealing": time(sealing["seconds"]),
        "Traffic": size(sealing["cloud_bytes"]),
        "In each store": size(sealing["stored_bytes"]),
    }


def grid_columns(p: Point) -> Row:
    return {"Key bits": str(p.bits), "k": str(p.run["k"]), "Setting": GRIDS[p.group]}


def paillier_row(p: Point) -> Row:
    paper = PAPER_MINUTES.get(p.bits, {}).get(p.run["k"])
    seconds, printed = p.run["seconds"], p.run["printed_seconds_per_query"]
    return grid_columns(p) | {
        "Query": time(seconds),
        "The paper's stage 1": time(paper and 60 * paper),
        "As printed, here (estimate)": time(printed),
        "Gain on that": f"{figure(printed / seconds)}x",
        "Traffic": size(p.run["cloud_bytes"]),
        "Rounds": f"{p.run['rounds']:,}",
    }


def stages_row(p: Point) -> Row:
    stages = {
        name.title(): f"{time(p.stage(name))}, {size(p.stage(name, 'cloud_bytes'))}"
        for name in STAGES
    }
    bob = {"Bob's whole process, CPU": time(p.run["cpu_seconds"]["bob"])}
    return grid_columns(p) | stages | bob


def pool_row(p: Point) -> Row:
    pools = p.run["pools"]
    pieces = zip(("C1", "C2"), pools["pieces_before"], pools["pieces_after"])
    return grid_columns(p) | {
        "Each pool": f"{p.report['settings']['pool_mib']} MiB",
        "Filled in": time(pools["fill_seconds"]),
        **{f"{c}'s pieces": f"{old:,} before, {new:,} after" for c, old, new in pieces},
    }


def encryption_row(p: Point, folder: Path) -> Row:
    ours = p.report["baselines"]
    gmp, kernel = ours["gmp_powm_seconds"], ours["kernel_powm_seconds"]
    value, path = ours["encrypt_value_seconds"], folder / f"phe-{p.bits}.json"
    peer = "-"
    if path.exists():
        theirs = json.loads(path.read_text())["encrypt_value_seconds"]
        peer = f"{time(theirs)} ({figure(theirs / value)}x)"
    return {
        "Key bits": str(p.bits),
        "Batched power": time(kernel),
        "GMP's powm": f"{time(gmp)} ({figure(gmp / kernel)}x)",
        "Encrypting a value": time(value),
        "python-paillier": peer,
        "Encrypting Bob's query": time(ours["encrypt_query_seconds"]),
    }


def print_tables(folder: Path) -> None:
    grid = load(folder, *GRIDS)
    tables = {
        "Machines": machine_rows(folder),
        "shares": (shares_row(p, folder) for p in load(folder, "shares", "neighbours")),
        "Daemons just started": (shares_row(p, folder) for p in load(folder, "cold")),
        "Slow links": (link_row(p, folder) for p in load(folder, "link")),
        "Synthetic tables": map(scale_row, load(folder, "scale", "shards")),
        "Sealing": map(
            sealing_row, {p.name: p for p in load(folder, "shares")}.values()
        ),
        "paillier": map(paillier_row, grid),
        "paillier by stage": map(stages_row, grid),
        "Pools": map(pool_row, load(folder, "pool")),
        "One core": (encryption_row(p, folder) for p in load(folder, "encryption")),
    }
    for title, lazy_rows in tables.items():
        if rows := list(lazy_rows):
            lines = [list(rows[0]), ["---"] * len(rows[0])]
            lines += [list(row.values()) for row in rows]
            body = "\n".join(f"| {' | '.join(line)} |" for line in lines)
            print(f"## {title}\n\n{body}\n")


def plot_paillier(axes: Axes, points: list[Point]) -> None:
    for index, bits in enumerate(sorted({p.bits for p in points})):
        ours = {p.run["k"]: p.run["seconds"] for p in points if p.bits == bits}
        paper = {k: 60 * minutes for k, minutes in PAPER_MINUTES.get(bits, {}).items()}
        for who, line, style in (("the paper", paper, "s--"), ("ppknn", ours, "o-")):
            if line:
                colour, label = f"C{index}", f"{who}, {bits} bits"
                x, y = list(line), list(line.values())
                axes.plot(x, y, style, color=colour, label=label)
    axes.set(title="One paillier query on Car, each on its own hardware")
    axes.set(xlabel="k", ylabel="seconds", yscale="log", xticks=range(5, 26, 5))


def plot_stages(axes: Axes, points: list[Point]) -> None:
    names = [", ".join((f"{p.bits} bits", f"k={p.run['k']}")) for p in points]
    starts = [0.0] * len(points)
    for stage in STAGES:
        parts = [100 * p.stage(stage) / sum(map(p.stage, STAGES)) for p in points]
        axes.barh(names, parts, left=starts, label=stage)
        starts = [start + part for start, part in zip(starts, parts)]
    axes.set(title="Where a paillier query's time goes", xlabel="%", xlim=(0, 100))
    axes.invert_yaxis()


def plot_scale(axes: Axes, points: list[Point]) -> None:
    rows = [p.report["table"]["rows"] for p in points]
    axes.loglog(
        rows, [p.report["upload_seconds"] for p in points], "s-", label="upload"
    )
    axes.loglog(rows, [p.run["seconds"] for p in points], "o-", label="one query")
    axes.set(title="shares on synthetic tables", xlabel="rows", ylabel="seconds")
    axes.set_xticks(rows, [f"{count:,}" for count in rows])
    axes.xaxis.set_minor_formatter(NullFormatter())


def plot_index(picture: Figure, reports: list[Json]) -> None:
    """Each table's line ends in its exact scan."""
    measures = [
        ("seconds", 1, "seconds"),
        ("cloud_bytes", 1e6, "MB between the clouds"),
    ]
    for axes, (key, unit, label) in zip(picture.subplots(1, 2), measures, strict=True):
        for report in reports:
            points = [*report["points"], {"recall": 1, **report["exact"]}]
            recalls = [point["recall"] for point in points]
            name = report["table"].removesuffix("-train.parquet")
            axes.semilogy(
                recalls,
                [point["alone"][key] / unit for point in points],
                "o-",
                label=name,
            )
        axes.set(xlabel="recall of the ten nearest rows", ylabel=f"{label}, one query")
        axes.spines[["top", "right"]].set_visible(False)
    picture.axes[0].legend(frameon=False)


def save_plots(folder: Path) -> None:
    # A fixed salt and no date, so that the same results give the same files.
    matplotlib.rcParams["svg.hashsalt"] = "ppknn"
    matplotlib.rcParams["svg.fonttype"] = "none"
    for name, group, plot in (
        ("paillier", "paillier", plot_paillier),
        ("stages", "paillier", plot_stages),
        ("scale", "scale", plot_scale),
    ):
        if points := load(folder, group):
            picture = Figure(figsize=(7.5, 3.8), layout="constrained")
            axes = picture.subplots()
            plot(axes, points)
            axes.spines[["top", "right"]].set_visible(False)
            picture.legend(loc="outside right center", frameon=False)
            picture.savefig(folder / f"{name}.svg", metadata={"Date": None})
    if files := sorted(folder.glob("index-*.json")):
        picture = Figure(figsize=(7.5, 3.4), layout="constrained")
        plot_index(picture, [json.loads(file.read_text()) for file in files])
        picture.savefig(folder / "index.svg", metadata={"Date": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="such as docs/benchmarks")
    folder = parser.parse_args().folder
    if not any(folder.glob("*.json")):
        parser.error(f"{folder} has no results; run scripts/benchmarks.sh first")
    print_tables(folder)
    save_plots(folder)


if __name__ == "__main__":
    main()
