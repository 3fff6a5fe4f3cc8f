"""A public Zarr store at an address, read with patience and without credentials."""

import asyncio
from typing import Any

from zarr.abc.store import Store
from zarr.storage import FsspecStore, WrapperStore

from tlpipe.inputs.analyses.failures import ServerError, cause

ANONYMOUS: dict[str, dict[str, Any]] = {
    **{scheme: {"token": "anon"} for scheme in ("gs", "gcs")},
    **{scheme: {"anon": True} for scheme in ("s3", "s3a")},
}
PAUSES = 0.5, 1, 2, 4, 8  # seconds between attempts
METADATA = "zarr.json", ".zgroup", ".zarray", ".zattrs", ".zmetadata"


def store(address: str) -> Store:
    options = ANONYMOUS.get(address.partition("://")[0])
    return Patient(FsspecStore.from_url(address.rstrip("/"), options, read_only=True))


class Patient(WrapperStore[FsspecStore]):
    async def get(self, key: str, *arguments: Any, **options: Any) -> Any:
        pauses = iter(PAUSES)
        while True:
            try:
                return await self._store.get(key, *arguments, **options)
            except Exception as error:  # each file system has errors of its own
                status = _status(error)
                if status == 403 and key.endswith(METADATA):
                    return None  # what a bucket that cannot be listed says of a file that it lacks
                if 400 <= status < 500 and status not in (408, 429):
                    raise ServerError(
                        f"the server refused {key} with status {status}. Check the address, and "
                        "that the store is public."
                    ) from error
                if (pause := next(pauses, None)) is None:
                    reason = f"status {status}" if status else cause(error)
                    raise ServerError(
                        f"the server or the network failed {len(PAUSES) + 1} times ({reason}). "
                        "Check the network and the address, or try again later."
                    ) from error
            await asyncio.sleep(pause)


def _status(error: Exception) -> int:
    """HTTP's, or 0 if no answer came."""
    if isinstance(error, PermissionError):
        return 403
    status = getattr(error, "status", None) or getattr(error, "code", None)
    return status if isinstance(status, int) else 0
