"""Each fault gets a message, and the next run ends with the numbers of an undisturbed one."""

import json
import os
import re
import resource
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from tests.workflow.conftest import assert_same_numbers, printed_by
from tlpipe import netcdf

FIGURE, EXPERIMENT = "stappers2012_fig3", "results/experiments/l96_forward"
CONTROL = f"{EXPERIMENT}/trajectory.nc"
STANDARD, ITERATED = (f"{EXPERIMENT}/linear/{run}.nc" for run in ("standard", "iterated"))
RUNS = STANDARD, ITERATED  # the figure's other jobs have no loop to be killed in
CUT_UP = "--config", "jobs={members: 3, segment_seconds: 0}"


def test_a_bad_config_stops_the_run_with_one_line(checkout, tmp_path):
    printed = checkout.snakemake(
        "all", "--config", "lorenz96={sise: 8}", work=tmp_path, succeed=False
    )
    notices = "Config file ", "Using workflow specific profile "  # Snakemake's, on every run
    ours = [line for line in printed.splitlines() if not line.startswith(notices)]
    assert ours == ["Config error: lorenz96.sise is not a setting. Did you mean lorenz96.size?"]
    assert not (tmp_path / "results").exists()


def test_a_blow_up_fails_with_the_time_and_the_cause(checkout, tmp_path):
    arguments = "stappers2012_fig3", "--config", "lorenz96={forcing: 1000}"
    printed = checkout.snakemake(*arguments, work=tmp_path, succeed=False)
    assert re.search(r"spin-up, Lorenz96 blew up at t = 0\.\d+ time units.*Shorten dt", printed)
    assert "Traceback" not in printed
    assert not list(tmp_path.rglob("*.nc"))


def test_a_config_that_snakemake_cannot_read_is_explained(checkout, tmp_path):
    (tmp_path / "mine.yaml").write_text("seed: 1", encoding="utf-16")
    printed = checkout.command("all", "--configfile", tmp_path / "mine.yaml", succeed=False)
    assert "mine.yaml is encoded as UTF-16. Save it as UTF-8: in" in printed.splitlines()[-1]
    with checkout.edited("config/config.yaml", "seed: 0", "seed: 0\nseed: 1"):
        assert "gives seed twice" in checkout.snakemake("all", work=tmp_path, succeed=False)


@pytest.fixture(scope="module")
def undisturbed(checkout, tmp_path_factory):
    work = tmp_path_factory.mktemp("undisturbed")
    checkout.snakemake(FIGURE, work=work, cores=1)
    return work


def wait_for(process, words):
    return any(words in line for line in process.stdout)


def scripts(process):
    found = []
    with suppress(psutil.NoSuchProcess):
        for child in psutil.Process(process.pid).children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                found += [child] * (child.cmdline()[:1] == [sys.executable])
    return found


def in_a_loop(process, work):
    """Wait until a job has stored one more segment, and say whether the run is still on."""
    before = set(segments(work))
    while process.poll() is None and set(segments(work)) <= before:
        time.sleep(0.05)
    return process.poll() is None


def segments(work):
    return [
        Path(at, name) for at, _, names in os.walk(work / ".snakemake/segments") for name in names
    ]


@pytest.mark.slow
def test_the_workflow_killed_again_and_again(checkout, undisturbed, tmp_path, rng):
    resumed = False
    for kill in range(10):
        process = checkout.start_snakemake(*RUNS, *CUT_UP, work=tmp_path, start_new_session=True)
        assert wait_for(process, "Building DAG") if kill % 5 == 0 else in_a_loop(process, tmp_path)
        time.sleep(rng.uniform(0, 0.5))
        # Half the time its jobs are spared. They hold the pipe, so they must end unasked.
        (os.kill if kill % 2 else os.killpg)(process.pid, signal.SIGKILL)
        process.communicate(timeout=60)
        resumed |= any("Resuming" in log.read_text() for log in tmp_path.rglob("*.nc.log"))
    checkout.snakemake(*RUNS, "--config", "jobs={members: 3}", work=tmp_path)
    assert_same_numbers(tmp_path, undisturbed, least=4)
    assert resumed
    assert not list(tmp_path.glob("results/**/.*"))


@pytest.mark.slow
def test_jobs_killed_again_and_again(checkout, undisturbed, tmp_path, rng):
    process = checkout.start_snakemake(*RUNS, "--retries", "20", *CUT_UP, work=tmp_path)
    for _ in range(10):
        assert in_a_loop(process, tmp_path)
        time.sleep(rng.uniform(0, 0.3))
        for script in scripts(process)[:1]:
            with suppress(psutil.NoSuchProcess):
                script.kill()
    assert "SIGKILL" in printed_by(process)
    assert_same_numbers(tmp_path, undisturbed, least=4)


@pytest.mark.slow
def test_a_killed_job_is_named_and_a_living_run_keeps_its_lock(checkout, undisturbed, tmp_path):
    process = checkout.start_snakemake(CONTROL, work=tmp_path)
    while not (running := scripts(process)):
        assert process.poll() is None
        time.sleep(0.02)
    running[0].suspend()
    assert "cannot be locked" in checkout.snakemake(CONTROL, work=tmp_path, succeed=False)
    running[0].kill()
    printed = printed_by(process, succeed=False)
    assert "l96_forward/trajectory.nc ended with the signal SIGKILL" in printed
    checkout.snakemake(CONTROL, work=tmp_path)
    assert_same_numbers(tmp_path, undisturbed, least=1)


def test_another_workflows_locks_are_left_alone(checkout, undisturbed, tmp_path):
    shutil.copytree(undisturbed, tmp_path, dirs_exist_ok=True)
    (lock := tmp_path / ".snakemake/locks/0.output.lock").parent.mkdir(exist_ok=True)
    lock.write_text(f"{CONTROL}\n")
    printed = checkout.snakemake(FIGURE, "--dry-run", work=tmp_path)
    printed += checkout.snakemake(FIGURE, work=tmp_path, succeed=False)
    assert "cannot be locked" in printed
    assert "was killed" not in printed
    assert lock.exists()


def test_ctrl_c_while_a_job_imports(checkout, tmp_path):
    waiting = (
        'import pathlib, time; pathlib.Path("importing").touch(); time.sleep(60)\nimport xarray'
    )
    with checkout.edited("workflow/scripts/trajectory.py", "import xarray", waiting):
        process = checkout.start_snakemake(
            CONTROL,
            work=tmp_path,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        while not (tmp_path / "importing").exists():
            assert process.poll() is None
            time.sleep(0.05)
        os.killpg(process.pid, signal.SIGINT)
        printed = process.communicate(timeout=50)[0]
    assert "Terminating processes on user request" in printed
    assert "Traceback" not in printed
    assert "memory or time" not in printed


def test_force_draws_a_figure_again_and_nothing_else(checkout, undisturbed):
    assert checkout.pending(FIGURE, "--force", work=undisturbed) == {f"{FIGURE}.png"}


@pytest.mark.parametrize(
    ("target", "advice"),
    [("model_mine", "no models.mine. Give --configfile"), ("thesis_fig41", "mean thesis_fig4_1?")],
)
def test_an_unknown_target_gets_one_line(checkout, tmp_path, target, advice):
    printed = checkout.snakemake(target, work=tmp_path, succeed=False)
    assert advice in printed.splitlines()[-1]
    assert "internals.smk" not in printed


@pytest.mark.slow
def test_pdb_works_on_a_failed_step(checkout, tmp_path):
    arguments = CONTROL, "--skip-script-cleanup", "--config", "lorenz96={forcing: 1000}"
    (script,) = re.findall(
        r"Not cleaning up (\S+)", checkout.snakemake(*arguments, work=tmp_path, succeed=False)
    )
    (log,) = tmp_path.rglob("*.nc.log")
    before = log.read_text()
    process = checkout.start(
        "-m", "pdb", "-c", "continue", script, cwd=tmp_path, stdin=subprocess.PIPE
    )
    printed = process.communicate("p f'{spin_up_steps} steps of {built.forcing}'\n", timeout=300)[0]
    assert "post mortem" in printed
    assert re.search(r"'\d+ steps of 1000", printed)
    assert log.read_text() == before


@pytest.mark.slow
def test_a_breakpoint_in_a_job_answers_on_the_screen(checkout, tmp_path):
    with checkout.edited(
        "src/tlpipe/job/script.py", "        make(", "        breakpoint()\n        make("
    ):
        process = checkout.start_snakemake(CONTROL, work=tmp_path, stdin=subprocess.PIPE)
        printed = process.communicate("p 6 * 7000\ncontinue\n", timeout=300)[0]
    assert "42000" in printed
    assert (tmp_path / CONTROL).exists()


@pytest.mark.slow
def test_a_full_disk(checkout, undisturbed, tmp_path):
    """A limit on the size of files makes writes fail half-way, as a full disk does."""

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, 150_000))

    process = checkout.start_snakemake(ITERATED, work=tmp_path, preexec_fn=limit)
    printed = printed_by(process, succeed=False)
    assert re.search(r"Cannot write results/\S+/linear/iterated.nc: .*Check space", printed)
    assert "Traceback" not in printed
    assert not list(tmp_path.glob("results/**/*iterated.nc"))
    checkout.snakemake(ITERATED, work=tmp_path)
    assert_same_numbers(tmp_path, undisturbed, least=3)


def test_truncated_files_are_named_and_made_again(checkout, undisturbed, tmp_path):
    shutil.copytree(undisturbed, tmp_path, dirs_exist_ok=True)
    damaged = f"{EXPERIMENT}/perturbed.nc", f"results/figures/{FIGURE}.pdf"
    for path in map(tmp_path.joinpath, damaged):
        before = path.stat()
        os.truncate(path, before.st_size - 10)
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    (tmp_path / CONTROL).unlink()
    printed = checkout.snakemake(FIGURE, work=tmp_path)
    assert all(f"{path} is truncated" in printed for path in damaged)
    assert f"trajectory: {CONTROL}" in printed
    assert_same_numbers(tmp_path, undisturbed)


@pytest.mark.slow
def test_a_failed_and_a_corrupt_download(checkout, tmp_path):
    """pip is pointed at a folder in place of its index."""
    name, target = "pyshqg-1.0.1-py3-none-any.whl", "resources/qg_t21.nc"
    checkout.snakemake(target)
    index, work = tmp_path / "index", tmp_path / "work"
    index.mkdir()
    options = {"work": work, "environment": {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": index}}
    assert f"Cannot download {name}" in checkout.snakemake(target, **options, succeed=False)
    good = (checkout.work / "resources" / name).read_bytes()
    (index / name).write_bytes(good + b"junk")
    assert f"{name} has the wrong SHA-256" in checkout.snakemake(target, **options, succeed=False)
    (index / name).write_bytes(good)
    checkout.snakemake(target, **options)
    assert netcdf.read(work / target).identical(netcdf.read(checkout.work / target))


SPY = """
import gc, json, os, threading
import numba, numpy as np, threadpoolctl
dt, initial_state, tendency = 0.1, lambda rng: rng.standard_normal(3), lambda X: -X
tangent = adjoint = lambda X, x: -x
print("A model may print.")
found = {
    "blas": {pool["num_threads"] for pool in threadpoolctl.threadpool_info()}.pop(),
    "numba": numba.config.NUMBA_NUM_THREADS,
    "xla": os.environ["PJRT_NPROC"],
    "locking": os.environ["HDF5_USE_FILE_LOCKING"],
    "takes most of a GPU": os.environ["XLA_PYTHON_CLIENT_PREALLOCATE"],
    "in the main thread": threading.current_thread() is threading.main_thread(),
    "collects garbage": gc.isenabled(),
}
open("found.json", "w").write(json.dumps(found))
"""


def test_a_job_has_one_thread_and_no_hdf5_locks_whatever_its_files_are_called(checkout, tmp_path):
    file, work = "{name} $(touch x); é'.py", tmp_path / "Mes données"
    work.mkdir()
    (work / file).write_text(SPY)
    config = json.dumps({"spy": {"file": file, "timing_limit": 0}})
    eager = {"OPENBLAS_NUM_THREADS": "8", "NUMBA_NUM_THREADS": "8"}
    arguments = "results/experiments/model_spy/trajectory.nc", "--config", f"models={config}"
    arguments += "--set-threads", "trajectory=2"
    checkout.snakemake(*arguments, work=work, environment=eager)
    found = json.loads((work / "found.json").read_text())
    assert list(found.values()) == [1, 1, "2", "FALSE", "false", True, True]
    assert not (work / "x").exists()
