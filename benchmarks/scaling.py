"""Time and memory at ten times the runs, ten times the people, and a million runs."""

import shutil
import tempfile
from pathlib import Path

from measuring import Usage, command

from hivcal.pipeline import campaign_status

# Loose thresholds and no early stop, so that the work is in proportion to runs and people.
_FIXED_WORK = {
    "termination.bound": "false",
    "stage1.threshold": 0.5,
    "stage2": "{accept: 10, threshold: 0.5}",
    "stage3": "{runs: 20, threshold: 0.5}",
    "stage1.min_accepted": 10,
}


def _run(store: Path, runs: int, fraction: float, **more: object) -> Usage:
    settings = _FIXED_WORK | {"stage1.runs": runs, "sample_fraction": fraction} | more
    options = [f"--set={key}={value}" for key, value in settings.items()]
    return command("run", "uk-msm", "--store", store, "--workers", 2, *options)


def _show(what: str, store: Path, usage: Usage) -> None:
    sizes = [file.stat().st_size for file in store.rglob("*") if file.is_file()]
    print(
        f"| {what} | {campaign_status(store).runs_done:,} | {usage.seconds:.1f} | "
        f"{usage.driver_mb:.0f} | {usage.total_mb:.0f} | {len(sizes):,} | {sum(sizes) / 1e6:.0f} |",
        flush=True,
    )


def tenfold(store: Path) -> None:
    for what, runs, fraction in [
        ("A tenth of the UK", 400, 0.1),
        ("Ten times the runs", 4000, 0.1),
        ("Ten times the people", 400, 1),
    ]:
        _show(what, store, _run(store, runs, fraction))
        shutil.rmtree(store)


def million(store: Path) -> None:
    # So few people fit badly, and the last stages need thresholds to suit.
    lean = {
        "keep_trajectories": "accepted",
        "stage1.threshold": 0.4,
        "stage2": "{accept: 10, threshold: 1}",
        "stage3": "{runs: 200, threshold: 1}",
    }
    _show("About 50 people a run", store, _run(store, 1_000_000, 0.0005, **lean))
    (store / "stage1/trajectories/c.7.0.0").unlink()
    _show("Its resume, with a chunk deleted", store, command("resume", store, "--workers", 2))
    _show("Its summary", store, command("summary", store))


def main() -> None:
    command("simulate")  # so that compiled code is cached
    print(
        "| Campaign | Runs | Seconds | Driver MB | All MB | Files | Disk MB |\n" + "|---" * 7 + "|"
    )
    with tempfile.TemporaryDirectory() as folder:
        tenfold(Path(folder) / "store")
        million(Path(folder) / "store")


if __name__ == "__main__":
    main()
