"""The files that a comparison or a program names, and what shows that one has changed."""

import glob
import hashlib
import re
import shlex
from collections.abc import Iterable
from contextlib import suppress
from os import X_OK, access
from pathlib import Path

from tlpipe.errors import InputError

# A small file is known by its content, so that copying it recomputes nothing. Large files, and
# very many small ones, would take too long to read at each start: they are known by size and date.
SMALL_BYTES, MOST_BYTES_READ = 4e6, 1e8
SCRIPTS = ".sh", ".py", ".jl", ".R", ".m", ".pl"


def find_files(key: str, patterns: list[str], within: str = "**/*") -> list[str]:
    """Those of files, globs and folders. Numbers in a glob's names sort as numbers."""
    files = []
    for pattern in patterns:
        path = Path(pattern).expanduser()
        # A name may hold characters that a glob treats as special.
        matches = [path] if path.exists() else map(Path, glob.glob(str(path), recursive=True))  # noqa: PTH207
        found = {str(f) for match in matches for f in (match, *match.glob(within)) if f.is_file()}
        if not found:
            raise InputError(
                f"{key} has {pattern!r}, but no file matches {path.absolute()}. Give a path from "
                "the working directory, or an absolute one."
            )
        files += sorted(found, key=lambda name: [w.zfill(20) for w in re.split(r"(\d+)", name)])
    return files


def scripts_in(command: str) -> list[str]:
    """The executables and scripts that a command names, by {here} or an absolute path."""
    words: list[str] = []
    with suppress(ValueError):  # the shell will say what is wrong with its quotes
        lexer = shlex.shlex(command, posix=True, punctuation_chars=True)
        lexer.whitespace_split = True
        words = list(lexer)
    named = [
        Path(word.removeprefix("{here}/"))
        for before, word in zip(["", *words], words, strict=False)
        if word.startswith(("{here}/", "/")) and ">" not in before
    ]
    # An installed program, such as /usr/bin/python3, may differ from node to node.
    own = [p for p in named if p.is_file() and not str(p).startswith(("/usr/", "/bin/"))]
    return [str(path) for path in own if path.suffix in SCRIPTS or access(path, X_OK)]


def fingerprints(files: Iterable[str]) -> dict[str, str]:
    stats, marks = {name: Path(name).stat() for name in files}, {}
    small = {name for name, stat in stats.items() if stat.st_size <= SMALL_BYTES}
    if sum(stats[name].st_size for name in small) > MOST_BYTES_READ:
        small = set()
    for name, stat in stats.items():
        content = f"{stat.st_size} {stat.st_mtime_ns}".encode()
        with suppress(OSError):  # the job that reads it will say why it cannot
            content = Path(name).read_bytes() if name in small else content
        marks[name] = hashlib.sha256(content).hexdigest()[:16]
    return marks


def megabytes_of(files: Iterable[str]) -> float:
    return sum(Path(name).stat().st_size for name in files) / 1e6
