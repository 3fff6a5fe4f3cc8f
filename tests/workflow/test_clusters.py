"""The same numbers whoever runs the jobs, and however they are cut."""

import os
import re
import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest
import xarray as xr
import yaml
from snakemake.profiles import ProfileConfigFileParser
from threadpoolctl import threadpool_limits

from tests.conftest import ROOT
from tests.support.plans import QUICK, given, make, plan
from tests.workflow.conftest import assert_same_numbers, with_wheels
from tlpipe import netcdf
from tlpipe.job.environment import planning_environment
from tlpipe.plan.paths import control
from tlpipe.plan.resources import requests, shortfalls
from tlpipe.project import slurm_status_command

SCHEDULERS = Path(__file__).with_name("schedulers")
BRISK = "--seconds-between-status-checks", "1", "--latency-wait", "1"


@threadpool_limits.wrap(1)  # as in a job
def test_every_step_that_can_be_split_gives_the_same_bits_in_parts(finished, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in "results/experiments", "resources":
        shutil.copytree(finished.work / folder, folder, symlinks=True)
    planned = plan(f"{QUICK}\njobs: {{members: 1}}")
    split = [job for job in planned.jobs.values() if job.parts and Path(job.output).exists()]
    assert len(split) > 60
    for job in split:
        for one in *job.parts, job:
            make(given(planned, one.output))
        xr.testing.assert_identical(
            netcdf.read(job.output), netcdf.read(finished.work / job.output)
        )


def test_no_job_took_more_memory_than_it_asked_for(finished):
    planned = plan(QUICK)
    for path in planned.steps["results/index.html"].lineage:
        job = planned.jobs[path]
        log = (finished.results / f"logs/{path.removeprefix('results/')}.log").read_text()
        assert int(re.findall(r"with (\d+) MB", log)[-1]) < job.megabytes(), path


@pytest.mark.parametrize(
    ("machine", "options"),
    [
        ("psutil.virtual_memory = lambda: SimpleNamespace(total=1500 * 10**6)", ()),
        ("os.cpu_count = lambda: 0", ()),  # which leaves the one spare job
        ("", ("--resources", "mem_mb=800")),
    ],
    ids=["memory", "processors", "given"],
)
def test_local_jobs_share_the_totals(checkout, tmp_path, machine, options):
    head = f"import os, psutil\nfrom types import SimpleNamespace\n{machine}\n"
    with checkout.edited("Snakefile", "from tlpipe", f"{head}from tlpipe"):
        independent = map(control, ["l63_analysis", "l63_relinearization"])
        checkout.snakemake(*independent, *options, work=tmp_path, cores=8)
    printed = next(tmp_path.glob(".snakemake/log/*")).read_text()
    running = most = 0
    for line in printed.splitlines():
        running += line.startswith("localrule ") - line.startswith("Finished")
        most = max(most, running)
    assert most == 1


def test_local_jobs_take_no_turns_even_with_the_jobs_option(checkout, tmp_path):
    independent = map(control, ["l63_analysis", "l63_relinearization"])
    checkout.snakemake(*independent, "--jobs", "2", work=tmp_path)
    assert "Execute 2 jobs" in next(tmp_path.glob(".snakemake/log/*")).read_text()


@pytest.mark.slow
def test_the_generic_profile_gives_a_failed_jobs_error_and_log(checkout, tmp_path):
    (tmp_path / "requests").touch()  # so that no job is lost
    environment = {"PATH": f"{SCHEDULERS}:{os.environ['PATH']}", "REQUESTS": tmp_path / "requests"}
    arguments = "stappers2012_fig6", "--profile", "profiles/generic", "--retries", "0", *BRISK
    arguments += "--config", "lorenz96={forcing: 1000}"
    options = {"work": tmp_path, "cores": None, "environment": environment, "succeed": False}
    printed = checkout.snakemake(*arguments, **options)
    assert "Lorenz96 blew up" in printed
    assert "See results/logs/experiments/l96_propagator/trajectory.nc.log" in printed
    assert "lost or killed" not in printed


def profile_of(name, root=ROOT):
    return yaml.safe_load((root / "profiles" / name / "config.yaml").read_text())


def stand_in(folder, name, script):
    (folder / name).write_text(f"#!/bin/sh\n{script}\n")
    (folder / name).chmod(0o755)


@pytest.mark.parametrize(
    ("sacct_status", "age", "chosen", "warns"),
    [(0, 2, "sacct", False), (1, 300, "squeue", False), (1, 60, "squeue", True)],
)
def test_slurms_accounts_are_used_where_it_keeps_them(
    tmp_path, monkeypatch, capsys, sacct_status, age, chosen, warns
):
    stand_in(tmp_path, "sacct", f"exit {sacct_status}")
    stand_in(tmp_path, "scontrol", f"echo 'MinJobAge               = {age} sec'")
    monkeypatch.setenv("PATH", str(tmp_path))
    slurm_status_command.cache_clear()
    with (ROOT / "profiles/slurm/config.yaml").open() as file:
        assert ProfileConfigFileParser().parse(file)["slurm-status-command"] == chosen
    assert ("may wait for ever" in capsys.readouterr().err) == warns


def program_job(**keys):
    entry = {"nonlinear": "run {start} {output}", "variables": "x", "mem_mb": 900, **keys}
    entry |= dict.fromkeys(["start", "perturbed_start"], __file__)
    planned = plan(yaml.safe_dump({"programs": {"mine": entry}}))
    return planned.jobs["results/experiments/program_mine/runs/control.0.nc"]


@pytest.mark.parametrize(
    ("keys", "asked"),
    [
        ({"threads": 2}, "ncpus=2:mem=900mb"),
        ({"threads": 2, "tasks": 3}, "ncpus=6:mem=900mb:mpiprocs=3:ompthreads=2"),
        ({"gpus": 1}, "ncpus=1:mem=900mb:ngpus=1"),
    ],
)
def test_pbs_is_asked_for_ranks_and_gpus_and_a_profile_that_drops_them_is_named(
    tmp_path, keys, asked
):
    job, submit = program_job(**keys), profile_of("generic")["cluster-generic-submit-cmd"]
    resources = SimpleNamespace(**requests(job, attempt=1, threads=job.threads))
    line = submit.format(resources=resources, threads=job.threads).replace("qsub", "echo")
    printed = subprocess.check_output(line, shell=True, text=True, cwd=tmp_path)
    assert printed.endswith(f" -l select=1:{asked} -l walltime=60:00\n")

    released = profile_of("generic", ROOT / "tests/released/folder")["cluster-generic-submit-cmd"]
    assert list(shortfalls([(job, 2)], submit)) == []
    dropped = re.findall(r"`(\w+)` on", " ".join(shortfalls([(job, 2)], released)))
    assert dropped == [key for key in keys if key != "threads"]


def test_a_models_gpus_reach_the_jobs_that_run_it_and_no_others():
    model = {"file": str(ROOT / "examples/on_off_switch.py"), "gpus": 2, "timing_limit": 0}
    experiment = {"model": "a", "length": 1, "norm": 1}
    planned = plan(yaml.safe_dump({"models": {"a": model}, "experiments": {"b": experiment}}))
    for path, job in planned.jobs.items():
        if not re.search("model_a|experiment_b", path) or job.rule in ("plot", "table"):
            assert job.gpus == 0, path
        elif re.search(r"/(trajectory|perturbed|linear/\w+|derivatives)\.nc", path):
            assert job.gpus == 2, path
    assert "gpu" in planned.resource_names
    assert "gpu" not in plan("").resource_names  # or it would hide a user's --default-resources


def test_planning_and_timing_a_model_leave_a_gpus_memory_free(monkeypatch):
    monkeypatch.delenv(name := "XLA_PYTHON_CLIENT_PREALLOCATE", raising=False)
    with planning_environment():
        assert os.environ[name] == "false"
    assert name not in os.environ


@pytest.mark.parametrize("name", ["generic", "sge"])
def test_without_qstat_the_status_command_fails(tmp_path, name):
    profile = profile_of(name)
    (tmp_path / "sh").symlink_to(shutil.which("sh"))
    command = f"{profile['cluster-generic-status-cmd']} 1.server"
    done = subprocess.run(command, shell=True, env={"PATH": tmp_path}, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (1, b"", b"qstat is not on the PATH.\n")


def test_files_in_remote_storage_are_not_called_missing(finished, tmp_path):
    pytest.importorskip("snakemake_storage_plugin_fs")
    for folder in "results", "resources":
        shutil.copytree(finished.work / folder, tmp_path / "store" / folder)
    storage = "--default-storage-provider", "fs", "--default-storage-prefix", tmp_path / "store"
    printed = finished.snakemake("all", "--dry-run", *storage, work=tmp_path / "work")
    assert "is missing" not in printed
    assert "Nothing to be done" in printed


@pytest.mark.slow
def test_the_generic_profile_with_a_job_that_the_scheduler_loses(finished, tmp_path):
    work, asked = with_wheels(tmp_path / "été 1", finished.work), tmp_path / "requests"
    environment = {"PATH": f"{SCHEDULERS}:{os.environ['PATH']}", "REQUESTS": asked}
    arguments = "stappers2012_fig2", "stappers2012_fig6", "--profile", "profiles/generic", *BRISK
    finished.snakemake(*arguments, work=work, cores=None, environment=environment)
    assert_same_numbers(work, finished.work)

    pattern = r"ncpus=1:mem=(\d+)mb -l walltime=(\d+):00 --target-jobs '\w+:experiment=([a-z0-9_]+)"
    (megabytes, minutes, lost), *others = re.findall(pattern, asked.read_text())
    assert len(asked.read_text().splitlines()) == 3  # one group for each, and one again
    ((more_megabytes, more_minutes, _),) = (other for other in others if other[2] == lost)
    assert int(more_megabytes) > int(megabytes)
    assert int(more_minutes) > int(minutes)


@pytest.mark.parametrize("why", [("--config", "lorenz96={forcing: 9}"), ("--forceall",)])
def test_a_lost_job_never_passes_old_results_off_as_new(finished, tmp_path, why):
    target, experiment = "stappers2012_fig3", "results/experiments/l96_forward"
    for folder in experiment, "results/benchmarks":
        shutil.copytree(finished.work / folder, tmp_path / folder)
    stand_in(tmp_path, "qsub", "echo 99999999.server")  # it drops every job
    environment = {"PATH": f"{tmp_path}:{SCHEDULERS}:{os.environ['PATH']}"}
    arguments = target, "--profile", "profiles/generic", "--retries", "0", *BRISK, *why
    options = {"work": tmp_path, "cores": None, "environment": environment}
    printed = finished.snakemake(*arguments, **options, succeed=False)
    assert "l96_forward/trajectory.nc ended without writing it" in printed
    assert "l96_forward/trajectory.nc" in finished.pending(target, work=tmp_path)
    assert not list(tmp_path.glob("results/figures/*"))


@pytest.mark.slow
def test_parts_go_through_a_cluster_too(finished, tmp_path):
    start = control("l96_propagator")
    (tmp_path / start).parent.mkdir(parents=True)
    shutil.copy(finished.work / start, tmp_path / start)
    arguments = "--executor", "cluster-generic", "--cluster-generic-submit-cmd", "sh >&2", *BRISK
    arguments += "--jobs", "2", "--config", "jobs={members: 3}"
    printed = finished.snakemake("stappers2012_fig6", *arguments, work=tmp_path)
    assert "parts/diagnostics.propagator.3-3.nc" in printed
    assert not list(tmp_path.glob("results/experiments/*/parts/*"))
    assert_same_numbers(tmp_path, finished.work, least=3)


@pytest.mark.slow
def test_a_config_edited_while_a_job_is_queued_is_refused(checkout, tmp_path):
    submit = "sed -i 's/forcing: 8.0/forcing: 9.0/' {}/config/config.yaml; sh >&2"
    arguments = "--executor", "cluster-generic", "--jobs", "1", *BRISK
    arguments += "--cluster-generic-submit-cmd", submit.format(checkout.root)
    with checkout.edited("config/config.yaml"):
        printed = checkout.snakemake("stappers2012_figB3", *arguments, work=tmp_path, succeed=False)
    assert "l96_climate/trajectory.nc has changed since Snakemake started" in printed
    assert not list(tmp_path.glob("results/**/*.nc"))
