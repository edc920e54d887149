"""Deletes the datasets that `fit` named itself, once no estimator can reach them."""

import atexit
import contextlib
import os
import weakref

from ._errors import Error, NotFoundError, Notice, warn
from ._owner import Owner

# The process that made each one, its owner and its name.
_Held = tuple[int, Owner, str]
_abandoned: list[_Held] = []
_leases: "weakref.WeakSet[Lease]" = weakref.WeakSet()


class Lease:
    """The dataset lasts as long as this does, unless it is kept."""

    def __init__(self, owner: Owner, dataset: str) -> None:
        # The collector may run anywhere, so it only takes a note, and `sweep` asks the clouds.
        self._abandon = weakref.finalize(self, _abandoned.append, (os.getpid(), owner, dataset))
        self._abandon.atexit = False
        _leases.add(self)

    def keep(self) -> None:
        self._abandon.detach()

    def end(self) -> None:
        self._abandon()


def sweep() -> None:
    with contextlib.suppress(IndexError):
        while True:
            _delete(*_abandoned.pop())


def _delete(maker: int, owner: Owner, dataset: str) -> None:
    # A fork inherits its parent's leases, but not the right to end them.
    # Clouds on loopback take their configurations with them.
    if maker != os.getpid() or not os.path.exists(owner._config):
        return
    try:
        owner.delete(dataset)
    except NotFoundError:
        pass
    except Error as error:
        text = f'the temporary dataset "{dataset}" may still be stored; delete it later ({error})'
        warn(Notice(text, kind="deployment"))


@atexit.register
def _end_all() -> None:
    for lease in list(_leases):
        lease.end()
    sweep()
