"""The groups that xarray reads, made from a campaign's finished batches."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..data import RunError
from ._problem import Problem
from ._progress import log
from ._stage import Outcome
from ._store import StoreWriter

QUANTILES = (0.05, 0.5, 0.95)
_MOST_BYTES = 32 * 2**20  # of trajectories that the driver holds at once

_RUN_COLUMNS = {
    "run": "Index of the run in its stage",
    "score": "Calibration score; NaN for a run that stopped early",
    "accepted": "Whether the run was accepted",
    "stopped_year": "Last year simulated by a run that a termination rule ended; otherwise NaN",
    "parent": "The run of the stage before that gave the parameters; otherwise -1",
}


class OutOfReachError(RunError):
    """The method ran its course without a result. The stages so far are still worth reading."""


class Results:
    """Writes each group as a method reaches it."""

    def __init__(self, root: Path, problem: Problem) -> None:
        self.writer = StoreWriter(root)
        self.warnings: list[str] = []
        self._problem = problem

    def warn(self, message: str) -> None:
        """Say it now, and keep it with the results."""
        log.warning(message)
        self.warnings.append(message)

    def add_observed(self) -> None:
        data, outputs = self._problem.campaign.data, self._problem.model.outputs
        years = sorted({year for series in data.values() for year in series})
        variables = {
            name: (
                "year",
                [series.get(year, np.nan) for year in years],
                self._problem.describe(name) if name in outputs else {},
            )
            for name, series in data.items()
        }
        self.writer.dataset("observed", xr.Dataset(variables, {"year": years}))

    def add_stage(self, outcome: Outcome, **attrs: Any) -> None:
        problem, stage = self._problem, outcome.stage
        names = _RUN_COLUMNS | {name: f"Parameter {name}" for name in problem.priors}
        names |= {f"score_{item.name}": f"Score of {item.name}" for item in problem.score.items}
        described = {name: {"long_name": text} for name, text in names.items()}
        self.writer.columns(stage.name, outcome.runs, described, self._columns(outcome))
        self.writer.trajectories(stage.name, outcome.runs, (outcome.batches.size, *problem.shape))
        quantities = problem.model.outputs.values()
        labels = {
            "year": list(problem.model.years),
            "output": list(problem.model.outputs),
            "unit": ("output", [quantity.unit for quantity in quantities]),
            "long_name": ("output", [quantity.long_name for quantity in quantities]),
        }
        attrs |= {"threshold": stage.threshold, "runs": outcome.runs, "accepted": outcome.accepted}
        self.writer.dataset(stage.name, xr.Dataset(coords=labels, attrs=attrs))

    def _columns(self, outcome: Outcome) -> Iterator[dict[str, np.ndarray]]:
        problem = self._problem
        for table in outcome.tables():
            columns = {name: table[name] for name in _RUN_COLUMNS}
            columns |= zip(problem.priors, table["parameters"].T, strict=True)
            scores = {"score": table["score"]} | {
                f"score_{item.name}": values
                for item, values in zip(problem.score.items, table["item_scores"].T, strict=True)
            }
            # A stopped run has only lower bounds, which would pass for good scores.
            yield columns | {n: np.where(table["complete"], s, np.nan) for n, s in scores.items()}

    def add_summary(self, outcome: Outcome) -> None:
        """The plausibility ranges of the stage's accepted runs."""
        problem = self._problem
        names = list(problem.model.outputs)
        at_once = max(1, _MOST_BYTES // (8 * outcome.accepted * len(problem.model.years)))
        summary = xr.Dataset(attrs={"stage": outcome.stage.name, "runs": outcome.accepted})
        for start in range(0, len(names), at_once):
            some = slice(start, start + at_once)
            pieces = outcome.accepted_trajectories(problem.shape)
            draws = xr.DataArray(
                np.concatenate([piece[:, :, some].astype(float) for piece in pieces]),
                {"year": list(problem.model.years), "output": names[some]},
                ("run", "year", "output"),
            )
            for name, ranges in plausibility_ranges(draws).to_dataset("output").items():
                summary[name] = ranges.assign_attrs(problem.describe(str(name)))
        self.writer.dataset("summary", summary)


def plausibility_ranges(draws: xr.DataArray) -> xr.DataArray:
    """The 5th, 50th and 95th centiles over the runs in which each value is defined."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "All-NaN slice")
        return draws.quantile(QUANTILES, "run")
