"""The workflow at its published sizes, from nothing, in benchmarks/work/."""

import os
import re
import resource
import shutil
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from timing import table

from tlpipe.jobs.job import Job
from tlpipe.jobs.schedule import schedule
from tlpipe.studies.plan import make_plan

ROOT = Path(__file__).parents[1]
WORK = ROOT / "benchmarks" / "work"
JOBS = schedule(make_plan({}).tasks, None)
STUDIES = {  # the words that mark a study's files; each file goes to the first that claims it
    "Scorecard and page": "scorecard|index.html",
    "Thesis chapter 2": "cape|thesis_fig2|era5|t42",
    "Tanguay et al. (1997)": "sl_|tanguay",
    "Long windows and precision": "long_window|single|extensions_(relin|prec)",
    "Thesis chapters 1 and 4": "l63|transformed|sensitivity|impact|convergence|thesis",
    "Stappers and Barkmeijer (2012)": "",
}


def report() -> None:
    header = "Run | Wall time (s) | CPU time (s)"
    table("`snakemake --cores 8`, with downloads and compilation", header, _runs())
    header = "Study | Jobs | CPU time (s) | Most memory (MB) | Of memory asked | Of time asked"
    table("The jobs of `all`, and the largest share of a request that one used", header, _jobs())


def _runs() -> Iterator[list[object]]:
    others = [path for path in JOBS if _study(path) not in list(STUDIES)[:2]]
    for name, targets in ("`all` without chapter 2", others), ("`all`", ["all"]):
        shutil.rmtree(WORK, ignore_errors=True)
        yield [f"{name}, from nothing", *_snakemake(*targets)]
    yield ["`all`, with nothing to do", *_snakemake("all")]
    (WORK / "results/figures/stappers2012_fig3.png").unlink()
    yield ["One figure again", *_snakemake("stappers2012_fig3")]


def _jobs() -> Iterator[list[object]]:
    used = defaultdict(list)
    for path, job in JOBS.items():
        used[_study(path)].append(_use(path, job))
    for study in reversed(STUDIES):
        seconds, *peaks = zip(*used[study], strict=True)
        yield [study, len(seconds), sum(seconds), *map(max, peaks)]


def _use(path: str, job: Job) -> list[float]:
    log = (WORK / f"results/logs/{path.removeprefix('results/')}.log").read_text()
    megabytes, seconds = map(float, re.findall(r"with (\d+) MB and (\S+) s", log)[-1])
    return [seconds, megabytes, megabytes / job.megabytes(), seconds / 60 / job.minutes()]


def _study(path: str) -> str:
    return next(name for name, words in STUDIES.items() if re.search(words, path))


def _snakemake(*targets: str) -> list[float]:
    def cpu() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    command = [sys.executable, "-m", "snakemake", *targets, "--cores", "8", "--directory", WORK]
    environment = os.environ | {"NUMBA_CACHE_DIR": f"{WORK}/numba"}
    start, start_cpu = time.time(), cpu()
    subprocess.run(command, cwd=ROOT, env=environment, check=True, capture_output=True)
    return [time.time() - start, cpu() - start_cpu]
