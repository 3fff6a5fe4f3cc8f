"""The workflow at its published sizes, one study after another, in a fresh benchmarks/work/."""

import os
import re
import resource
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from timing import table

from tlpipe.studies.plan import make_plan

ROOT = Path(__file__).parents[1]
WORK = ROOT / "benchmarks" / "work"
STUDIES = {  # the words that mark a study's files; each file goes to the first that claims it
    "Thesis chapter 2": "cape|thesis_fig2",
    "Tanguay et al. (1997)": "sl_|tanguay",
    "Long windows and precision": "long_window|single|extensions_(relin|prec)",
    "Thesis chapters 1 and 4": "l63|transformed|sensitivity|impact|convergence|thesis",
    "Stappers and Barkmeijer (2012)": "experiments|stappers",
}


def report() -> None:
    header = "Run | Wall time (s) | CPU time (s) | Jobs | Largest job (MB)"
    table("`snakemake --cores 8`, with downloads and compilation", header, _rows())


def _rows() -> Iterator[list[object]]:
    shutil.rmtree(WORK, ignore_errors=True)
    files: dict[str, list[str]] = {name: [] for name in STUDIES}
    for path in make_plan({}).tasks:
        if study := next((name for name in STUDIES if re.search(STUDIES[name], path)), None):
            files[study].append(path)
    for study in reversed(STUDIES):
        yield [study, *_snakemake(*files[study])]
    yield ["The rest of `all`: the scorecard", *_snakemake("all")]
    yield ["`all`, with nothing to do", *_snakemake("all")]
    (WORK / "results/figures/stappers2012_fig3.png").unlink()
    yield ["One figure again", *_snakemake("stappers2012_fig3")]


def _snakemake(*targets: str) -> list[object]:
    def cpu() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    command = [sys.executable, "-m", "snakemake", *targets, "--cores", "8", "--directory", WORK]
    environment = os.environ | {"NUMBA_CACHE_DIR": f"{WORK}/numba"}
    start, start_cpu = time.time(), cpu()
    subprocess.run(command, cwd=ROOT, env=environment, check=True, capture_output=True)
    wall, used = time.time() - start, cpu() - start_cpu
    logs = [log for log in (WORK / "results/logs").rglob("*.log") if log.stat().st_mtime > start]
    peaks = [int(re.findall(r"with (\d+) MB", log.read_text())[-1]) for log in logs]
    return [wall, used, len(logs), max(peaks, default="–")]
