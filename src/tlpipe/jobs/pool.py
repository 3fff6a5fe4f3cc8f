"""Handing jobs to worker processes.

Most jobs take less time than importing the libraries does, so a worker serves one after another.
"""

import atexit
import json
import os
import signal
import subprocess
import sys
from collections import defaultdict
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

from tlpipe.files import is_writable
from tlpipe.home import KERNEL_CACHE

# Always 1, since the rounding of a matrix product depends on the number of threads.
ONE_THREAD = [
    *(f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL", "NUMEXPR", "NUMBA")),
    "VECLIB_MAXIMUM_THREADS",
]
_idle: dict[int, list[subprocess.Popen[str]]] = defaultdict(list)  # by their threads


def run(order: dict[str, Any], threads: int) -> str | None:
    """Have a worker carry out `Job.order`, and return what went wrong, if anything."""
    worker = _worker(threads)
    assert worker.stdin and worker.stdout
    with suppress(BrokenPipeError):
        print(json.dumps(order), file=worker.stdin, flush=True)
    answer = worker.stdout.readline()
    failure, again = json.loads(answer) if answer else (_death(worker.wait(), order), False)
    if again:
        _idle[threads].append(worker)
    else:
        _dismiss(worker)
    return failure


def environment(threads: int) -> dict[str, str]:
    """Libraries read these as they are imported. A user's own choices stand, but for threads."""
    scratch = Path(".snakemake").absolute()
    defaults = {
        "JAX_COMPILATION_CACHE_DIR": str(scratch / "jax"),
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
    }
    forced = dict.fromkeys(ONE_THREAD, "1") | {"PJRT_NPROC": str(threads)}  # the last is JAX's
    if not is_writable(Path(os.environ.get("NUMBA_CACHE_DIR") or KERNEL_CACHE)):
        forced["NUMBA_CACHE_DIR"] = str(scratch / "numba")
    return defaults | dict(os.environ) | forced


def _worker(threads: int) -> subprocess.Popen[str]:
    with suppress(IndexError):  # jobs come from several threads, so look by taking
        while True:
            if (worker := _idle[threads].pop()).poll() is None:
                return worker
    command = [sys.executable, "-P", "-m", "tlpipe.jobs.worker"]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=environment(threads))


def _dismiss(worker: subprocess.Popen[str]) -> None:
    with suppress(BrokenPipeError):
        worker.communicate()


@atexit.register
def _dismiss_all() -> None:
    for worker in chain(*_idle.values()):
        _dismiss(worker)


def _death(status: int, order: dict[str, Any]) -> str:
    how = f"the signal '{signal.strsignal(-status)}'" if status < 0 else f"status {status}"
    return (
        f"The job for {order['outputs'][0]} ended with {how}. If nobody stopped it, it probably "
        "ran out of memory or time. Run the same command again to resume, with a lower "
        "jobs.members if memory was short."
    )
