"""Read a finished campaign's estimates."""

import os
from pathlib import Path

import xarray as xr

from ._manifest import require_complete
from ._store import open_group, root_attributes


def open_summary(store: str | os.PathLike[str]) -> xr.Dataset:
    """Each output's 5th, 50th and 95th centile by year, from a store verified to be whole.

    The attributes give the campaign's `name`, `notes` and `warnings`, and the number of `runs`
    behind the ranges. Raises RunError for an unfinished or damaged store.
    """
    root = Path(store)
    require_complete(root)
    attrs = root_attributes(root)
    about = {key: attrs["campaign"][key] for key in ("name", "notes")}
    return open_group(root, "summary").load().assign_attrs(about, warnings=attrs["warnings"])
