"""The process in which Snakemake runs one of our scripts: its threads, its caches and its end.

    python -m tlpipe.job.launch PARENT THREADS SCREEN SCRIPT

These must be settled before the script imports NumPy, and in this process only, so that the jobs of
a host workflow keep their own environment. A script that is run by hand does without them.
"""

import ctypes
import gc
import os
import runpy
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path
from threading import Thread

import psutil

from tlpipe.job.environment import DEFAULTS
from tlpipe.storage.files import is_writable
from tlpipe.storage.home import KERNEL_CACHE

# Always 1, since the rounding of a matrix product depends on the number of threads.
ONE_THREAD = [
    *(f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL", "NUMEXPR", "NUMBA")),
    "VECLIB_MAXIMUM_THREADS",
]
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3  # from glibc's malloc.h


def launch(parent: str, threads: str, screen: str, script: str) -> None:
    """`parent` is the process id of Snakemake. `screen` says who shows the job's warnings."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends it without a traceback
    os.environ.update(environment(int(threads)), TLPIPE_SCREEN=screen)
    _reuse_freed_memory()
    Thread(target=_end_with, args=[int(parent)], daemon=True).start()
    gc.disable()  # imports make no garbage worth the search; `supervised` starts it again
    sys.argv = [script]
    runpy.run_path(script, run_name="__main__")


def environment(threads: int) -> dict[str, str]:
    """What libraries read as they start. A user's own choices stand, except for threads."""
    scratch = Path(".snakemake").absolute()
    defaults = DEFAULTS | {
        "JAX_COMPILATION_CACHE_DIR": str(scratch / "jax"),
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
    }
    forced = dict.fromkeys(ONE_THREAD, "1") | {"PJRT_NPROC": str(threads)}  # the last is JAX's
    if not is_writable(Path(os.environ.get("NUMBA_CACHE_DIR") or KERNEL_CACHE)):
        forced["NUMBA_CACHE_DIR"] = str(scratch / "numba")
    return defaults | dict(os.environ) | forced


def _reuse_freed_memory() -> None:
    """glibc hands each large freed array back to the system, which can double a job's time."""
    with suppress(AttributeError):  # other C libraries have no mallopt
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(M_MMAP_THRESHOLD, 16 * 2**20)
        mallopt(M_TRIM_THRESHOLD, 64 * 2**20)


def _end_with(parent: int) -> None:
    """No job, and no program that it started, should outlive a Snakemake that is killed."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            child.kill()
    os._exit(1)


if __name__ == "__main__":
    launch(*sys.argv[1:])
