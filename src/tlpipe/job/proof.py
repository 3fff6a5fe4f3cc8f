"""Proof that a job has written its files, whatever the scheduler says of it."""

import asyncio
import re
import time
from contextlib import suppress
from pathlib import Path

from tlpipe.job import stamps


class Proof:
    """A cluster removes old outputs only on the node, so they outlive a job that never starts.

    This notes the dates of files and logs before the jobs run, to tell the new ones afterwards.
    """

    def __init__(self) -> None:
        self._before: dict[str, int | None] = {}

    def note(self, path: str) -> None:
        self._before.setdefault(str(path), _date(path))

    async def fault(
        self, files: list[str], stamp: str, log: str, group_logs: list[str], wait: float
    ) -> str | None:
        """Why a job that has ended has failed, if it has. Its files have `wait` seconds to show."""
        deadline = time.monotonic() + wait
        for file in files:
            while not self.is_new(file):
                if error := self.error_in(group_logs):
                    return error
                if time.monotonic() > deadline:
                    return (
                        f"The job for {file} ended without writing it, and {log} has no error. The "
                        "scheduler may have lost or killed it. On a slow file system, raise "
                        "--latency-wait."
                    )
                await asyncio.sleep(0.5)
            if not stamps.is_current(Path(file), stamp):
                return (
                    f"The config or the code behind {file} has changed since Snakemake started. "
                    "Start it again. For runs side by side, give each its own --configfile and "
                    "--directory."
                )
        return None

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
