"""Snakemake's locks that a killed run of tlpipe has left behind."""

import fcntl
import json
import socket
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from uuid import uuid4

# Another host may not see our file locks, so each judges only its own runs.
RUNS = Path(".snakemake", "tlpipe-runs", socket.gethostname())


@contextmanager
def owning(locks: Iterable[str]) -> Iterator[None]:
    """Record that these lock files are this run's, for as long as it lives.

    The system releases the file lock on the record however the run ends.
    """
    with ExitStack() as stack:
        with suppress(OSError):  # without file locks, `snakemake --unlock` is the way
            RUNS.mkdir(parents=True, exist_ok=True)
            path = RUNS / f"{uuid4().hex}.json"
            stack.callback(path.unlink, missing_ok=True)
            record = stack.enter_context(path.open("w"))
            fcntl.flock(record, fcntl.LOCK_EX)
            print(json.dumps({lock: _identity(lock) for lock in locks}), file=record, flush=True)
        yield


def clear_stale_locks() -> bool:
    """Remove the locks of our runs that are dead, and no others. Returns whether there were any."""
    found = False
    for path in RUNS.glob("*.json"):
        with suppress(OSError, ValueError), path.open("r+") as record:
            fcntl.flock(record, fcntl.LOCK_EX | fcntl.LOCK_NB)  # fails while its run lives
            for lock, identity in json.load(record).items():
                if Path(lock).exists() and _identity(lock) == identity:
                    Path(lock).unlink()
                    found = True
            path.unlink()
    return found


def _identity(lock: str) -> list[int]:
    """After --unlock, another workflow's lock may have taken the same name."""
    status = Path(lock).stat()
    return [status.st_ino, status.st_mtime_ns]
