"""The five programs, as the package's entry points."""

import os
import signal
import sys
import threading
from typing import NoReturn

from . import _native


def ppknn() -> NoReturn:
    _run("ppknn", sys.argv)


def c1_server() -> NoReturn:
    _run("c1-server", sys.argv)


def c2_server() -> NoReturn:
    _run("c2-server", sys.argv)


def alice_cli() -> NoReturn:
    _run("alice-cli", sys.argv)


def bob_cli() -> NoReturn:
    _run("bob-cli", sys.argv)


def run_tethered() -> NoReturn:
    """Run the program that the first argument names, until standard input closes."""

    def end_with_parent() -> None:
        os.read(0, 1)
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()
    _run(sys.argv[1], sys.argv[1:])


def tethered_command() -> list[str]:
    return command_for("_programs", "run_tethered")


def command_for(module: str, function: str) -> list[str]:
    """A command that calls a function of this very package, whatever lies in the current folder."""
    packages = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    code = (
        f"import sys; sys.path.append({packages!r}); "
        f"from ppknn.{module} import {function}; {function}()"
    )
    return [sys.executable, "-I", "-S", "-c", code]


def _run(name: str, arguments: list[str]) -> NoReturn:
    # Python's own handler would only take a note of Ctrl-C, for when the program returns.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.run_program(name, arguments, tethered_command()))
