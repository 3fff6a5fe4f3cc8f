"""What a crash or a broken copy leaves behind: locks without an owner, and files cut short."""

import fcntl
import os
import shutil
import socket
from contextlib import suppress
from pathlib import Path

HDF5 = b"\x89HDF\r\n\x1a\n"
ENDINGS = {".png": b"IEND\xaeB`\x82", ".pdf": b"%%EOF\n", ".csv": b"\n", ".html": b"</html>\n"}


def is_whole(path: Path) -> bool:
    """Whether a file of ours ends where it should. It reads only a few bytes."""
    with path.open("rb") as file:
        head, size = file.read(48), file.seek(0, os.SEEK_END)
        if ending := ENDINGS.get(path.suffix):
            file.seek(max(size - len(ending), 0))
            return file.read() == ending
    if len(head) < 48 or not head.startswith(HDF5):
        return False
    at = 40 if head[8] == 0 else 28  # where each version of the superblock has the file's length
    return size >= int.from_bytes(head[at : at + 8], "little")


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
