"""The shipped examples of the paper, and the scripts behind the figures in the docs."""

import json
import re

import coverage_study
import numpy as np
import pseudo_epidemic
import pytest
from campaigns import SMALL_UK

from hivcal.data import copy_example, list_examples
from hivcal.pipeline import load_campaign, simulate


@pytest.mark.parametrize("name", list_examples())
def test_an_example_loads_the_same_once_copied(name, tmp_path):
    assert load_campaign(copy_example(name, tmp_path)[0]) == load_campaign(name)


def test_the_split_example_differs_in_its_first_period_alone():
    whole, split = (load_campaign(name).model_dump() for name in ("uk-msm", "uk-msm-split"))
    assert {key for key in whole if whole[key] != split[key]} == {"name", "incidence"}
    run = simulate("uk-msm-split", {"i1": 100, "i2": 4000})
    assert run.outputs["infections"][:5].values.tolist() == [100, 100, 4000, 4000, 4000]


def test_the_pseudo_data_are_the_known_epidemic_at_the_papers_levels(tmp_path):
    truth = pseudo_epidemic.true_outputs()
    assert truth["infections"].sum() == 10_000
    for level, points in {"high": 164, "medium": 47, "low": 4}.items():
        campaign = load_campaign(f"pseudo-{level}")
        assert sum(map(len, campaign.data.values())) == points
        assert set(campaign.items) == set(campaign.data)
        for item, series in (campaign.data | campaign.truth).items():
            expected = truth.loc[list(series), item].to_numpy()
            assert list(series.values()) == pytest.approx(expected, abs=1e-4)
        true_care = pseudo_epidemic.known_epidemic()[1]
        assert all(p.quantile(0.5) == true_care[name] for name, p in campaign.priors.items())


def test_the_coverage_table_on_a_worked_example():
    def method(*bounds):
        ranges = dict.fromkeys(coverage_study.QUANTITIES, bounds)
        return {"ranges": ranges, "threshold": 0.2, "sample": 50, "runs": 1000}

    truth = dict.fromkeys(coverage_study.QUANTITIES, 100)
    results = [
        {"truth": truth, "three_stage": method(60, 90, 140), "smc": method(101, 110, 121)},
        {"truth": truth, "three_stage": None, "smc": method(90, 104, 130)},
    ]
    text = "\n".join(coverage_study.table(results))
    assert re.search(r"Undiagnosed . Three stages . 100% \([23]-100\) . 80% . 10% ", text)
    assert "| Undiagnosed | SMC | 50% (1-99) | 30% | 7% |" in text
    assert "Three stages: estimates for 1 of 2 truths" in text
    assert "SMC's range is 0.25 of" in text


def test_one_truth_of_the_coverage_study_is_done_once(tmp_path):
    base = load_campaign("uk-msm", SMALL_UK | {"smc": {"particles": 20, "threshold": 0.4}})
    result = coverage_study.study_one(base, tmp_path, 0)
    for method in coverage_study.METHODS:
        assert (np.diff(result[method]["ranges"]["living_with_hiv"]) > 0).all()
    assert [file.name for file in tmp_path.iterdir()] == ["0.json"]
    (tmp_path / "0.json").write_text(json.dumps({"kept": True}))
    assert coverage_study.study_one(base, tmp_path, 0) == {"kept": True}
