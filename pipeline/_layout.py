"""Where hivcal keeps its own records in a store, beside the groups that xarray reads."""

import shlex
from pathlib import Path

FORMAT_VERSION = 1

PRIVATE = "_hivcal"
ORIGIN = f"{PRIVATE}/origin"  # the root attributes again, so that either copy mends the other
SOURCE = f"{PRIVATE}/source"  # which file the campaign came from
PROBE = f"{PRIVATE}/probe"  # a digest of one run of the model
BATCHES = f"{PRIVATE}/batches"
MANIFEST = f"{PRIVATE}/manifest"  # written last: every file of a finished store
STATUS = f"{PRIVATE}/status"
LOCK = f"{PRIVATE}/lock"
CLUSTER = f"{PRIVATE}/cluster"  # logs, credentials and job ids


def resume_command(root: Path) -> str:
    """The command to show a user, with the store's path as short as their folder allows."""
    here = Path.cwd()
    shown = root.relative_to(here) if here in root.parents else root
    return f"hivcal resume {shlex.quote(str(shown))}"
