"""Proof that a job has written its files, whatever the scheduler says of it."""

import re
from contextlib import suppress
from pathlib import Path


class Proof:
    """A cluster removes old outputs only on the node, so they outlive a job that never starts.

    This notes the dates of files and logs before the jobs run, to tell the new ones afterwards.
    """

    def __init__(self) -> None:
        self._before: dict[str, int | None] = {}

    def note(self, path: str) -> None:
        self._before.setdefault(str(path), _date(path))

    def is_new(self, path: str) -> bool:
        return _date(path) not in (None, self._before.get(str(path)))

    def error_in(self, logs: list[str]) -> str | None:
        """What a job of this run has reported in one of these logs, if any has failed."""
        for log in filter(self.is_new, logs):
            with suppress(OSError):
                text = Path(log).read_text(encoding="utf-8", errors="replace")
                if error := re.search(r"^Error: (.*)", text, re.MULTILINE | re.DOTALL):
                    return f"{error[1].strip()}\nSee {log}."
        return None


def _date(path: str) -> int | None:
    with suppress(OSError):
        return Path(path).stat().st_mtime_ns
    return None
