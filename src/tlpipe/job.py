"""Running one task of the plan, as a rule's script does."""

import gc
import json
import logging
import os
import resource
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from tlpipe import netcdf
from tlpipe.errors import TlpipeError


def function(name: str) -> Callable[..., Any]:
    module, _, attribute = name.rpartition(".")
    found: Callable[..., Any] = getattr(import_module(module), attribute)
    return found


def call(task: str) -> Any:
    """Call the function of a serialized task, with each file in its arguments read."""
    read = cache(netcdf.read)
    parts = json.loads(task, object_hook=lambda d: read(d["$file"]) if "$file" in d else d)
    return function(parts["function"])(**parts["arguments"])


@contextmanager
def logged(path: str) -> Iterator[None]:
    """Log a job's progress and cost, or its failure. An error the user can mend is one line."""
    start, log = time.perf_counter(), logging.getLogger("tlpipe")
    file, screen = logging.FileHandler(path, "w", encoding="utf-8"), logging.StreamHandler()
    screen.addFilter(lambda record: record.levelno == logging.WARNING)
    log.handlers, log.propagate = [file, screen], False
    log.setLevel(logging.INFO)
    gc.set_threshold(200_000)  # imports make many objects and no garbage
    try:
        yield
    except TlpipeError as error:
        log.error(error)
        sys.exit(f"Error: {error}")
    except Exception:
        log.error(traceback.format_exc())
        raise
    else:
        gc.freeze()  # nor need they be searched at exit
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        megabytes = peak / 1e6 * (1 if sys.platform == "darwin" else 1024)
        seconds, cpu = time.perf_counter() - start, time.process_time()
        log.info(f"Done in {seconds:.1f} s with {megabytes:.0f} MB and {cpu:.1f} s of CPU time.")
    finally:
        file.close()
        log.handlers, log.propagate = [], True


def configure_jax(threads: int) -> None:
    """Hold JAX to the job's threads, and let jobs share what it compiles. It is not imported."""
    os.environ["PJRT_NPROC"] = str(threads)
    os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(Path(".snakemake", "jax").resolve()))
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
