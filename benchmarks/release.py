"""`all` at the last commit beside the last release, each from a clone of its own.

A shared machine's speed drifts within minutes. So both runs start together and take turns of a few
seconds, each being stopped while the other has the machine.
"""

import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
from pipeline import ROOT, WORK
from timing import children_cpu, table

COMMITS = "HEAD", "bca9a81"
TURN = 3.0  # seconds


def report() -> None:
    clones = [installed(commit, WORK.with_name(f"work-{commit}")) for commit in COMMITS]
    runs = [_stopped(clone) for clone in clones]
    try:
        now, release = _in_turns(runs)
    finally:
        for run in runs:
            if run.returncode is None:
                os.killpg(run.pid, signal.SIGKILL)
    rows = [["This version", *now], [COMMITS[1], *release], ["Ratio", *now / release]]
    table("`snakemake --cores 2 all` from nothing", "Version | Wall time (s) | CPU time (s)", rows)


def installed(commit: str, clone: Path) -> Path:
    """Installing is left out of the times, and downloads and compilation are not."""
    shutil.rmtree(clone, ignore_errors=True)
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, clone], check=True)
    subprocess.run(["git", "checkout", "--quiet", "--detach", commit], cwd=clone, check=True)
    subprocess.run(["uv", "sync", "--quiet", "--no-active"], cwd=clone, check=True)
    return clone


def _stopped(clone: Path) -> subprocess.Popen[bytes]:
    with (clone / "printed.txt").open("w") as printed:
        run = subprocess.Popen(
            [clone / ".venv/bin/snakemake", "--cores", "2", "all"],
            cwd=clone,
            env=os.environ | {"NUMBA_CACHE_DIR": f"{clone}/numba"},
            stdout=printed,
            stderr=printed,
            process_group=0,
        )
    os.killpg(run.pid, signal.SIGSTOP)
    return run


def _in_turns(runs: list[subprocess.Popen[bytes]]) -> np.ndarray:
    """The wall time of each one's turns, and its CPU time."""
    seconds = np.zeros((len(runs), 2))
    while pending := [i for i, run in enumerate(runs) if run.returncode is None]:
        for i in pending:
            start, used = time.perf_counter(), children_cpu()
            os.killpg(runs[i].pid, signal.SIGCONT)
            try:
                if runs[i].wait(TURN):
                    raise RuntimeError(f"{runs[i].args} failed. See printed.txt in its clone.")
            except subprocess.TimeoutExpired:
                os.killpg(runs[i].pid, signal.SIGSTOP)
            seconds[i] += time.perf_counter() - start, children_cpu() - used
    return seconds
