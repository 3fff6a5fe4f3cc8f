"""Running one task of the plan, as a rule's script does."""

import gc
import json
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
    """Log a job's cost or its failure. An error that the user can mend ends it with one line."""
    start, log = time.perf_counter(), Path(path)
    gc.set_threshold(200_000)  # imports make many objects and no garbage
    try:
        yield
    except TlpipeError as error:
        log.write_text(f"{error}\n", encoding="utf-8")
        sys.exit(f"Error: {error}")
    except Exception:
        log.write_text(traceback.format_exc(), encoding="utf-8")
        raise
    gc.freeze()  # nor need they be searched at exit
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / 1e6 * (1 if sys.platform == "darwin" else 1024)
    log.write_text(f"Done in {time.perf_counter() - start:.1f} s with {megabytes:.0f} MB.\n")
