"""The status file that a driver keeps, and what it tells a user."""

import contextlib
import dataclasses
import os
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from ..data import RunError
from ._files import read_header, write_record
from ._layout import MANIFEST, STATUS
from ._lock import is_driven
from ._origin import read_origin
from ._progress import Progress


@dataclass(frozen=True)
class Status:
    """A campaign's state, and its progress when last recorded."""

    state: Literal["queued", "running", "interrupted", "failed", "complete"]
    runs_done: int = 0  # in all stages
    stage: str | None = None
    stage_runs: int = 0
    accepted: int = 0
    share_done: float = 0.0
    seconds_left: float | None = None
    note: str = ""


class StatusFile:
    """Records progress about once a second, and why the driver failed if it did."""

    def __init__(self, root: Path) -> None:
        self._path = root / STATUS
        self._latest: dict[str, Any] = (read_header(self._path) or {}) | {"failure": None}
        self._written = 0.0

    def __call__(self, progress: Progress) -> None:
        self._latest |= dataclasses.asdict(progress)
        if time.monotonic() - self._written > 1:
            self.write()

    def write(self, failure: str | None = None) -> None:
        self._written = time.monotonic()
        with contextlib.suppress(RunError):  # a full disk is for the results to report
            write_record(self._path, self._latest | {"failure": failure}, sync=False)


def campaign_status(store: str | os.PathLike[str]) -> Status:
    """How far the campaign in `store` has got. Safe to call while it runs."""
    root = Path(store)
    read_origin(root)
    driven = is_driven(root)
    recorded = read_header(root / STATUS) or {}
    failure = recorded.pop("failure", None)
    if driven:
        return Status("running", **recorded)
    recorded |= {"seconds_left": None, "note": ""}
    if manifest := read_header(root / MANIFEST):
        failure = manifest["failure"]
        if not failure:
            return Status("complete", **recorded)
    if failure:
        return Status("failed", **recorded | {"note": failure})
    return Status("interrupted", **recorded)
