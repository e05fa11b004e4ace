"""Creating a store, and checking that its campaign and model are still the ones it began with."""

import contextlib
import json
import platform
import shutil
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..data import InputError, RunError
from ..data._settings import validate
from ._campaign import (
    SYNTHESIS_LIKE,
    Campaign,
    Populations,
    as_plain,
    budgets,
    differences,
    fingerprint,
    without_budget,
)
from ._files import PARTIAL, partial_name, read_header, write_record
from ._layout import (
    FORMAT_VERSION,
    ORIGIN,
    PRIVATE,
    PROBE,
    SOURCE,
    population_stores,
    resume_command,
)
from ._loading import CampaignSource, anchored, campaign_file, load_campaign
from ._problem import Problem
from ._store import METADATA, root_attributes

_PACKAGES = (
    "hivcal",
    "numpy",
    "numba",
    "llvmlite",
    "scipy",
    "dask",
    "distributed",
    "zarr",
    "xarray",
)


def check_vacant(root: Path) -> None:
    if (root / PRIVATE).exists():
        raise InputError(
            f"{root} already holds a campaign, and a store is never overwritten. Choose another "
            f"store, or go on with this one: {resume_command(root)}"
        )
    if root.exists() and (
        not root.is_dir() or any(not path.name.endswith(PARTIAL) for path in root.iterdir())
    ):
        raise InputError(f"{root} exists and is not an empty folder. Choose another store.")


def new_origin(campaign: Campaign | Populations, warnings: list[str]) -> dict[str, Any]:
    """A store's root attributes."""
    parts = [campaign] if isinstance(campaign, Campaign) else list(campaign.populations.values())
    return {
        "format_version": FORMAT_VERSION,
        **campaign_attributes(campaign),
        "model": Problem(parts[0]).identity,
        "versions": {"python": platform.python_version()} | {p: version(p) for p in _PACKAGES},
        "cpu": _cpu(),
        "warnings": warnings,
    }


def campaign_attributes(campaign: Campaign | Populations) -> dict[str, Any]:
    plain = as_plain(campaign)
    return {"campaign": plain, "fingerprint": fingerprint(plain)}


def create_store(
    root: Path,
    campaign: Campaign | Populations,
    source: CampaignSource,
    overrides: Mapping[str, Any] | None,
    warnings: list[str],
) -> None:
    """Make the store in one rename, so that it is either absent or can be resumed."""
    origin = new_origin(campaign, warnings)
    try:
        check_vacant(root)
        target = root / PRIVATE if root.exists() else root
        draft = partial_name(target)
        (private := draft if root.exists() else draft / PRIVATE).mkdir(parents=True)
    except OSError as error:
        raise InputError(f"Cannot create {root}: {error.strerror}. Choose another store.") from None
    try:
        write_record(private / Path(ORIGIN).name, origin)
        if not isinstance(source, Campaign | Populations) and Path(source).is_file():
            where = {"file": str(campaign_file(source).absolute()), "set": anchored(overrides)}
            write_record(private / Path(SOURCE).name, json.loads(json.dumps(where, default=_plain)))
        draft.rename(target)
    except OSError as error:
        check_vacant(root)  # another driver may have got there first
        raise RunError(f"Cannot create {root}: {error.strerror}.") from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _plain(value: Any) -> Any:
    """An override given as a prior or a NumPy number."""
    return value.model_dump() if hasattr(value, "model_dump") else value.tolist()


def _cpu() -> str:
    with contextlib.suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def read_origin(root: Path) -> dict[str, Any]:
    """The root attributes that the store began with."""
    origin = read_header(root / ORIGIN) or root_attributes(root)
    if "fingerprint" not in origin:
        if (root / PRIVATE).is_dir():
            raise RunError(f"{root}: the record of its campaign is damaged; run it afresh.")
        problem = "is not a hivcal store" if root.exists() else "does not exist"
        raise InputError(f"{root} {problem}. Give the folder that you gave to --store.")
    if origin["format_version"] > FORMAT_VERSION:
        raise InputError(f"{root} was written by a newer hivcal; upgrade to read it.")
    return origin


def stored_campaign(root: Path) -> Campaign | Populations:
    origin = read_origin(root)
    kind = Populations if "populations" in origin["campaign"] else Campaign
    campaign: Any = validate(kind, origin["campaign"], f"the campaign in {root}")
    if fingerprint(origin["campaign"]) != origin["fingerprint"]:
        raise RunError(f"{root}: the record of its campaign is damaged; run it afresh.")
    return campaign


def stored_single(root: Path) -> Campaign:
    """As `stored_campaign`, for work that makes sense for one population only."""
    campaign = stored_campaign(root)
    if isinstance(campaign, Populations):
        stores = population_stores(root, campaign.populations).values()
        raise InputError(
            f"{root} holds several populations. Give one of: {', '.join(map(str, stores))}"
        )
    return campaign


def campaign_to_resume(
    root: Path, overrides: Mapping[str, Any] | None, as_stored: bool
) -> Campaign | Populations:
    """The stored campaign, with any raised budget. Every other change is refused."""
    stored = stored_campaign(root)
    if "population" in read_origin(root):
        raise InputError(f"{root} is part of a larger campaign: {resume_command(root.parents[1])}")
    edited = root_attributes(root).get("campaign")
    if isinstance(edited, dict):
        mend = f"Delete {root / METADATA} to have it restored."
        _refuse_changes(root, read_origin(root)["campaign"], edited, "its root attributes", mend)
    most = budgets(stored)
    source = read_header(root / SOURCE)
    if source and not as_stored and Path(source["file"]).is_file():
        mend = "To finish the campaign as it was, add --as-stored."
        try:
            current = load_campaign(source["file"], source["set"])
        except InputError as error:
            raise InputError(f"The campaign's files no longer load: {error}\n{mend}") from None
        _refuse_changes(root, as_plain(stored), as_plain(current), source["file"], mend)
        most = {key: max(runs, most[key]) for key, runs in budgets(current).items()}
    campaign = load_campaign(stored, most | dict(overrides or {}))
    mend = "Only a max_runs can change on a resume."
    _refuse_changes(root, as_plain(stored), as_plain(campaign), "the settings", mend)
    for key, runs in budgets(stored).items():
        if budgets(campaign)[key] < runs:
            raise InputError(f"{key} is {runs:,}; it can only be raised.")
    return campaign


def _refuse_changes(
    root: Path, old: dict[str, Any], new: dict[str, Any], where: str, mend: str
) -> None:
    if changes := list(differences(without_budget(old), without_budget(new))):
        shown = changes[:10] + [f"and {len(changes) - 10} more"] * (len(changes) > 10)
        raise InputError(
            f"The inputs of {root} have changed, in {where}:\n  " + "\n  ".join(shown) + "\n"
            f"Runs of different campaigns cannot be mixed. {mend} "
            "To use the changes, run into a new store."
        )


def check_model(root: Path, origin: Mapping[str, Any], problem: Problem) -> str:
    """Refuse a model that would not repeat the store's runs. Returns its probe."""
    probe, recorded = problem.probe(), read_header(root / PROBE)
    if problem.campaign.model != SYNTHESIS_LIKE and problem.probe() != probe:
        raise InputError(
            f"model: {problem.campaign.model} gives different results for the same parameters and "
            "seed. Draw all its random numbers from the seed, and keep no state between runs."
        )
    if problem.identity != origin["model"]:
        change = f"it was {origin['model']}, and is now {problem.identity}"
    elif recorded not in (None, probe):
        change = "it gives other results for the same parameters and seed"
    else:
        return probe
    upgrades = "; ".join(
        f"{package} was {old}, is now {version(package)}"
        for package, old in origin["versions"].items()
        if package in _PACKAGES and old != version(package)
    )
    raise InputError(
        f"The model has changed since {root} was begun: {change}{upgrades and f' ({upgrades})'}. "
        f"Restore the model (hivcal {origin['versions']['hivcal']}), or run into a new store."
    )
