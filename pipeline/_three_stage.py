"""The three stages of Nakagawa et al. 2016, eAppendix section 3.5."""

import math

import numpy as np

from ._best_runs import best_runs
from ._driver import Driver
from ._layout import resume_command
from ._problem import Problem
from ._proposals import Box, LatinHypercube, Proposal, Resample
from ._results import OutOfReachError, Results
from ._stage import Outcome, Stage

_DIAGNOSED_RUNS = 20_000  # how many of a failed stage's runs are scored in full
_FEW_RUNS = 50  # with fewer, a 5th centile rests on two or three runs


def make_stage(
    problem: Problem,
    name: str,
    proposal: Proposal,
    runs: int,
    threshold: float,
    accept: int | None = None,
) -> Stage:
    campaign = problem.campaign
    rules, keep = campaign.termination, campaign.keep_trajectories
    return Stage(name, proposal, runs, threshold, rules, keep, accept)


def first_stage(problem: Problem) -> Stage:
    plan = problem.campaign.stage1
    return make_stage(
        problem, "stage1", LatinHypercube("stage1", plan.runs), plan.runs, plan.threshold
    )


def calibrate(driver: Driver, results: Results) -> None:
    problem, campaign = driver.problem, driver.problem.campaign

    first = driver.execute(first_stage(problem))
    results.add_stage(first)

    box, plan = Box("stage2", _box(driver, first, results)), campaign.stage2
    second = driver.execute(
        make_stage(problem, "stage2", box, plan.max_runs, plan.threshold, plan.accept)
    )
    results.add_stage(second, box={name: list(limits) for name, limits in box.limits.items()})
    if second.accepted < plan.accept:
        raise OutOfReachError(_budget_diagnosis(driver, second))

    rows = second.accepted_rows()
    sets = Resample("stage3", rows["run"], calibrated_columns(problem, rows))
    third = driver.execute(
        make_stage(problem, "stage3", sets, campaign.stage3.runs, campaign.stage3.threshold)
    )
    results.add_stage(third)
    if not third.accepted:
        raise OutOfReachError(
            f"None of stage 3's {third.runs:,} runs scored under {campaign.stage3.threshold:g}, "
            "so there are no estimates. Run again with a stage3.threshold no lower than stage 2's, "
            "more stage3.runs, or a larger sample_fraction to lessen chance."
        )
    if third.accepted < _FEW_RUNS:
        results.warn(
            f"The ranges rest on only {third.accepted} accepted runs; raise stage3.runs before "
            "you quote them."
        )
    results.add_summary(third)


def calibrated_columns(problem: Problem, rows: np.ndarray) -> dict[str, np.ndarray]:
    columns = dict(zip(problem.priors, rows["parameters"].T, strict=True))
    return {name: columns[name] for name in problem.calibrated}


def _box(driver: Driver, first: Outcome, results: Results) -> dict[str, tuple[float, float]]:
    """The least and greatest value of each parameter among stage 1's good runs."""
    plan = driver.problem.campaign.stage1
    wanted = min(plan.min_accepted, plan.runs)
    if first.accepted >= wanted:
        extremes = [
            [accepted.min(axis=0), accepted.max(axis=0)]
            for table in first.tables()
            if len(accepted := table["parameters"][table["accepted"]])
        ]
        values = np.concatenate(extremes)
    else:
        best = best_runs(driver, first, wanted)
        values = best["parameters"]
        results.warn(
            f"Stage 1 accepted {first.accepted:,} runs under {plan.threshold:g}, too few to span "
            f"a box, so its best {wanted:,} were used (scores up to {best['score'][-1]:.3f})."
        )
    return {
        name: (float(column.min()), float(column.max()))
        for name, column in zip(driver.problem.priors, values.T, strict=True)
        if name in driver.problem.calibrated
    }


def _budget_diagnosis(driver: Driver, second: Outcome) -> str:
    plan, items = driver.problem.campaign.stage2, driver.problem.score.items
    among = min(second.runs, _DIAGNOSED_RUNS)
    # Half as many again as the budget needs, so that chance does not spoil the advice.
    count = min(among, max(5, math.ceil(1.5 * plan.accept * among / second.runs)))
    best = best_runs(driver, second, count, among)
    lowest = min(
        table["score"][table["complete"]].min(initial=best["score"][0]) for table in second.tables()
    )
    reachable = math.floor(100 * best["score"][-1] + 1) / 100
    misfits = sorted(zip(best["item_scores"].mean(axis=0), items, strict=True), key=lambda m: -m[0])
    lines = [
        f"Stage 2 used its budget of {second.runs:,} runs and accepted {second.accepted:,} of the "
        f"{plan.accept:,} needed under {plan.threshold:g}. The best score seen was {lowest:.3f}.",
        f"The items that fit worst, by their mean error in the best {count} runs:",
        *(f"  {item.name}: {error:.0%} (weight {item.weight:g})" for error, item in misfits[:5]),
        "What to change:",
        "  - Check those items' data, years and weights, and that the priors are wide enough.",
    ]
    if reachable > plan.threshold:
        lines.append(
            f"  - A threshold of {reachable:g} is within reach. Run into a new store with\n"
            f"      --set stage2.threshold={reachable:g} --set stage3.threshold={reachable:g}"
        )
    else:
        lines.append("  - The optional termination rules reject runs that score well; ease them.")
    likely = second.runs * plan.accept / second.accepted if second.accepted else 8 * second.runs
    lines.append(
        "  - Or raise the budget, and go on from here:\n"
        f"      {resume_command(driver.root)} --set stage2.max_runs={math.ceil(1.25 * likely)}"
    )
    return "\n".join(lines)
