from campaigns import SMALL_UK

from hivcal.pipeline import estimate_cost, run_campaign


def test_disk_and_files_are_near_a_real_stores(tmp_path):
    cost = estimate_cost("uk-msm", overrides=SMALL_UK, workers=1)
    run_campaign("uk-msm", tmp_path / "s", overrides=SMALL_UK, workers=1)
    sizes = [file.stat().st_size for file in (tmp_path / "s").rglob("*") if file.is_file()]
    assert 0.5 < cost["typical"].bytes / sum(sizes) < 2
    assert 0.7 < cost["typical"].files / len(sizes) < 1.4
    assert cost["budget"].runs == 300 + 5000 + 120


def test_a_million_runs_need_few_files():
    million = {"sample_fraction": 0.001, "stage1.runs": 1_000_000, "stage2.max_runs": 100_000}
    assert estimate_cost("uk-msm", overrides=million)["budget"].files < 10_000
