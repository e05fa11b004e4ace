import shlex
import subprocess

import pytest
from campaigns import assert_same_contents, hivcal
from distributed import LocalCluster

from hivcal.cluster_profiles import list_profiles, load_profile
from hivcal.data import InputError
from hivcal.pipeline import job_scripts, run_campaign


def written(folder, text):
    (folder / "p.yaml").write_text(text)
    return folder / "p.yaml"


@pytest.mark.parametrize("name", list_profiles())
def test_shipped_profiles_load(name):
    assert load_profile(name, workers=3).workers == 3


@pytest.mark.parametrize("walltime", ["12:00:00", '"12:00:00"', "12h", "720 min", "0-12:00:00"])
def test_twelve_hours(tmp_path, walltime):
    assert (
        load_profile(written(tmp_path, f"kind: slurm\nwalltime: {walltime}")).walltime == "12:00:00"
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("walltime: 43200", "HH:MM:SS"),
        ("walltime: 12:00", "HH:MM:SS"),
        ("memory: 4000", "needs a unit"),
        ("qeue: short", "Did you mean 'queue'"),
        ('queue: "a\\nrm x"', "queue"),
        ("resources: select=1", "no effect"),
    ],
)
def test_a_mistake_is_refused_with_a_hint(tmp_path, line, message):
    with pytest.raises(InputError, match=message):
        load_profile(written(tmp_path, f"kind: slurm\n{line}"))


@pytest.mark.parametrize(
    ("kind", "directives"),
    [
        (
            "slurm",
            ["#SBATCH -p q", "#SBATCH -A a", "--cpus-per-task=2", "--mem=1100M", "-t 02:00:00"],
        ),
        ("pbs", ["#PBS -q q", "#PBS -A a", "select=1:ncpus=2:mem=1100MB", "walltime=02:00:00"]),
        ("torque", ["#PBS -l nodes=1:ppn=2,mem=1100mb"]),
        ("sge", ["#$ -q q", "#$ -P a", "-pe smp 2", "m_mem_free=550M", "h_rt=02:00:00"]),
    ],
)
def test_job_scripts_ask_for_what_the_profile_says(tmp_path, kind, directives):
    text = f"{{kind: {kind}, queue: q, account: a, cores: 2, memory: 1100MiB, walltime: 2h}}"
    store = tmp_path / "it's\n$(x)"
    scripts = job_scripts("uk-msm", store, profile=written(tmp_path, text))
    assert [line for line in directives if line not in scripts["worker"]] == []
    assert f"drive {shlex.quote(str(store))} &" in scripts["driver"]
    for script in scripts.values():
        subprocess.run(["bash", "-n"], input=script, text=True, check=True)


def test_a_dry_run_writes_nothing(tmp_path):
    result = hivcal(
        "submit", "uk-msm", "--store", "s", "--profile", "slurm", "--dry-run", cwd=tmp_path
    )
    assert result.stdout.count("#SBATCH -t 01:00:00") == 2
    assert not list(tmp_path.iterdir())


def test_joining_a_running_scheduler_leaves_it_running(dawdling, unbroken, tmp_path):
    loopback = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", **loopback) as cluster:
        profile = written(tmp_path, f"kind: dask\naddress: {cluster.scheduler_address}")
        run_campaign(dawdling, tmp_path / "s", profile=profile)
        assert len(cluster.scheduler.workers) == 1
    assert_same_contents(tmp_path / "s", unbroken)
