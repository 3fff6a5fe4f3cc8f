"""Chunks of remote stores, kept on disk.

Each time of a series is a job of its own, but a chunk often holds several times. The first job
that needs a chunk fetches it, while the others wait.
"""

import asyncio
import fcntl
import hashlib
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Self

from tlpipe.storage.files import atomic, write_text

POLL_SECONDS = 0.05


class ChunkCache:
    """`reading` names what is being read, such as one time at one truncation.

    Whoever repeats a reading wants the store as it is now, or had a damaged download. So a repeat
    ignores the chunks that were fetched before the last reading of that name ended.
    """

    def __init__(self, folder: Path, reading: str) -> None:
        self._folder, self._last_read = folder, folder / f"{reading}.read"
        self._stale_until = _date(self._last_read)
        self._used = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._used:
            write_text("", self._last_read)

    async def get(self, name: str, fetch: Callable[[], Awaitable[bytes | None]]) -> bytes | None:
        """The chunk of this name, or None if the store lacks it."""
        self._used = True
        path = self._folder / hashlib.sha256(name.encode()).hexdigest()[:32]
        async with _locked(path.with_suffix(".lock")):
            if _date(path) > self._stale_until:
                return path.read_bytes()
            if (content := await fetch()) is not None:
                with atomic(path) as scratch:
                    scratch.write_bytes(content)
            return content


def _date(path: Path) -> int:
    return path.stat().st_mtime_ns if path.exists() else -1


@asynccontextmanager
async def _locked(path: Path) -> AsyncIterator[None]:
    """The system releases the lock however the job ends."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w") as file:
        while True:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                await asyncio.sleep(POLL_SECONDS)
            except OSError:  # a file system without locks, where jobs may fetch a chunk twice
                break
        yield
