"""Locks that a killed run has left behind."""

import fcntl
import os
import shutil
import socket
from contextlib import suppress
from pathlib import Path


def clear_stale_locks(folder: Path) -> bool:
    """Remove Snakemake's locks if the run that made them is dead, and mark this one as alive.

    Each run holds a shared lock that the system releases however it ends. Another host may not see
    that lock, so only the host that ran last may conclude anything from it.
    """
    locks, host = folder / "locks", socket.gethostname().encode()
    with suppress(OSError):  # without file locks, `snakemake --unlock` is the way
        folder.mkdir(exist_ok=True)
        mark = os.open(folder / "tlpipe-host", os.O_RDWR | os.O_CREAT, 0o666)
        try:
            fcntl.flock(mark, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if not any(locks.glob("*")):
                os.ftruncate(mark, os.write(mark, host))
            elif os.read(mark, 1000) == host:
                shutil.rmtree(locks)
                return True
        finally:
            fcntl.flock(mark, fcntl.LOCK_SH)  # for as long as this process lives
    return False
