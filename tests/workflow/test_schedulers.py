"""The shipped profiles on a real Slurm and a real Grid Engine, and programs under a real MPI."""

import os
import re
import shlex
import shutil
import subprocess
import sys

import numpy as np
import pytest
import yaml

from tests.conftest import ROOT
from tests.support import ring
from tests.workflow.conftest import assert_same_numbers, printed_by, with_wheels
from tests.workflow.test_clusters import BRISK, SCHEDULERS, stand_in

FIGURE = "stappers2012_fig3"  # its two linear runs are in one group, and could run side by side
BRISK_SLURM = "--slurm-init-seconds-before-status-checks", "1", "--slurm-keep-successful-logs"
SLURM = "slurmctld", "slurmd", "sbatch", "munged", "ip"
GRID_ENGINE = "sge_qmaster", "sge_execd", "qconf", "ip"
MPI = "mpifort.mpich", "mpiexec.mpich"
# The sum of the ranks shows that they are one program, and not copies that run alone.
RANKS = """
use mpi
integer :: rank, total, error
character(8) :: threads
call mpi_init(error)
call mpi_comm_rank(mpi_comm_world, rank, error)
call mpi_allreduce(rank + 1, total, 1, mpi_integer, mpi_sum, mpi_comm_world, error)
call get_environment_variable("OMP_NUM_THREADS", threads)
print "('rank ', i0, ', sum ', i0, ', threads ', a)", rank, total, trim(threads)
call mpi_finalize(error)
end
"""


def require(*tools, as_root=False):
    """Skip the test where it cannot run. .ci/run installs the tools, and allows no such skip."""
    lacking = [tool for tool in tools if not shutil.which(tool)]
    if as_root and subprocess.run("unshare --net --mount true", shell=True).returncode:
        lacking.append("root's right to make namespaces")
    if lacking:
        pytest.skip(f"this needs {', '.join(lacking)}")


def program(work, first, **keys):
    """An entry whose command starts with `first`. Its files are put in `work`."""
    work.mkdir(exist_ok=True)
    shutil.copy(ring.__file__, work)
    for seed, name in enumerate(["a.nc", "b.nc"]):
        ring.write(work / name, [np.random.default_rng(seed).normal(2, 3, ring.SIZE)])
    command = f"{first}; {shlex.quote(sys.executable)} {{here}}/ring.py 8 {{start}} {{output}}"
    files = {"start": "a.nc", "perturbed_start": "b.nc", "variables": ["x", "shear"]}
    return {"nonlinear": command, "mem_mb": 800, **files, **keys}


def mpi_program(work, launcher, **keys):
    entry = program(work, f"{launcher} -n {{tasks}} {{here}}/ranks", tasks=2, **keys)
    (work / "ranks.f90").write_text(RANKS)
    subprocess.run(["mpifort.mpich", "ranks.f90", "-o", "ranks"], cwd=work, check=True)
    return entry


def control_of(name):
    return f"results/experiments/program_{name}/runs/control.0.nc"


def lines_of(work, name):
    """What that program's control run printed."""
    return sorted((work / control_of(name)).with_suffix(".log").read_text().splitlines())


def options(work, **sections):
    """Snakemake's options for the quick sizes and these entries, in that working directory."""
    work.mkdir(exist_ok=True)
    (work / "mine.yaml").write_text(yaml.safe_dump(sections or {"jobs": {}}))
    return "--directory", work, "--configfile", "config/quick.yaml", work / "mine.yaml"


def snakemake(*arguments):
    words = sys.executable, "-m", "snakemake", *arguments, *BRISK, "--retries", "0"
    return shlex.join(map(str, words))


def beside(scheduler, project, *commands):
    """What these commands print, when they run side by side with that scheduler."""
    started = "".join(f"{{ {command}; }} & all+=($!)\n" for command in commands)
    script = started + 'for one in "${all[@]}"; do wait "$one"; done'
    return printed_by(project.start("bash", "-ec", script, program=SCHEDULERS / scheduler))


def assert_one_at_a_time(logs):
    started = [re.findall(r"Execute (\d+) jobs", log.read_text()) for log in logs]
    assert max(map(len, started)) > 4
    assert {count for counts in started for count in counts} == {"1"}


@pytest.fixture(scope="module")
def local(checkout, tmp_path_factory):
    checkout.snakemake(FIGURE, work=(work := tmp_path_factory.mktemp("local")))
    return work


def test_two_ranks_run_on_one_core_and_fewer_threads_are_announced(checkout, tmp_path):
    require(*MPI)
    given = options(tmp_path, programs={"mpi": mpi_program(tmp_path, "mpiexec.mpich", threads=4)})
    printed = checkout.command(control_of("mpi"), *given, "--cores", "1")
    assert "A job asks for 4 threads, and will get 1." in printed
    assert lines_of(tmp_path, "mpi") == ["rank 0, sum 3, threads 1", "rank 1, sum 3, threads 1"]


@pytest.mark.slow
def test_a_figure_a_model_and_programs_on_a_real_slurm(checkout, local, tmp_path):
    require(*SLURM, *MPI, as_root=True)
    pytest.importorskip("snakemake_executor_plugin_slurm")
    work, old = tmp_path / "été 2", tmp_path / "old"
    srun = "srun --mpi=pmi2 --cpus-per-task={threads}"
    programs = {
        "two": program(work, "echo {threads} $OMP_NUM_THREADS {tasks}", threads=2),
        "mpi": mpi_program(work, srun, gpus=2),
    }
    shutil.copy(ROOT / "examples/on_off_switch.py", work / "mine.py")
    small = {"steps": 10, "spin_up_steps": 10, "members": 2, "sizes": [0.1], "singular_values": 0}
    models = {"mine": {"file": "mine.py", "gpus": 1, **small}}
    targets = FIGURE, "model_mine", control_of("two"), control_of("mpi")
    given = options(work, programs=programs, models=models)
    released = "--profile", ROOT / "tests/released/folder/profiles/slurm"
    printed = beside(
        "one_node_slurm.sh",
        checkout,
        snakemake(*targets, *given, "--profile", "profiles/slurm", *BRISK_SLURM),
        snakemake(FIGURE, *options(old), *released, *BRISK_SLURM),
    )
    # Each job's state, tasks, CPUs and GPUs.
    assert set(re.findall(r"^Slurm job: (\w+ \d \d \S+)", printed, re.M)) == {
        "COMPLETED 1 1 N/A",
        "COMPLETED 1 1 gres:gpu:1",
        "COMPLETED 1 2 N/A",
        "COMPLETED 2 2 gres:gpu:2",
    }
    assert lines_of(work, "two") == ["2 2 1"]
    assert lines_of(work, "mpi") == ["rank 0, sum 3, threads 1", "rank 1, sum 3, threads 1"]
    assert (work / "results/figures/model_mine.png").exists()
    assert_same_numbers(local, work)
    assert_same_numbers(local, old)
    assert_one_at_a_time(tmp_path.glob("*/.snakemake/slurm_logs/**/*.log"))


@pytest.mark.slow
def test_a_figure_a_program_and_a_stuck_job_on_a_real_grid_engine(checkout, local, tmp_path):
    require(*GRID_ENGINE, *MPI, as_root=True)
    work, stuck, profile = tmp_path / "work", tmp_path / "stuck", ("--profile", "profiles/sge")
    given = options(work, programs={"mpi": mpi_program(work, "mpiexec.mpich", threads=2, gpus=1)})
    # A job whose log cannot be opened gets the state Eqw.
    stand_in(tmp_path, "qsub", f'rmdir results/logs/cluster; {shutil.which("qsub")} "$@"')
    failing = f'PATH="{tmp_path}:$PATH" {snakemake(FIGURE, *options(stuck), *profile)}'
    printed = beside(
        "one_node_sge.sh",
        checkout,
        snakemake(FIGURE, control_of("mpi"), *given, *profile),
        f"! {failing} && ! qstat | grep Eqw",
    )
    assert re.search(r"Grid Engine cannot run job \d+: .*can't open output file", printed)
    assert re.search(r"^category .*gpu=1.* -pe smp 4$", printed, re.M)
    assert set(re.findall(r"^slots +(\d+)", printed, re.M)) == {"1", "4"}
    assert lines_of(work, "mpi") == ["rank 0, sum 3, threads 2", "rank 1, sum 3, threads 2"]
    assert_same_numbers(local, work)
    assert_one_at_a_time(work.glob("results/logs/cluster/*"))


@pytest.mark.skipif(not os.environ.get("TLPIPE_TEST_SLURM"), reason="opt in: see docs/clusters.md")
def test_the_whole_quick_workflow_through_slurm(finished, tmp_path):
    """Only loopback exists there, which also shows that no job needs a network."""
    work = with_wheels(tmp_path / "work", finished.work)
    given = "--directory", work, "--configfile", "config/quick.yaml", *BRISK_SLURM
    command = snakemake("all", *given, "--profile", "profiles/slurm")
    printed = beside("one_node_slurm.sh", finished, command)
    jobs = re.findall(r"^Slurm job: (\w+ \d \d)", printed, re.M)
    assert set(jobs) == {"COMPLETED 1 1"}
    assert 20 < len(jobs) < 50
    assert_same_numbers(work, finished.work)
    assert (work / "results/scorecard.csv").exists()
