"""Making the files of one job, and its log."""

import hashlib
import json
import logging
import resource
import sys
import time
import traceback
from contextlib import suppress
from pathlib import Path
from typing import Any

from tlpipe import files, netcdf
from tlpipe.errors import TlpipeError
from tlpipe.jobs.call import call, gather
from tlpipe.jobs.segments import Segments

log = logging.getLogger("tlpipe")


def make(order: dict[str, Any]) -> str | None:
    """Carry out `Job.order`, and return what went wrong: one line, if the user can mend it."""
    start, start_cpu = time.perf_counter(), time.process_time()
    screen = logging.StreamHandler()
    screen.addFilter(lambda record: record.levelno == logging.WARNING)
    log.handlers, log.propagate = [screen], False
    log.setLevel(logging.INFO)
    logging.raiseExceptions = False  # a full disk is reported once, and not for each line
    try:
        with suppress(OSError):
            log.addHandler(logging.FileHandler(order["log"], "w", encoding="utf-8"))
        _write(order)
    except Exception as error:
        mendable = isinstance(error, TlpipeError | ModuleNotFoundError)
        log.error(failure := str(error) if mendable else traceback.format_exc())
        return failure
    else:
        seconds, cpu = time.perf_counter() - start, time.process_time() - start_cpu
        log.info(f"Done in {seconds:.1f} s with {peak():.0f} MB and {cpu:.1f} s of CPU time.")
        return None
    finally:
        for handler in log.handlers:
            with suppress(OSError):
                handler.close()
        log.handlers, log.propagate = [], True


def peak() -> float:
    """The most memory that this process has held, in MB."""
    most = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return most / 1e6 * (1 if sys.platform == "darwin" else 1024)


def _write(order: dict[str, Any]) -> None:
    recipe, output = order["recipe"], Path(order["outputs"][0])
    if order["parts"]:
        netcdf.write(gather(order["parts"]), output, recipe["provenance"])
    elif output.suffix == ".nc":
        members = order["members"] and range(*order["members"])
        with Segments(output, _fingerprint(order), order["segment_seconds"]):
            netcdf.write(call(recipe["call"], members), output, recipe["provenance"])
    elif output.suffix == ".png":
        import matplotlib as mpl

        from tlpipe.figures import style

        with mpl.rc_context(style.STYLE):
            style.save(call(recipe["call"]), recipe["note"], order["outputs"])
    elif output.suffix == ".csv":
        files.write_csv(call(recipe["call"]), output)
    else:
        files.write_text(call(recipe["call"]), output)


def _fingerprint(order: dict[str, Any]) -> str:
    """An input that was made again may have other rounding, though its recipe is the same."""
    dates = [Path(path).stat().st_mtime_ns for path in order["inputs"] if Path(path).exists()]
    return hashlib.sha256(json.dumps([order["digest"], dates]).encode()).hexdigest()[:16]
