"""The workflow at its published sizes, from nothing, in benchmarks/work/."""

import os
import re
import shutil
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from timing import table, wall_and_cpu

ROOT = Path(__file__).parents[1]
WORK = ROOT / "benchmarks" / "work"
STUDIES = {  # the words that mark a study's files; each file goes to the first that claims it
    "Scorecard and page": "scorecard|index.html",
    "Thesis chapter 2": "cape|thesis_fig2|thesis_section2|era5|t42|surface_climate",
    "Tanguay et al. (1997)": "sl_|tanguay",
    "Long windows and precision": "long_window|single|extensions_(relin|prec)",
    "Thesis chapters 1 and 4": "l63|transformed|sensitivity|impact|convergence|remark5|thesis",
    "Stappers and Barkmeijer (2012)": "",
}


def report() -> None:
    header = "Run | Wall time (s) | CPU time (s)"
    table("`snakemake --cores 2`, with downloads and compilation", header, _runs())
    header = "Study | Jobs | CPU time (s) | Most memory (MB) | Of memory asked | Of time asked"
    table("The jobs of `all`, and the largest share of a request that one used", header, _studies())
    table("The longest chain of jobs", "Job | CPU time (s) | Ends after (s)", _chain())


def _runs() -> Iterator[list[object]]:
    shutil.rmtree(WORK, ignore_errors=True)
    yield ["`all`, from nothing", *_snakemake("all")]
    yield ["`all`, with nothing to do", *_snakemake("all")]
    (WORK / "results/figures/stappers2012_fig3.png").unlink()
    yield ["One figure again", *_snakemake("stappers2012_fig3")]


class Job(NamedTuple):
    inputs: list[str]
    outputs: list[str]
    seconds: float
    megabytes: float
    shares: tuple[float, float]  # of the memory and the time asked for


def _jobs() -> Iterator[Job]:
    """Those of the first run as they started, from Snakemake's account and their own logs."""
    account = min(WORK.glob(".snakemake/log/*")).read_text()
    for block in re.findall(r"rule \w+:\n((?:    .*\n)+)", account):
        job = dict(re.findall(r"    (\w+): (.*)", block))
        if "log" in job:
            asked = dict(re.findall(r"(mem_mb|runtime)=(\d+)", job["resources"]))
            found = re.findall(r"with (\d+) MB and (\S+) s", (WORK / job["log"]).read_text())[-1]
            megabytes, seconds = map(float, found)
            shares = megabytes / int(asked["mem_mb"]), seconds / 60 / int(asked["runtime"])
            files = (job.get(side, "").split(", ") for side in ("input", "output"))
            yield Job(*files, seconds, megabytes, shares)


def _studies() -> Iterator[list[object]]:
    used = defaultdict(list)
    for job in _jobs():
        used[_study(job.outputs[0])].append([job.seconds, job.megabytes, *job.shares])
    for study in reversed(STUDIES):
        times, *peaks = zip(*used[study], strict=True)
        yield [study, len(times), sum(times), *map(max, peaks)]


def _chain() -> list[tuple[str, float, float]]:
    """No number of cores makes `all` faster than this."""
    chains = defaultdict(list)  # the longest that leads to each file

    def length(chain: list[tuple[str, float, float]]) -> float:
        return chain[-1][-1] if chain else 0

    for job in _jobs():
        before = max((chains[file] for file in job.inputs), key=length)
        last = f"`{job.outputs[0]}`", job.seconds, length(before) + job.seconds
        chains.update({file: [*before, last] for file in job.outputs})
    return max(chains.values(), key=length)


def _study(path: str) -> str:
    return next(name for name, words in STUDIES.items() if re.search(words, path))


def _snakemake(*targets: str) -> list[float]:
    command = [sys.executable, "-m", "snakemake", *targets, "--cores", "2", "--directory", WORK]
    return wall_and_cpu(command, cwd=ROOT, env=os.environ | {"NUMBA_CACHE_DIR": f"{WORK}/numba"})
