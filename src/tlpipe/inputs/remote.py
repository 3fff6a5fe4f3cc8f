"""A public Zarr store at an address. Failed requests are repeated, and no credentials are sent."""

import asyncio
import urllib.request
from collections.abc import Collection
from hashlib import sha256
from typing import Any, Self
from urllib.parse import urlsplit

import xarray as xr
from zarr.abc.store import ByteRequest, RangeByteRequest, SuffixByteRequest
from zarr.core.buffer import Buffer, BufferPrototype
from zarr.storage import FsspecStore

from tlpipe.inputs.chunk_cache import ChunkCache
from tlpipe.inputs.failures import ServerError, cause
from tlpipe.inputs.times import is_date

PAUSES = 0.5, 1, 2, 4, 8  # seconds between attempts
METADATA = "zarr.json", ".zgroup", ".zarray", ".zattrs", ".zmetadata"
TRY_LATER = 408, 429  # the statuses below 500 that are no refusal


def open_store(address: str, cache: ChunkCache | None, **options: Any) -> xr.Dataset:
    """`options` are those of `xarray.open_dataset`."""
    store = RemoteStore.at(address.rstrip("/"), cache)
    data = xr.open_dataset(store, engine="zarr", cache=False, **options)  # type: ignore[arg-type]
    store.uncached = _with_a_chunk_for_each_time(data)
    return data


class RemoteStore(FsspecStore):
    """Zarr reads metadata, chunks and parts of shards all through `get`.

    This is a subclass because a `WrapperStore` hands the parts of shards straight to the store
    inside it.
    """

    cache: ChunkCache | None
    uncached: Collection[str]  # names of arrays
    _metadata: dict[str, str]  # a digest of each such file that has been read

    @classmethod
    def at(cls, address: str, cache: ChunkCache | None) -> Self:
        store = cls.from_url(address, _options(address), read_only=True)
        assert isinstance(store, cls)
        store.cache, store.uncached, store._metadata = cache, (), {}
        return store

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        async def fetch() -> bytes | None:
            return await self._fetch(key, prototype, byte_range)

        if key.endswith(METADATA):
            content = await fetch()
            self._metadata[key] = sha256(content or b"").hexdigest()
        elif self.cache and key.partition("/")[0] not in self.uncached:
            # A store that has grown has other metadata, and its last chunks have changed.
            name = self.fs.protocol, self.path, sorted(self._metadata.items()), key, byte_range
            content = await self.cache.get(repr(name), fetch)
        else:
            content = await fetch()
        return None if content is None else prototype.buffer.from_bytes(content)

    async def _fetch(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None
    ) -> bytes | None:
        """None if the store lacks the key."""
        pauses = iter(PAUSES)
        while True:
            try:
                buffer = await super().get(key, prototype, byte_range)
                return None if buffer is None else _part(buffer.to_bytes(), byte_range)
            except Exception as error:  # each file system has errors of its own
                status = _status(error)
                # A bucket that cannot be listed answers 403 for a file that it lacks.
                if status == 403 and key.endswith(METADATA):
                    return None
                if 400 <= status < 500 and status not in TRY_LATER:
                    raise ServerError(
                        f"the server refused {key} with status {status}. Check the address, and "
                        "that the store is public."
                    ) from error
                if (pause := next(pauses, None)) is None:
                    reason = f"status {status}" if status else cause(error)
                    raise ServerError(
                        f"the server or the network failed {len(PAUSES) + 1} times ({reason}). "
                        "Check the address, the network and any proxy, or try again later."
                    ) from error
            await asyncio.sleep(pause)


def _options(address: str) -> dict[str, Any]:
    """Those of the address's file system: no credentials, and the environment's proxy."""
    scheme = address.partition("://")[0]
    if scheme in ("s3", "s3a"):
        return {"anon": True}  # botocore finds the proxy itself
    if scheme in ("gs", "gcs"):
        return {"token": "anon", "session_kwargs": _proxy("https://storage.googleapis.com")}
    return _proxy(address) if scheme in ("http", "https") else {}


def _proxy(address: str) -> dict[str, str]:
    """By http_proxy, https_proxy and no_proxy. aiohttp's `trust_env` would send ~/.netrc too."""
    parts = urlsplit(address)
    proxy = urllib.request.getproxies().get(parts.scheme)
    if not proxy or urllib.request.proxy_bypass(parts.netloc.rpartition("@")[2]):
        return {}
    return {"proxy": proxy if "://" in proxy else f"http://{proxy}"}


def _with_a_chunk_for_each_time(data: xr.Dataset) -> set[str]:
    """No other job needs the chunks of these variables, so they would only fill the disk."""
    time_dims = {dim for v in data.variables.values() if is_date(v) for dim in v.dims}
    # A fifth dimension may be a forecast's lead, along which a chunk holds several times too.
    return {
        str(name)
        for name, v in data.data_vars.items()
        if 3 <= v.ndim <= 4
        and {v.encoding["preferred_chunks"][dim] for dim in time_dims & {*v.dims}} == {1}
    }


def _part(content: bytes, byte_range: ByteRequest | None) -> bytes:
    """A simple server ignores the range, and sends the whole file."""
    if isinstance(byte_range, SuffixByteRequest):
        return content[-byte_range.suffix :]
    if (
        isinstance(byte_range, RangeByteRequest)
        and len(content) > byte_range.end - byte_range.start
    ):
        return content[byte_range.start : byte_range.end]
    return content


def _status(error: Exception) -> int:
    """HTTP's, or 0 if no answer came."""
    if isinstance(error, PermissionError):
        return 403
    status = getattr(error, "status", None) or getattr(error, "code", None)
    return status if isinstance(status, int) else 0
