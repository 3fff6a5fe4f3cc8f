"""Which of a user's files hold which times. Remote stores are never opened while planning."""

import glob
import hashlib
from datetime import datetime
from importlib import import_module
from pathlib import Path

from tlpipe.errors import InputError
from tlpipe.plan.step import Cost, Step


def is_remote(source: str) -> bool:
    return "://" in source and not source.startswith("file://")


Sources = dict[str, str | None]  # each with its fingerprint, unless it is remote


def catalogue(key: str, patterns: list[str]) -> dict[datetime, Sources]:
    """The local files and stores that hold each time. `key` is the setting that names them."""
    layout = import_module("tlpipe.data.analyses.layout")  # it needs xarray, so only now
    found: dict[datetime, Sources] = {}
    for path in sorted({path for pattern in patterns for path in _matches(key, pattern)}):
        try:
            times = layout.times(str(path))
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
        fingerprint = _fingerprint(path)
        for time in times:
            found.setdefault(time, {})[str(path)] = fingerprint
    if not found:
        raise InputError(
            f"{key}: {', '.join(patterns)} holds no wind, temperature, geopotential or humidity on "
            "pressure levels. Give files with these fields on several levels."
        )
    return found


def reading(
    output: str, sources: Sources, time: datetime, truncation: int, winds_only: bool = False
) -> Step:
    return Step(
        output,
        "retrieve",
        "retrieve/analysis.py",
        {
            "sources": list(sources),
            "time": time.isoformat(),
            "truncation": truncation,
            "winds_only": winds_only,
        },
        cost=Cost(seconds=30, stored=truncation**2 / 100, scratch=1500),  # ERA5 at 0.25°
        reads={path: fingerprint for path, fingerprint in sources.items() if fingerprint},
    )


def _matches(key: str, pattern: str) -> list[Path]:
    if is_remote(pattern):
        raise InputError(f"{key} has the address {pattern}. Give local files here.")
    path = Path(pattern.removeprefix("file://")).expanduser()
    # A name may hold characters that a glob treats as special.
    names = [path] if path.exists() else glob.glob(str(path), recursive=True)  # noqa: PTH207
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
