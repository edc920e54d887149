"""Finds or starts the clouds on this machine, which a process shares with its workers.

joblib's and multiprocessing's workers inherit their parent's random `authkey`. A file named after
it tells them all where the clouds are, so what a worker fits can be asked by any of them.
"""

import fcntl
import hashlib
import json
import multiprocessing
import os
import subprocess
import tempfile

from . import _programs
from ._analyst import Analyst
from ._errors import PrivacyWarning, UnavailableError, warn
from ._owner import Owner

_IMPORTER = os.getpid()
_has_warned = False


def parties() -> tuple[Owner, Analyst]:
    parent = multiprocessing.parent_process()
    secret = multiprocessing.current_process().authkey
    name = hashlib.sha256(b"ppknn loopback" + secret).hexdigest()[:32]
    path = os.path.join(tempfile.gettempdir(), f"ppknn-{name}.json")
    with open(path, "a+", opener=_open_own) as board:
        fcntl.flock(board, fcntl.LOCK_EX)
        try:
            board.seek(0)
            configs = json.loads(board.read() or "[]")
            is_first = not (configs and os.path.exists(configs[0]))
            if is_first:
                configs = _start(parent and parent.pid or _IMPORTER, path)
                board.truncate(0)
                board.write(json.dumps(configs))
                board.flush()
        finally:
            # Closing would not unlock it while a fork holds a copy.
            fcntl.flock(board, fcntl.LOCK_UN)
    if is_first or parent is None:
        _warn_once()
    return Owner(configs[0]), Analyst(configs[1])


def _open_own(path: str, flags: int) -> int:
    """Another user's file could send the table to that user's clouds."""
    descriptor = os.open(path, flags | os.O_NOFOLLOW, 0o600)
    if os.fstat(descriptor).st_uid != os.geteuid():
        os.close(descriptor)
        raise UnavailableError(f"{path} belongs to another user; set TMPDIR to a folder of yours")
    return descriptor


def _start(user: int, notice_board: str) -> list[str]:
    keeper = subprocess.Popen(
        [*_programs.command_for("_keeper", "keep_clouds"), str(user), notice_board],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        # Ctrl-C stops a call, not the clouds.
        start_new_session=True,
    )
    # It is meant to outlive this process, so Popen must not warn that it still runs.
    keeper.returncode = 0
    assert keeper.stdout
    with keeper.stdout:
        reply = json.loads(keeper.stdout.readline() or '"their process ended at once"')
    if not isinstance(reply, list):
        raise UnavailableError(f"cannot start the clouds on this machine: {reply}")
    return reply


def _warn_once() -> None:
    global _has_warned
    if not _has_warned:
        text = (
            "both clouds run on this machine, under a short key, which gives no privacy; for "
            "that, pass the owner and the analyst of a deployment with two providers"
        )
        warn(PrivacyWarning(text, kind="disclosure"))
        _has_warned = True
