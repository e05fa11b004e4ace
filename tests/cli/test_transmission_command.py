import json

import numpy as np
import pandas as pd
import pytest
from campaigns import hivcal

from hivcal.data import InputError
from hivcal.pipeline import load_campaign, open_summary, run_campaign, run_transmission, simulate
from hivcal.report import write_matrices, write_transmission


def test_the_papers_figures_from_the_command(reference_data):
    curve = reference_data / "london_msm" / "incidence.tsv"
    result = hivcal("transmission", "--incidence", curve, "--format", "json")
    assert result.returncode == 0, result.stderr
    figures = json.loads(result.stdout)
    assert figures["living_with_hiv"] == pytest.approx(8554.14435253098, rel=1e-9)
    assert figures["living_diagnosed"] == pytest.approx(6849.07424312644, rel=1e-9)


def test_the_exported_matrices_rebuild_the_derivative(tmp_path):
    # Treatment starts early so that a short run has every kind of flow.
    run = run_transmission(values={"treatment_first_year": 1979}, last_year=1981)
    write_matrices(run, tmp_path, every=1)
    sizes = pd.read_csv(tmp_path / "Y.csv", index_col="day").drop(columns=["year", "src"])
    f, g = (pd.read_csv(tmp_path / f"{m}.csv.gz").query("origin != 'src'") for m in "FG")
    deaths = pd.read_csv(tmp_path / "states.csv", index_col="state")["death_rate"].drop("src")

    def total(flows, side):
        return flows.pivot_table("flow", "day", side, "sum").reindex_like(sizes).fillna(0)

    slope = total(f, "destination") + total(g, "destination") - total(g, "origin") - sizes * deaths
    taken = np.diff(sizes, axis=0) / np.diff(sizes.index)[:, None]
    assert taken.shape == (155, 120)
    np.testing.assert_allclose(slope[sizes.columns].values[:-1], taken, rtol=1e-8, atol=1e-13)


def test_changed_weights_are_written_beside_the_baseline(tmp_path):
    write_transmission(run_transmission(values={"weight_high_risk": 1}), tmp_path)
    shares = pd.read_csv(tmp_path / "shares.csv").query("donor == 'high_risk' and year == 2012")
    found = dict(zip(shares["weights"], shares["share"], strict=True))
    assert found == pytest.approx({"baseline": 2 / 2.8, "changed": 0.2}, rel=1e-3)


def test_a_yearly_table_is_taken_as_it_stands(tmp_path):
    file = tmp_path / "curve.csv"
    file.write_text("year,infections\n1990,500\n1991,800\n")
    run = run_transmission(file)
    infections = run.estimates["infections"].sel(bound="estimate", year=[1985, 2000])
    assert infections.values[0] == pytest.approx([500, 800], rel=1e-3)
    assert "covers 1990-1991" in run.estimates.attrs["warnings"][0]
    # A campaign keeps the curve itself.
    campaign = load_campaign("london-transmission", {"constants.incidence": file})
    file.unlink()
    outputs = simulate(campaign, {"inc_scale": 0.5}).outputs
    assert outputs["infections"].sel(year=2000) == pytest.approx(400, rel=1e-3)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("year,infections\n1990,5\n1992,8\n", "no row for 1991"),
        ("year,infections\n1990,5\n1990,8\n", "twice"),
        ("3\n-4\n", "line 2"),
        ("3\n\n4\n", "line above is empty"),
        ("#DIV/0!\n3\n4\n", "not a number"),
        ("0\n0\n", "no infections"),
        ("infections\n3\n4\n", "no header"),
    ],
)
def test_a_faulty_curve_is_refused(tmp_path, text, words):
    (tmp_path / "curve.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        run_transmission(tmp_path / "curve.csv")


def test_a_campaign_calibrates_it_and_can_give_the_next_curve(tmp_path):
    small = {
        "stage1": {"runs": 80, "threshold": 0.2, "min_accepted": 5},
        "stage2": {"accept": 10, "threshold": 0.1},
        "stage3": {"runs": 10, "threshold": 0.1},
    }
    store = tmp_path / "london.zarr"
    run_campaign(load_campaign("london-transmission", small), store, workers=1)
    median = open_summary(store).sel(quantile=0.5, year=2012)
    assert median["living_diagnosed"].item() == pytest.approx(15552, rel=0.1)
    again = run_transmission(store).estimates["infections"].sel(bound="estimate", year=2012)
    assert again.item() == pytest.approx(median["infections"].item(), rel=0.01)


def test_a_prior_that_the_model_cannot_take_is_refused():
    prior = {"distribution": "normal", "mean": 0.3, "sd": 0.3}
    with pytest.raises(InputError, match="max_diag_rate must be 0 or more"):
        load_campaign("london-transmission", {"priors.max_diag_rate": prior})
