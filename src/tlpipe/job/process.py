"""The process that runs a script: its threads and caches, its log, and its end."""

import gc
import logging
import os
import resource
import signal
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Thread
from typing import Any

import xarray as xr

from tlpipe.errors import TlpipeError
from tlpipe.files import is_writable
from tlpipe.home import KERNEL_CACHE

log = logging.getLogger("tlpipe")
# Always 1, since the rounding of a matrix product depends on the number of threads.
ONE_THREAD = [
    *(f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL", "NUMEXPR", "NUMBA")),
    "VECLIB_MAXIMUM_THREADS",
]


@contextmanager
def supervised(log_file: str, threads: int, parent: int, alone: bool) -> Iterator[None]:
    """Run a job's work, and end the process. An error that the user can mend takes one line.

    A job is `alone` if it neither runs a user's code nor reads outside data.
    """
    start, status = time.perf_counter(), 1
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    gc.freeze()  # what the imports made is never garbage
    gc.enable()
    if alone:
        gc.set_threshold(50_000)  # nor is most of what numba and Matplotlib make
        _plain_arrays_only()
    Thread(target=_follow, args=[parent], daemon=True).start()
    os.environ.update(environment(threads))
    if threads > 1:  # NumPy has started with that many
        from threadpoolctl import threadpool_limits

        threadpool_limits(1)
    _start_log(log_file)
    try:
        yield
    except Exception as error:
        mendable = isinstance(error, TlpipeError | ModuleNotFoundError)
        log.error(str(error) if mendable else traceback.format_exc())
    else:
        seconds, cpu, status = time.perf_counter() - start, time.process_time(), 0
        log.info(f"Done in {seconds:.1f} s with {_peak():.0f} MB and {cpu:.1f} s of CPU time.")
    gc.freeze()
    sys.exit(status)


def environment(threads: int) -> dict[str, str]:
    """Libraries read these as they start. A user's own choices stand, but for threads."""
    scratch = Path(".snakemake").absolute()
    defaults = {
        "JAX_COMPILATION_CACHE_DIR": str(scratch / "jax"),
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
        "HDF5_USE_FILE_LOCKING": "FALSE",  # NFS and Lustre may refuse, and a file has one writer
    }
    forced = dict.fromkeys(ONE_THREAD, "1") | {"PJRT_NPROC": str(threads)}  # the last is JAX's
    if not is_writable(Path(os.environ.get("NUMBA_CACHE_DIR") or KERNEL_CACHE)):
        forced["NUMBA_CACHE_DIR"] = str(scratch / "numba")
    return defaults | dict(os.environ) | forced


class _Labelled(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        label = f"{record.levelname.title()}: " if record.levelno > logging.INFO else ""
        return label + record.getMessage().rstrip()


def _start_log(path: str) -> None:
    """Warnings and errors go to the screen too, unless the progress display shows them."""
    handlers: list[logging.Handler] = []
    with suppress(OSError):
        handlers.append(logging.FileHandler(path, "w", encoding="utf-8"))
        handlers[0].stream.write("Started.\n")  # type: ignore[attr-defined]
        handlers[0].flush()
        if os.environ.get("TLPIPE_LOGS_ARE_SHOWN"):
            sys.stdout = handlers[0].stream  # type: ignore[attr-defined]
    if sys.stdout is sys.__stdout__:
        handlers.append(logging.StreamHandler())
        handlers[-1].setLevel(logging.WARNING)
    logging.raiseExceptions = False  # a full disk is reported once, and not for each line
    logging.captureWarnings(True)
    for logger in log, logging.getLogger("py.warnings"):
        logger.handlers, logger.propagate = handlers, False
        logger.setLevel(logging.INFO)
    for handler in handlers:
        handler.setFormatter(_Labelled())


def _plain_arrays_only() -> None:
    """At its first array xarray imports dask and pint, if it can, which takes half a second.

    It remembers what it found, so let it look while they are hidden.
    """
    hidden: dict[str, Any] = dict.fromkeys({"dask", "pint"} - set(sys.modules))
    sys.modules.update(hidden)
    with suppress(ImportError, AttributeError):  # another version may differ, and is only slower
        xr.namedarray.utils.module_available.cache_clear()
        xr.DataArray([0.0]).load().to_numpy()
    for name in hidden:
        del sys.modules[name]


def _follow(parent: int) -> None:
    """No job should outlive the Snakemake that started it, even if that is killed."""
    import psutil

    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)


def _peak() -> float:
    """The most memory that this process has held, in MB."""
    most = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return most / 1e6 * (1 if sys.platform == "darwin" else 1024)
