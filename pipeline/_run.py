"""Start a campaign, or go on with one."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from ..cluster_profiles import Profile, load_profile
from ..data import InputError
from . import _three_stage
from ._campaign import Campaign, as_plain
from ._driver import Driver
from ._files import file_checksum, write_record
from ._layout import CLUSTER, MANIFEST, ORIGIN, PROBE
from ._loading import CampaignSource, load_with_warnings
from ._lock import driver_lock
from ._manifest import is_complete, seal
from ._origin import campaign_to_resume, check_model, check_vacant, create_store, read_origin
from ._problem import Problem
from ._progress import Progress, Tracker, log
from ._results import OutOfReachError, Results
from ._status import StatusFile
from ._summary import open_summary
from ._workers import Workers

PathLike = str | os.PathLike[str]


def run_campaign(
    campaign: CampaignSource,
    store: PathLike,
    *,
    profile: PathLike = "local",
    workers: int | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    batch_size: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> xr.Dataset:
    """Calibrate `campaign` into the new folder `store`, and return the plausibility ranges.

    `campaign` and `overrides` are as for `load_campaign`. `profile`, `workers` and `batch_size`
    say where and how the runs are done, and never change the result. Raises InputError before
    any work, or RunError if the campaign cannot finish; the store can then be resumed.
    """
    root = Path(store).absolute()
    cluster = load_profile(profile, workers)
    if batch_size is not None and batch_size < 1:
        raise InputError(f"The batch size must be 1 or more, not {batch_size}.")
    loaded = begin(campaign, root, seed, overrides)
    drive(root, loaded, cluster, batch_size, progress)
    return open_summary(root)


def resume_campaign(
    store: PathLike,
    *,
    profile: PathLike = "local",
    workers: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    as_stored: bool = False,
    progress: Callable[[Progress], None] | None = None,
) -> xr.Dataset:
    """Verify `store`, do only what is missing or damaged, and return the plausibility ranges.

    `overrides` may raise `stage2.max_runs`. If the campaign's files are still there and have
    changed in any other way the resume is refused, unless `as_stored` says to ignore them.
    """
    root = Path(store).absolute()
    cluster = load_profile(profile, workers)
    drive(root, campaign_to_resume(root, overrides, as_stored), cluster, None, progress)
    return open_summary(root)


def begin(
    source: CampaignSource, root: Path, seed: int | None, overrides: Mapping[str, Any] | None
) -> Campaign:
    """Validate a campaign and create its store."""
    overrides = dict(overrides or {}) | ({} if seed is None else {"seed": seed})
    campaign, warnings = load_with_warnings(source, overrides)
    check_vacant(root)
    for warning in warnings:
        log.warning(warning)
    create_store(root, campaign, source, overrides, warnings)
    return campaign


def drive(
    root: Path,
    campaign: Campaign,
    profile: Profile,
    batch_size: int | None,
    progress: Callable[[Progress], None] | None,
) -> None:
    """Take a store from wherever it is to complete."""
    with driver_lock(root):
        if is_complete(root):
            return
        problem = Problem(campaign)
        # This also compiles the model, once, before any worker wants it.
        probe = check_model(root, problem)
        status = StatusFile(root)
        status.write()
        try:
            _calibrate(root, problem, probe, profile, batch_size, Tracker(status, progress))
        except Exception as error:
            status.write(failure=str(error))
            raise
        except BaseException:
            status.write()
            raise
        status.write()


def _calibrate(
    root: Path,
    problem: Problem,
    probe: str,
    profile: Profile,
    batch_size: int | None,
    tracker: Tracker,
) -> None:
    origin = read_origin(root) | {"campaign": as_plain(problem.campaign)}
    (root / MANIFEST).unlink(missing_ok=True)
    write_record(root / ORIGIN, origin)
    write_record(root / PROBE, probe)
    results = Results(root, problem)
    results.writer.group("", origin)
    results.add_observed()
    failure = None
    with Workers(profile, root / CLUSTER) as workers:
        driver = Driver(root, problem, probe, workers, tracker, batch_size)
        try:
            _three_stage.calibrate(driver, results)
        except OutOfReachError as error:
            failure = error
    # Only now, with the workers gone, can nothing more be written.
    warnings = list(dict.fromkeys(origin["warnings"] + results.warnings))
    results.writer.consolidate(origin | {"warnings": warnings})
    records = {name: str(file_checksum(root / name)) for name in (ORIGIN, PROBE)}
    seal(root, records | driver.checksums | results.writer.checksums, str(failure or ""))
    if failure:
        raise failure
