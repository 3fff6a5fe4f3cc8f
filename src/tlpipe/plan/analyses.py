"""Which of a user's files hold which times. Remote stores are never opened while planning."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from importlib import import_module
from pathlib import Path
from typing import Any

from tlpipe.errors import InputError
from tlpipe.inputs.finding import find_runs, fingerprints
from tlpipe.plan.step import Cost, Step

Sources = dict[str, str | None]  # the fingerprint of each file or store; None if it is remote
Names = Mapping[Any, str]  # the config's variable names for some of u, v, t, z, q and r


class Catalogue:
    """The headers of local files and stores. `key` is the setting that names them."""

    def __init__(self, key: str, patterns: list[str], variables: Names) -> None:
        self._key, self._variables = key, variables
        # It imports xarray, which would slow the planning of runs that have no analyses.
        self._layout = import_module("tlpipe.inputs.analyses.layout")
        paths = sorted({str(Path(path).absolute()) for path in find_runs(key, patterns)})
        # Each by itself, so that one more file does not change how the others are known.
        self._fingerprints = {path: fingerprints([path])[path] for path in paths}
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
