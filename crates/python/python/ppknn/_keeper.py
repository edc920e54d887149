"""The process that runs both clouds on loopback, and clears them away when their user has gone."""

import contextlib
import json
import os
import signal
import sys
import time

from . import _native, _programs

_POLL_SECONDS = 0.2


def keep_clouds() -> None:
    """The arguments are the process to outlive, and a file to remove after it.

    It prints one line of JSON: the owner's and the analyst's configurations, or why there are none.
    """
    user, notice_board = int(sys.argv[1]), sys.argv[2]
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    with contextlib.ExitStack() as cleanup:
        try:
            clouds = _native.Loopback(_programs.tethered_command())
        except _native.Failure as failure:
            print(json.dumps(failure.args[1]))
            return
        cleanup.callback(clouds.close)
        cleanup.callback(_remove, notice_board)
        print(json.dumps(clouds.configs()), flush=True)
        with contextlib.suppress(ProcessLookupError, PermissionError):
            while True:
                os.kill(user, 0)
                time.sleep(_POLL_SECONDS)


def _remove(path: str) -> None:
    with contextlib.suppress(FileNotFoundError):
        os.remove(path)
