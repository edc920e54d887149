"""Signals, threads, event loops, workers, and the end of the clouds on loopback."""

import asyncio
import doctest
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import ppknn
from ppknn import KNeighborsClassifier, _calls


def test_another_thread_runs_and_ctrl_c_stops_a_long_call(monkeypatch, capsys):
    X = np.random.default_rng(0).normal(size=(40, 2))
    model = KNeighborsClassifier(1).fit(X, np.arange(40) % 2)
    shares, is_busy, progress = [], threading.Event(), _calls.Call.progress

    def watch(call, stage, done):
        progress(call, stage, done)
        shares.append(done)
        is_busy.set()

    def interrupt():
        is_busy.wait()
        os.kill(os.getpid(), signal.SIGINT)

    with monkeypatch.context() as patch:
        patch.setattr(_calls.Call, "progress", watch)
        patch.setattr(_calls, "QUIET_SECONDS", 0)
        patch.setattr(sys.stderr, "isatty", lambda: True)
        # A test that runs in the background inherits an ignored SIGINT.
        before = signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Thread(target=interrupt, daemon=True).start()
        with pytest.raises(KeyboardInterrupt):
            model.predict(np.tile(X, (500, 1)))
        signal.signal(signal.SIGINT, before)
    assert max(shares) < 1
    assert "%|" in capsys.readouterr().err
    assert model.predict(X[:2]).tolist() == [0, 1]


def test_calls_work_inside_a_running_loop_and_from_threads(blobs):
    X, y, _ = blobs

    async def cell():
        return KNeighborsClassifier(1).fit(X, y)

    model = asyncio.run(cell())
    with ThreadPoolExecutor(3) as threads:
        assert_array_equal(np.concatenate(list(threads.map(model.predict, np.split(X, 3)))), y)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("backend", ["loky", "multiprocessing"])
def test_what_a_worker_fits_its_parent_can_ask(blobs, backend):
    X, y, _ = blobs
    own = KNeighborsClassifier(1).fit(X, y)
    jobs = [joblib.delayed(KNeighborsClassifier(1).fit)(X, y + shift) for shift in range(2)]
    for shift, model in enumerate(joblib.Parallel(2, backend=backend, timeout=120)(jobs)):
        assert_array_equal(model.predict(X[:3]), y[:3] + shift)
        assert model._asker == own._asker


def test_the_clouds_warn_once_and_end_with_a_process_that_is_killed(tmp_path):
    script = """if True:
        import os, pickle, sys, ppknn
        for _ in range(2):
            model = ppknn.KNeighborsClassifier(1).fit([[0], [1]], [0, 1])
        sys.stdout.buffer.write(pickle.dumps(model))
        sys.stdout.flush()
        os.kill(os.getpid(), 9)
    """
    ran = subprocess.run(
        [sys.executable, "-W", "always", "-c", script],
        env={**os.environ, "TMPDIR": str(tmp_path)},
        capture_output=True,
        check=False,
    )
    assert ran.stderr.count(b"PrivacyWarning") == 1
    model = pickle.loads(ran.stdout)
    assert Path(model._asker[1]._config).is_relative_to(tmp_path)
    for _ in range(600):
        if any(tmp_path.iterdir()):
            time.sleep(0.1)
    assert list(tmp_path.iterdir()) == []
    with pytest.raises(ppknn.NotFoundError, match="ended with their process"):
        model.predict([[0]])


@pytest.mark.parametrize("program", ["ppknn", "c1-server", "c2-server", "alice-cli", "bob-cli"])
def test_each_program_has_its_version_and_its_exit_status(run, program):
    assert run(program, "--version").stdout == f"{program} {ppknn.__version__}\n"
    assert run(program, "--no-such-flag").returncode == 2


@pytest.mark.parametrize("name", ["KNeighborsClassifier", "KNeighborsRegressor"])
def test_the_docstrings_examples_are_right(name):
    outcome = doctest.testmod(sys.modules[getattr(ppknn, name).__module__])
    assert (outcome.failed, outcome.attempted) == (0, 2)
