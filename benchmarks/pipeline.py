"""The workflow at its published sizes, on two cores, in scratch folders."""

import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from timing import table

from tlpipe.studies.plan import make_plan

ROOT = Path(__file__).parents[1]


def report() -> None:
    header = "Run | Wall time (s) | CPU time (s) | Jobs | Largest job (MB)"
    table("The workflow, with downloads and compilation", header, _rows())


def _rows() -> Iterator[list[object]]:
    plan = make_plan({}, ROOT / "config" / "published.csv")
    # The scorecard waits for chapter 2, but what it needs from the rest is still made.
    others = [
        task.output
        for task in plan.tasks.values()
        if task.output.startswith("results/")
        and not any("experiments/cape" in upstream for upstream in task.lineage)
    ]
    with tempfile.TemporaryDirectory() as work:
        yield ["`all` without chapter 2, from nothing", *_snakemake(work, *others)]
    with tempfile.TemporaryDirectory() as work:
        yield ["`all`, from nothing", *_snakemake(work, "all")]
        yield ["`all`, with nothing to do", *_snakemake(work, "all")]
        Path(work, "results/figures/stappers2012_fig3.png").unlink()
        yield ["One figure again", *_snakemake(work, "stappers2012_fig3")]


def _snakemake(work: str, *targets: str) -> list[object]:
    def cpu() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    command = [sys.executable, "-m", "snakemake", *targets, "--cores", "2", "--directory", work]
    environment = os.environ | {"NUMBA_CACHE_DIR": f"{work}/numba"}
    start, start_cpu = time.time(), cpu()
    subprocess.run(command, cwd=ROOT, env=environment, check=True, capture_output=True)
    wall, used = time.time() - start, cpu() - start_cpu
    logs = [log for log in Path(work, "results/logs").rglob("*.log") if log.stat().st_mtime > start]
    peaks = [int(re.findall(r"with (\d+) MB", log.read_text())[-1]) for log in logs]
    return [wall, used, len(logs), max(peaks, default="–")]
