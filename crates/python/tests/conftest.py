import contextlib
import json
import os
import subprocess
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import ppknn
from ppknn import _programs


def command(program, *arguments):
    function = program.replace("-", "_")
    return [*_programs.command_for("_programs", function), *map(str, arguments)]


@pytest.fixture(scope="session")
def run():
    """Runs one of the five programs through its entry point."""
    return lambda *line: subprocess.run(command(*line), capture_output=True, text=True, check=False)


@contextlib.contextmanager
def daemon(folder, settings):
    """Yields the address that it listens on."""
    config, log = folder / "config.toml", folder / "log"
    config.write_text(f'{settings}listen = "127.0.0.1:0"\nlog.format = "json"\n')
    line = command(f"{folder.name}-server", "--config", config)
    with log.open("w") as output, subprocess.Popen(line, stderr=output) as process:
        try:
            while '"address"' not in log.read_text():
                assert process.poll() is None, log.read_text()
                time.sleep(0.02)
            lines = [line for line in log.read_text().splitlines() if '"address"' in line]
            yield json.loads(lines[0])["address"]
        finally:
            process.kill()


@pytest.fixture(scope="session")
def site(tmp_path_factory, run):
    """A deployment as an operator makes it. Only bob is in the owner's configuration."""
    folder = tmp_path_factory.mktemp("site")
    assert run("ppknn", "init", folder).returncode == 0
    assert run("ppknn", "enroll", folder, "carol", "--role", "analyst").returncode == 0
    with daemon(folder / "c2", "") as c2, daemon(folder / "c1", f'c2 = "{c2}"\n') as c1:
        for party, more in [("alice", 'analysts = ["bob"]\n'), ("bob", ""), ("carol", "")]:
            (folder / party / "config.toml").write_text(f'c1 = "{c1}"\nc2 = "{c2}"\n{more}')
        yield SimpleNamespace(
            folder=folder,
            owner=ppknn.Owner(folder / "alice"),
            analyst=ppknn.Analyst(folder / "bob"),
            both={"owner": str(folder / "alice"), "analyst": folder / "bob"},
        )


@pytest.fixture
def name(request):
    """A dataset's name of this test's own."""
    return request.node.originalname[:64]


@pytest.fixture
def blobs():
    """Synthetic rows of three classes, their labels, and queries."""
    rng = np.random.default_rng(7)
    y = np.arange(60) % 3
    return rng.normal(size=(60, 4)) + y[:, None], y, rng.normal(size=(12, 4)) + 1


@pytest.fixture
def public_table():
    def find(file):
        if "PPKNN_TEST_DATA" not in os.environ:
            pytest.skip(f"{file} is a public table; set PPKNN_TEST_DATA to its folder")
        return Path(os.environ["PPKNN_TEST_DATA"], file)

    return find
