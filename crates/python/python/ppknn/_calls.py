"""What surrounds each call into the extension: its errors, its notices and its progress bar."""

import sys
import time
from types import TracebackType
from typing import Any, Self

from . import _errors, _native

_ERRORS: dict[str, type[_errors.Error]] = {
    "invalid": _errors.InputError,
    "not found": _errors.NotFoundError,
    "denied": _errors.DeniedError,
    "unavailable": _errors.UnavailableError,
    "integrity": _errors.IntegrityError,
}
QUIET_SECONDS = 1.5


class Call:
    """A context for one call, and its listener. Notices of the kinds in `unsaid` are dropped."""

    def __init__(self, *, for_estimator: bool = False, unsaid: tuple[str, ...] = ()) -> None:
        # The extension advises only arguments that the caller takes.
        self.for_estimator = for_estimator
        self._unsaid = unsaid
        self._started = time.monotonic()
        self._bar: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if self._bar is not None:
            self._bar.close()
        if isinstance(error, _native.Failure):
            sort, message = error.args
            raise _ERRORS.get(sort, _errors.Error)(message) from None

    def notice(self, kind: str, text: str) -> None:
        if kind not in self._unsaid:
            _errors.warn(_errors.Notice(text, kind=kind))

    def progress(self, stage: str, done: float) -> None:
        if self._bar is None:
            if time.monotonic() - self._started < QUIET_SECONDS or not _is_watched():
                return
            from tqdm import tqdm

            layout = "{desc} {percentage:3.0f}%|{bar}|"
            self._bar = tqdm(total=1, leave=False, miniters=0, bar_format=layout)
        # A cloud names some stages, and must not steer the terminal.
        self._bar.desc = "".join(filter(str.isprintable, stage))
        self._bar.update(done - self._bar.n)


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
