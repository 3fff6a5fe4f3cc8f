"""Which of a user's files hold which times. Remote stores are never opened while planning."""

import glob
import hashlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from importlib import import_module
from pathlib import Path
from typing import Any

from tlpipe.errors import InputError
from tlpipe.plan.step import Cost, Step

INDICES = ".idx", ".index"  # of GRIB files, as NOAA, cfgrib and ECMWF put them beside the data


def is_remote(source: str) -> bool:
    return "://" in source and not source.startswith("file://")


Sources = dict[str, str | None]  # the fingerprint of each file or store; None if it is remote
Names = Mapping[Any, str]  # the config's variable names for some of u, v, t, z, q and r


class Catalogue:
    """The headers of local files and stores. `key` is the setting that names them."""

    def __init__(self, key: str, patterns: list[str], variables: Names) -> None:
        self._key, self._variables = key, variables
        # It imports xarray, which would slow the planning of runs that have no analyses.
        self._layout = import_module("tlpipe.inputs.analyses.layout")
        paths = sorted({path for pattern in patterns for path in _matches(key, pattern)})
        self._fingerprints = {str(path): _fingerprint(path) for path in paths}
        with self._naming_the_key():
            self._contents = self._layout.survey(list(self._fingerprints), variables)
        self._holders: dict[datetime, list[Any]] = {}
        for contents in self._contents:
            for time in contents.times():
                self._holders.setdefault(time, []).append(contents)
        self.times = sorted(self._holders)
        undated = [contents.source for contents in self._contents if contents.undated]
        self.warnings = [
            f"{key}: times of {source}{' and others' * (len(undated) > 1)} that the standard "
            "calendar lacks, such as 30 February, are left out."
            for source in undated[:1]
        ]

    def sources(self, time: datetime, winds_only: bool = False) -> Sources:
        """The files that hold this time. It is an error if their headers lack anything."""
        try:
            self._layout.choose(self._holders[time], time, self._variables, winds_only)
        except InputError:
            with self._naming_the_key():  # the other files help to say what is wrong
                self._layout.choose(self._contents, time, self._variables, winds_only)
        return {held.source: self._fingerprints[held.source] for held in self._holders[time]}

    @contextmanager
    def _naming_the_key(self) -> Iterator[None]:
        """Put the config's key before the message of an error."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self._key}: {error}") from None


def reading(
    output: str,
    sources: Sources,
    time: datetime,
    truncation: int,
    variables: Names,
    winds_only: bool = False,
) -> Step:
    """The step that puts one time of the sources on the model's grid."""
    return Step(
        output,
        "retrieve",
        "retrieve/analysis.py",
        {
            "sources": list(sources),
            "time": time.isoformat(),
            "truncation": truncation,
            "winds_only": winds_only,
            "variables": dict(variables),
        },
        # The time and the memory are enough for ERA5 at 0.25°.
        cost=Cost(seconds=30, stored=truncation**2 / 100, scratch=1500),
        reads={path: fingerprint for path, fingerprint in sources.items() if fingerprint},
    )


def _matches(key: str, pattern: str) -> list[Path]:
    if is_remote(pattern):
        raise InputError(f"{key} has the address {pattern}. Give local files here.")
    path = Path(pattern.removeprefix("file://")).expanduser()
    # A name may hold characters that a glob treats as special.
    if path.exists():
        return [path.absolute()]
    found = glob.glob(str(path), recursive=True)  # noqa: PTH207
    names = [name for name in found if not name.endswith(INDICES)]
    if not names:
        raise InputError(
            f"{key} is {pattern}, but nothing matches {path.absolute()}. Correct it; a relative "
            "path starts in the working directory, which --directory changes."
        )
    return [Path(name).absolute() for name in names]


def _fingerprint(path: Path) -> str:
    """It changes with the size or date of a file, or of any file in a store."""
    files = sorted(file for file in path.rglob("*") if file.is_file()) if path.is_dir() else [path]
    marks = [(str(file), file.stat().st_size, file.stat().st_mtime_ns) for file in files]
    return hashlib.sha256(repr(marks).encode()).hexdigest()[:16]
