"""Campaigns: load one, run or resume it, and read its results."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._campaign import Campaign
    from ._loading import load_campaign
    from ._progress import Progress
    from ._run import resume_campaign, run_campaign
    from ._single_run import Run, replay, simulate
    from ._status import Status, campaign_status
    from ._summary import open_summary

# Imported on first use: a worker needs none of these, and would start a second later with them.
_HOMES = {
    "Campaign": "_campaign",
    "Progress": "_progress",
    "Run": "_single_run",
    "Status": "_status",
    "campaign_status": "_status",
    "load_campaign": "_loading",
    "open_summary": "_summary",
    "replay": "_single_run",
    "resume_campaign": "_run",
    "run_campaign": "_run",
    "simulate": "_single_run",
}

__all__ = [
    "Campaign",
    "Progress",
    "Run",
    "Status",
    "campaign_status",
    "load_campaign",
    "open_summary",
    "replay",
    "resume_campaign",
    "run_campaign",
    "simulate",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
