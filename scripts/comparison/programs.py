"""Asks ppknn: a running deployment, or else `ppknn plain`."""

import json
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

K = 5
DATASET = "compare-sklearn"


@dataclass(frozen=True)
class Programs:
    folder: Path
    deployment: Path | None
    scratch: Path

    @contextmanager
    def dataset(self, table: Path, flags: list[str]) -> Iterator["Dataset"]:
        if self.deployment:
            rules = ["--protocol", "shares", "--allow-neighbours"]
            self.client("alice", "upload", table, "--dataset", DATASET, *rules, *flags)
        try:
            yield Dataset(self, table, flags)
        finally:
            if self.deployment:
                self.client("alice", "delete", DATASET)

    def client(self, party: str, *arguments: str | Path) -> str:
        config = f"{self.deployment}/{party}/config.toml"
        return run(self.folder / f"{party}-cli", "--config", config, *arguments)


@dataclass(frozen=True)
class Dataset:
    programs: Programs
    table: Path
    flags: list[str]

    def labels(self, queries: Path, weights: str) -> list[Any]:
        flags = ["--weights", weights]
        return [
            each["label"] for each in self.ask(queries, ["classify", *flags], flags)
        ]

    def neighbours(self, queries: Path) -> list[set[int]]:
        """Each query's rows, counted from 0."""
        answers = self.ask(queries, ["neighbours"], ["--neighbours"])
        return [{near["row"] - 1 for near in each["neighbours"]} for each in answers]

    def last_stats(self) -> dict[str, Any] | None:
        """What the clouds spent on the last call."""
        path = self.programs.scratch / "stats.json"
        return json.loads(path.read_text()) if self.programs.deployment else None

    def ask(self, queries: Path, for_bob: list[str], for_plain: list[str]) -> Any:
        programs, asked = (
            self.programs,
            [str(queries), "-k", str(K), "--format", "json"],
        )
        if programs.deployment:
            where = [
                "--dataset",
                DATASET,
                "--stats",
                str(programs.scratch / "stats.json"),
            ]
            return json.loads(programs.client("bob", *for_bob, *asked, *where))
        ppknn = programs.folder / "ppknn"
        return json.loads(
            run(ppknn, "plain", self.table, *asked, *for_plain, *self.flags)
        )


def run(*command: str | Path) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        sys.exit(f"{command[0]} failed:\n{done.stderr}")
    return done.stdout
