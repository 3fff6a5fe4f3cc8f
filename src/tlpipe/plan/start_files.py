"""The files of an experiment's `start` and `perturbed_start`, as the plan knows them."""

from collections.abc import Hashable
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from tlpipe.errors import InputError
from tlpipe.inputs.finding import find_runs, fingerprints


class StartFile(NamedTuple):
    key: str  # in the config, for messages
    reads: dict[str, str]  # its files or tiles by their absolute paths, each with its fingerprint
    reading: dict[str, Any]
    members: tuple[Hashable, ...]  # their labels

    @property
    def setting(self) -> dict[str, Any]:
        """The argument `start_file` of a job."""
        return {"paths": list(self.reads), "reading": self.reading}


def start_file(reading: dict[str, Any], key: str, given: str) -> StartFile:
    paths = [str(Path(path).absolute()) for path in find_runs(key, [given])]
    reader = import_module("tlpipe.datasets.start_files")  # it needs NumPy, so only now
    try:
        members = tuple(reader.member_labels(paths, reading))
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    return StartFile(key, fingerprints(paths, whole=True), reading, members)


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
