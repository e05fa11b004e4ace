"""One driver a store."""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..data import InputError
from ._layout import LOCK


@contextmanager
def driver_lock(root: Path) -> Iterator[None]:
    with (root / LOCK).open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{root} is in use by another driver. Wait for it to end.") from None
        yield


def is_driven(root: Path) -> bool:
    """Whether a live driver holds the store."""
    try:
        with (root / LOCK).open() as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    except FileNotFoundError:
        pass
    return False
