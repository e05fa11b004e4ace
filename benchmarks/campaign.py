"""The UK campaign as a whole process, with and without the bound rule."""

import tempfile

from measuring import command, medians


def measure(repeats: int) -> dict[str, float]:
    command("simulate")  # so that compiled code is cached

    def once(_: int) -> dict[str, float]:
        with tempfile.TemporaryDirectory() as folder:
            run = ("run", "uk-msm", "--workers", 2, "--store")
            usual = command(*run, f"{folder}/on")
            unbounded = command(*run, f"{folder}/off", "--set", "termination.bound=false")
        return {
            "uk_campaign_seconds": usual.seconds,
            "uk_campaign_peak_mb": usual.total_mb,
            "early_stop_speedup": unbounded.seconds / usual.seconds,
            "help_seconds": command("--help").seconds,
        }

    return medians(repeats, once)
