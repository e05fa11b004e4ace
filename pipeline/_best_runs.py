"""Find a stage's best runs by complete score, although many were stopped early."""

import numpy as np

from ..scoring._termination import Termination
from ._driver import Driver
from ._proposals import Replay
from ._stage import Outcome, Stage


def best_runs(driver: Driver, outcome: Outcome, count: int, among: int | None = None) -> np.ndarray:
    """The table rows of the `count` best of the first `among` runs, best first.

    A stopped run's score is a lower bound, so it is replayed unless that already rules it out.
    """
    limit = among or outcome.runs

    def lowest(complete: bool, how_many: int) -> np.ndarray:
        rows = np.empty(0, outcome.batches.dtype)
        for table in outcome.tables():
            wanted = table[(table["complete"] == complete) & (table["run"] < limit)]
            rows = _lowest(np.concatenate([rows, wanted]), how_many)
        return rows

    def score_to_beat() -> float:
        # A tie can still get in, on its run index.
        return np.nextafter(best["score"][-1], np.inf) if len(best) == count else np.inf

    def with_replays(name: str, runs: np.ndarray) -> np.ndarray:
        if not len(runs):
            return best
        proposal = Replay(outcome.stage.proposal, np.sort(runs))
        name = f"{outcome.stage.name}-{name}"
        stage = Stage(name, proposal, len(runs), score_to_beat(), Termination(), keep="none")
        rows = best
        for table in driver.execute(stage).tables():
            again = table[table["complete"]]
            again["run"] = again["parent"]
            rows = _lowest(np.concatenate([rows, again]), count)
        return rows

    best = lowest(True, count)
    # The most promising go first, to set a score that rules out most of the others.
    promising = lowest(False, 2 * count)
    promising = promising["run"][promising["score"] < score_to_beat()]
    best = with_replays("replay1", promising)
    bar = score_to_beat()
    others = [
        table["run"][~table["complete"] & (table["score"] < bar) & (table["run"] < limit)]
        for table in outcome.tables()
    ]
    return with_replays("replay2", np.setdiff1d(np.concatenate(others), promising))


def _lowest(rows: np.ndarray, count: int) -> np.ndarray:
    return rows[np.lexsort((rows["run"], rows["score"]))[:count]]
