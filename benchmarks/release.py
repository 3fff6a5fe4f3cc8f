"""`all` at the last commit beside the first release, each from a clone of its own."""

import os
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from pipeline import ROOT, WORK
from timing import table, wall_and_cpu

COMMITS = "8fe42c1", "HEAD"
ROUNDS = 2


def report() -> None:
    header = "Round | Wall time (s) | Release's | Ratio | CPU time (s) | Release's | Ratio"
    table("`snakemake --cores 2 all` from nothing, in turns", header, _rounds())


def _rounds() -> Iterator[list[object]]:
    for number in range(1, ROUNDS + 1):
        release, now = (_all(commit, WORK.with_name(f"work-{commit}")) for commit in COMMITS)
        yield [number, *np.ravel([now, release, np.divide(now, release)], "F")]


def _all(commit: str, clone: Path) -> list[float]:
    """Installing is left out, and downloads and compilation are not."""
    shutil.rmtree(clone, ignore_errors=True)
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, clone], check=True)
    subprocess.run(["git", "checkout", "--quiet", "--detach", commit], cwd=clone, check=True)
    options = {"cwd": clone, "env": os.environ | {"NUMBA_CACHE_DIR": f"{clone}/numba"}}
    subprocess.run(["uv", "sync", "--quiet", "--no-active"], check=True, **options)
    return wall_and_cpu([clone / ".venv/bin/snakemake", "--cores", "2", "all"], **options)
