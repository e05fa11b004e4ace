import json

import numpy as np
import pandas as pd
import pytest
from campaigns import FORMULA, hivcal

from hivcal.cli._backcalc import backcalc
from hivcal.data import InputError, read_stage_counts
from hivcal.estimators import back_calculate
from hivcal.pipeline import simulate

HEADER = "year,quarter,primary,aids,other"


def read(tmp_path, text):
    (tmp_path / "q.csv").write_text(text)
    return read_stage_counts(tmp_path / "q.csv")


def test_the_command_writes_its_results_and_warns(tmp_path):
    rows = [f"{FORMULA},{2003 + q // 4},{q % 4 + 1},90,60,350,200,250000" for q in range(24)]
    file, out = tmp_path / "q.csv", tmp_path / "out"
    file.write_text("\n".join([f"population,{HEADER},unknown,population_size", *rows]))
    result = hivcal("backcalc", file, "--out", out, "--bootstrap", 40)
    assert result.returncode == 0, result.stderr
    assert "poorly determined" in result.stderr
    assert "poorly determined" in json.loads((out / "method.json").read_text())["warnings"][0]
    summary = pd.read_csv(out / "summary.csv")
    assert list(summary) == ["population", "quantity", "year", "estimate", "lower", "upper"]
    assert set(summary["population"]) == {f"'{FORMULA}"}
    # In a steady state, as many are infected as are diagnosed.
    estimate = summary.groupby("quantity")["estimate"].mean()
    assert estimate["infections"] == pytest.approx(2800, rel=0.03)
    assert estimate["incidence_rate"] == pytest.approx(1120, rel=0.03)
    with pytest.raises(InputError, match="already holds results"):
        backcalc(file, out)


def test_the_simulated_table_adds_up_to_the_runs_outputs(tmp_path):
    run = simulate(overrides={"sample_fraction": 0.02})
    counts = read(tmp_path, run.quarterly().to_csv(index=False))["simulated"]
    yearly = counts.by_year(counts.known * counts.correction).sum(axis=2)
    outputs = run.outputs.sel(year=list(counts.years))
    assert yearly.sum(axis=0) == pytest.approx(outputs["hiv_diagnoses"].values)
    recent = (outputs["prop_recent"] * outputs["hiv_diagnoses"]).sum().item()
    assert yearly[0].sum() == pytest.approx(recent, rel=0.02)


def test_the_example_is_labelled_and_its_changing_testing_is_noticed():
    result = back_calculate(read_stage_counts("simulated-quarterly"), bootstrap=0)
    assert result["population"].values.tolist() == ["simulated"]
    said = " ".join(result.attrs["warnings"])
    assert "does not fit" in said
    assert "almost no routine testing" in said


def test_rows_in_any_order_with_sizes_and_factors(tmp_path):
    header = f"{HEADER},population,delay_factor,under_reporting_factor"
    counts = read(tmp_path, f"{header}\n2001,Q1,4,5,6,,2,1.5\n2000,4,1,2,3,50000,1,1.5\n")["all"]
    assert counts.quarters == range(8003, 8005)
    assert counts.known.tolist() == [[1, 4], [3, 6], [2, 5]]
    assert counts.correction.tolist() == [1.5, 3]
    np.testing.assert_equal(counts.size, [50000, np.nan])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("\n2000,1,1,2,3\n2000,3,1,2,3", "no row follows for 2000 Q2"),
        ("\n2000,1,1,2,3\n2000,1,1,2,3", "also in line 2"),
        ("\n2000,5,1,2,3", "not a quarter"),
        ("\n2000,1,1,,3", "'aids' has no value"),
        ("\n2000,1,-1,2,3", "'primary' must be from 0"),
        (",delay_factor\n2000,1,1,2,3,0.2", "write 1.25"),
        (",unkown\n2000,1,1,2,3,4", "Did you mean 'unknown'"),
    ],
)
def test_a_faulty_table_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, HEADER + text)


@pytest.mark.parametrize("heading", ["Remarks", "Comment", "source"])
def test_a_column_of_notes_is_passed_over_as_in_any_table(tmp_path, heading):
    counts = read(tmp_path, f"{HEADER},{heading}\n2000,4,1,2,3,provisional\n")["all"]
    assert counts.known.tolist() == [[1], [3], [2]]
