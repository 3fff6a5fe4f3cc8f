"""A job's log, and how its errors reach the user."""

import gc
import logging
import os
import resource
import sys
import time
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import xarray as xr

from tlpipe.errors import TlpipeError
from tlpipe.storage.home import PACKAGE

log = logging.getLogger("tlpipe")
# Set by `launch`: "display" if the progress display shows the log's warnings, and else "job".
SCREEN = "TLPIPE_SCREEN"


def is_run_by_hand() -> bool:
    """Whether someone has started a script that --skip-script-cleanup kept, to debug it."""
    return SCREEN not in os.environ


@contextmanager
def supervised(log_file: str, only_our_code: bool) -> Iterator[None]:
    """Run a job's work, and end the process. An error that the user can mend takes one line.

    By hand it leaves the log alone and lets errors through, so that pdb can stop at them.
    """
    if is_run_by_hand():
        logging.basicConfig(level=logging.INFO, format="%(message)s")
        yield
        return
    start, status = time.perf_counter(), 1
    if only_our_code:
        _start_faster()
    gc.enable()
    _start_log(log_file)
    try:
        yield
    except Exception as error:
        mendable = isinstance(error, TlpipeError | ModuleNotFoundError)
        log.error(str(error) if mendable else traceback.format_exc())
    else:
        seconds, cpu, status = time.perf_counter() - start, time.process_time(), 0
        log.info(f"Done in {seconds:.1f} s with {_peak():.0f} MB and {cpu:.1f} s of CPU time.")
    gc.freeze()  # or the exit would search it all for garbage
    sys.exit(status)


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
        if os.environ[SCREEN] == "display":
            sys.stdout = handlers[0].stream  # type: ignore[attr-defined]
            sys.breakpointhook = _breakpoint
    if sys.stdout is sys.__stdout__:
        handlers.append(logging.StreamHandler())
        handlers[-1].setLevel(logging.WARNING)
    logging.raiseExceptions = False  # a full disk is reported once, and not for each line
    logging.captureWarnings(True)
    warnings.formatwarning = _in_words
    for logger in log, logging.getLogger("py.warnings"):
        logger.handlers, logger.propagate = handlers, False
        logger.setLevel(logging.INFO)
    for handler in handlers:
        handler.setFormatter(_Labelled())


def _in_words(
    message: Warning | str, category: type[Warning], filename: str, lineno: int, line: Any = None
) -> str:
    """tlpipe's own warnings name their cause, and the line that raised them would only distract."""
    is_ours = category.__module__ == "tlpipe.errors" or Path(filename).is_relative_to(PACKAGE)
    if is_ours and not issubclass(category, RuntimeWarning):
        return str(message)
    return f"{filename}:{lineno}: {category.__name__}: {message}"


def _breakpoint() -> None:
    """pdb must answer on the screen, though what the job prints goes to its log."""
    import pdb

    sys.stdout = sys.__stdout__
    pdb.Pdb().set_trace(sys._getframe(1))


def _start_faster() -> None:
    """Two savings that are safe only if no user's code runs and no outside file is read.

    What the imports, numba and Matplotlib make is rarely garbage, so Python need not keep looking.
    And at its first array xarray imports dask and pint if it can, which takes half a second. It
    remembers what it found, so let it look while they are hidden.
    """
    gc.freeze()
    gc.set_threshold(50_000)
    hidden: dict[str, Any] = dict.fromkeys({"dask", "pint"} - set(sys.modules))
    sys.modules.update(hidden)
    with suppress(ImportError, AttributeError):  # another version may differ, and is only slower
        xr.namedarray.utils.module_available.cache_clear()
        xr.DataArray([0.0]).load().to_numpy()
    for name in hidden:
        del sys.modules[name]


def _peak() -> float:
    """The most memory that this process has held, in MB."""
    most = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return most / 1e6 * (1 if sys.platform == "darwin" else 1024)
