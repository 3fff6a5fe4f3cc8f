"""Telling from a result itself whether it is whole, and made as the config and code now ask.

A NetCDF file that we write holds its stamp as an attribute. A table, a figure or the output of a
user's program has no place for one, so its stamp is kept apart, with a checksum of its content.
"""

import hashlib
import mmap
import os
from pathlib import Path

from tlpipe.storage.files import inside, write_text

FOLDER = Path(".snakemake", "stamps")
CHECKED = 2**20  # bytes at each end of a file, since a program may write many GB
HDF5 = b"\x89HDF\r\n\x1a\n"


def is_dataset(path: Path) -> bool:
    """Whether it is NetCDF in our own layout. What users' programs write is under `runs`."""
    return path.suffix == ".nc" and path.parent.name != "runs"


def attribute(*stamps: str) -> dict[str, str]:
    return {"stamp": " ".join(f"tlpipe:{stamp};" for stamp in dict.fromkeys(stamps))}


def keep(path: Path, stamp: str) -> None:
    write_text(f"{stamp} {_checksum(path)}", inside(FOLDER, path))


def is_current(path: Path, stamp: str) -> bool:
    if not path.is_file() or is_damaged(path):
        return False
    if not is_dataset(path):
        return _kept(path)[:1] == [stamp]
    # Attributes are stored as plain text, and opening each file with netCDF4 would take a second.
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        return content.find(attribute(stamp)["stamp"].encode()) >= 0


def is_damaged(path: Path) -> bool:
    if not is_dataset(path):
        return bool(kept := _kept(path)) and kept[-1] != _checksum(path)
    with path.open("rb") as file:
        head, size = file.read(48), file.seek(0, os.SEEK_END)
    if len(head) < 48 or not head.startswith(HDF5):
        return True
    at = 40 if head[8] == 0 else 28  # where each version of the superblock has the file's length
    return size < int.from_bytes(head[at : at + 8], "little")


def _kept(path: Path) -> list[str]:
    record = inside(FOLDER, path)
    return record.read_text().split() if record.exists() else []


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        if (size := path.stat().st_size) <= 2 * CHECKED:
            return hashlib.sha256(file.read()).hexdigest()
        head, _, tail = file.read(CHECKED), file.seek(-CHECKED, os.SEEK_END), file.read()
    return hashlib.sha256(b"%d" % size + head + tail).hexdigest()
