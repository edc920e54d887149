"""The package's errors and warnings."""

import os
import sys
import warnings
from types import FrameType


class Error(Exception):
    """The base of ppknn's errors. Raised as it is, it means a bug or a misbehaving cloud."""


class InputError(Error, ValueError):
    """The data, an argument or the configuration is wrong."""


class NotFoundError(Error, LookupError):
    """There is no such dataset, or it is no longer the one that was fitted or opened."""


class DeniedError(Error, PermissionError):
    """The certificate or one of the owner's rules does not allow this."""


class UnavailableError(Error, ConnectionError):
    """A cloud is busy or out of reach, even after retries. A later call may work."""


class IntegrityError(Error):
    """Stored data or an answer is damaged, or a mirror gave another answer."""


class InputTypeError(InputError, TypeError):
    """An `InputError` for which scikit-learn would raise a `TypeError`."""


class Notice(UserWarning):
    """A choice that was made in reading the data, or a doubt that does not stop the call.

    Attributes
    ----------
    kind : {"input", "label", "precision", "rounding", "disclosure", "deployment"}
        What it is about.
    """

    def __init__(self, *args: object, kind: str = "input") -> None:
        super().__init__(*args)
        self.kind = kind


class PrivacyWarning(Notice):
    """Both clouds run on this machine, so nothing is hidden from it."""


def warn(notice: Notice) -> None:
    """Warn at the line that called into this package."""
    package = os.path.dirname(__file__)
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and os.path.dirname(frame.f_code.co_filename) == package:
        frame, level = frame.f_back, level + 1
    warnings.warn(notice, stacklevel=level)
