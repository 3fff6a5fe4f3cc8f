"""The files of an experiment's `start` and `perturbed_start`, as the plan knows them."""

import hashlib
from collections.abc import Hashable
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from tlpipe.errors import InputError


class StartFile(NamedTuple):
    key: str  # in the config, for messages
    path: str  # absolute
    digest: str  # of its content, so that a changed file changes the stamps
    members: tuple[Hashable, ...]  # their labels

    @property
    def reads(self) -> dict[str, str]:
        return {self.path: self.digest}


def start_file(key: str, given: str) -> StartFile:
    path = Path(given).expanduser().absolute()
    if not path.is_file():
        raise InputError(
            f"{key} is {given!r}, but {path} is not a file. Give a path from the working "
            "directory, or an absolute one."
        )
    reader = import_module("tlpipe.datasets.start_files")  # it needs xarray, so only now
    try:
        members = tuple(reader.member_labels(str(path)))
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    if not members:
        raise InputError(f"{key} is {given!r}, which has no members. Give one or more.")
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()[:16]
    return StartFile(key, str(path), digest, members)


def member_count(files: list[StartFile], asked: int | None) -> int:
    """All that the files have, or the first so many. A single state serves any number."""
    ensembles = [file for file in files if len(file.members) > 1]
    if not ensembles:
        return asked or 1
    first, last = ensembles[0], ensembles[-1]
    if len(first.members) != len(last.members):
        raise InputError(
            f"{first.key} has {len(first.members)} members, and {last.key} has "
            f"{len(last.members)}. Give both the same members, or one of them a single state."
        )
    if first.members != last.members and set(first.members) == set(last.members):
        raise InputError(
            f"{first.key} and {last.key} have their members in different orders. Sort them alike."
        )
    if asked and asked > len(first.members):
        raise InputError(
            f"{first.key} has {len(first.members)} members, but members is {asked}. Lower or "
            "remove it."
        )
    return asked or len(first.members)
