"""The files that a config names, and what shows that one has changed. It needs no NumPy."""

import glob
import hashlib
import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from tlpipe.errors import InputError
from tlpipe.storage.files import write_text

# A small file is known by its content, so that copying or touching it recomputes nothing. Large
# files, and very many small ones, would take too long to read at each start: they are known by
# size and date.
SMALL_BYTES, MOST_BYTES_READ = 4e6, 1e8
NOTED_MARKS = Path(".snakemake", "fingerprints")
ZARR_MARKS = "zarr.json", ".zgroup", ".zmetadata"
INDICES = ".idx", ".index"  # of GRIB files, as NOAA, cfgrib and ECMWF put them beside the data
BACKUPS = "~", ".bak", ".old", ".orig", ".tmp", ".part"
RUN_NAME = re.compile(r".*\.(nc4?|cdf|gri?b[12]?)(\.\d+)?", re.IGNORECASE)
RUN_STARTS = b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05", b"GRIB"


def is_remote(source: str) -> bool:
    """Whether it is an address, and no local path."""
    return "://" in source and not source.startswith("file://")


def is_store(path: Path) -> bool:
    """Whether it is a Zarr store."""
    return any((path / mark).exists() for mark in ZARR_MARKS)


def find_files(key: str, patterns: Iterable[str]) -> list[str]:
    """The files that paths and globs name, with all that a folder holds. `key` is their setting."""
    return _found(key, patterns, _files_in)


def find_runs(key: str, patterns: Iterable[str]) -> list[str]:
    """Files and Zarr stores. Of a folder, those that lie in it and are NetCDF, Zarr or GRIB."""

    def inside(path: Path) -> Iterator[Path]:
        if path.is_dir() and not is_store(path):
            yield from filter(_is_run, path.iterdir())
        elif not path.name.endswith(INDICES):
            yield path

    return _found(key, patterns, inside)


def find_one(key: str, given: str) -> Path:
    """A file that is named outright."""
    if not (path := _expanded(given)).is_file():
        raise _absent(key, given, f"{path.absolute()} is not a file")
    return path


def in_natural_order(name: str) -> list[str]:
    """A key that sorts the numbers in names as numbers."""
    return [word.zfill(20) if word.isdecimal() else word for word in re.split(r"(\d+)", name)]


def fingerprints(paths: Iterable[str], whole: bool = False) -> dict[str, str]:
    """A mark for each file or store that changes with it. `whole` reads even large ones."""
    files = {path: sorted(_files_in(Path(path))) for path in paths}
    sizes = [file.stat().st_size for each in files.values() for file in each]
    are_few = sum(size for size in sizes if size <= SMALL_BYTES) <= MOST_BYTES_READ

    def mark(file: Path) -> str:
        stat = file.stat()
        if are_few and stat.st_size <= SMALL_BYTES:
            return content_mark(file)
        return _noted_mark(file) if whole else _hash(f"{stat.st_size} {stat.st_mtime_ns}")

    return {
        path: mark(Path(path))
        if each == [Path(path)]
        else _hash(repr([(str(file.relative_to(path)), mark(file)) for file in each]))
        for path, each in files.items()
    }


def content_mark(path: Path) -> str:
    """A digest of a file, or nothing if it cannot be read. The job that needs it will say why."""
    with suppress(OSError), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    return ""


def megabytes_of(paths: Iterable[str]) -> float:
    """The size of these files and stores together."""
    return sum(file.stat().st_size for path in paths for file in _files_in(Path(path))) / 1e6


def _noted_mark(file: Path) -> str:
    """As `content_mark`, but the file is read again only if its size or its dates have changed."""
    stat, note = file.stat(), NOTED_MARKS / _hash(ascii(file.absolute()))
    dates = f"{stat.st_size} {stat.st_mtime_ns} {stat.st_ctime_ns} "
    with suppress(OSError):
        if (noted := note.read_text()).startswith(dates):
            return noted.removeprefix(dates)
    if mark := content_mark(file):
        with suppress(InputError):  # without the note it is only slower
            write_text(dates + mark, note)
    return mark


def _found(
    key: str, patterns: Iterable[str], inside: Callable[[Path], Iterable[Path]]
) -> list[str]:
    files = []
    for pattern in patterns:
        if is_remote(pattern):
            raise InputError(f"{key} has the address {pattern}. Give local files here.")
        path = _expanded(pattern)
        # A name may hold characters that a glob treats as special.
        matches = [path] if path.exists() else map(Path, glob.glob(str(path), recursive=True))  # noqa: PTH207
        if not (found := {str(file) for match in matches for file in inside(match)}):
            if path.is_dir():
                fault = "is a folder, but no Zarr store, and holds nothing to read"
                raise _absent(key, pattern, f"{path.absolute()} {fault}")
            raise _absent(key, pattern, f"nothing matches {path.absolute()}")
        files += sorted(found, key=in_natural_order)
    return files


def _expanded(given: str) -> Path:
    """~ is the home folder, unless a file has that name."""
    path = Path(given.removeprefix("file://"))
    return path if path.exists() else Path(os.path.expanduser(path))  # noqa: PTH111


def _files_in(path: Path) -> Iterator[Path]:
    return (file for file in (path, *path.rglob("*")) if file.is_file())


def _is_run(path: Path) -> bool:
    """By its name, so that a damaged file is not passed over; or by its first bytes."""
    if path.is_dir() or path.name.startswith("."):
        return is_store(path)
    if path.name.endswith(BACKUPS):
        return False
    with suppress(OSError), path.open("rb") as file:
        if file.read(4) in RUN_STARTS:
            return True
    return bool(RUN_NAME.fullmatch(path.name))


def _absent(key: str, given: str, fault: str) -> InputError:
    return InputError(
        f"{key} is {given}, but {fault}. Give an absolute path, or one from the working "
        "directory, which --directory changes."
    )


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
