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

ROOT = Path(__file__).parents[1]
WORK = ROOT / "benchmarks" / "work"
STUDIES = {  # the words that mark a study's files; each file goes to the first that claims it
    "Scorecard and page": "scorecard|index.html",
    "Thesis chapter 2": "cape|thesis_fig2|era5|t42",
    "Tanguay et al. (1997)": "sl_|tanguay",
    "Long windows and precision": "long_window|single|extensions_(relin|prec)",
    "Thesis chapters 1 and 4": "l63|transformed|sensitivity|impact|convergence|remark5|thesis",
    "Stappers and Barkmeijer (2012)": "",
}


def report() -> None:
    header = "Run | Wall time (s) | CPU time (s)"
    table("`snakemake --cores 2`, with downloads and compilation", header, _runs())
    header = "Study | Jobs | CPU time (s) | Most memory (MB) | Of memory asked | Of time asked"
    table("The jobs of `all`, and the largest share of a request that one used", header, _jobs())


def _runs() -> Iterator[list[object]]:
    shutil.rmtree(WORK, ignore_errors=True)
    yield ["`all`, from nothing", *_snakemake("all")]
    yield ["`all`, with nothing to do", *_snakemake("all")]
    (WORK / "results/figures/stappers2012_fig3.png").unlink()
    yield ["One figure again", *_snakemake("stappers2012_fig3")]


def _jobs() -> Iterator[list[object]]:
    """The requests are in Snakemake's account of the first run."""
    account, used = min(WORK.glob(".snakemake/log/*")).read_text(), defaultdict(list)
    for job in re.findall(r"^    log: .*\n(?:    .*\n)+", account, re.MULTILINE):
        log, asked = job.split()[1], dict(re.findall(r"(mem_mb|runtime)=(\d+)", job))
        found = re.findall(r"with (\d+) MB and (\S+) s", (WORK / log).read_text())[-1]
        megabytes, seconds = map(float, found)
        shares = megabytes / int(asked["mem_mb"]), seconds / 60 / int(asked["runtime"])
        used[_study(log)].append([seconds, megabytes, *shares])
    for study in reversed(STUDIES):
        times, *peaks = zip(*used[study], strict=True)
        yield [study, len(times), sum(times), *map(max, peaks)]


def _study(path: str) -> str:
    return next(name for name, words in STUDIES.items() if re.search(words, path))


def _snakemake(*targets: str) -> list[float]:
    def cpu() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    command = [sys.executable, "-m", "snakemake", *targets, "--cores", "2", "--directory", WORK]
    environment = os.environ | {"NUMBA_CACHE_DIR": f"{WORK}/numba"}
    start, start_cpu = time.time(), cpu()
    subprocess.run(command, cwd=ROOT, env=environment, check=True, capture_output=True)
    return [time.time() - start, cpu() - start_cpu]
