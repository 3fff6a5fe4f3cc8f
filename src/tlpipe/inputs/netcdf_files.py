"""The groups of a NetCDF file. The library is called directly, since runs may have many files."""

import math
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any

import netCDF4
import numpy as np

from tlpipe.inputs.sources import Header, Index, Source

TYPE_BYTES = 0, 1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8  # by the classic formats' codes
CHUNK_CACHE = 2**26  # bytes


def groups(path: Path) -> dict[str, Source]:
    """The file's groups by their paths, of which the root's is empty. The file is left open."""
    with path.open("rb") as stream:
        # The library would read zeros beyond the end of a classic file.
        if stream.read(3) == b"CDF" and _classic_length(stream) > path.stat().st_size:
            raise OSError("it is shorter than its contents")
    file = _File(path)
    return dict(_walk(file, file.opened(), {}))


class _File:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._open: Any = None
        self._current: Any = None  # the variable that was read last
        self._is_cached = False

    def opened(self) -> Any:
        if self._open is None:
            usual = netCDF4.get_chunk_cache()
            netCDF4.set_chunk_cache(0)  # it would take up to 64 MB for each variable
            try:
                self._open = netCDF4.Dataset(self.path)
            finally:
                netCDF4.set_chunk_cache(*usual)
        return self._open

    def read(self, group: str, name: str, index: Index) -> np.ndarray:
        variable = (self.opened()[group] if group else self.opened()).variables[name]
        if variable is not self._current:
            self._turn_to(variable, index)
        if variable.dtype != "S1" or not variable.ndim:
            return np.asarray(variable[index or ...])
        letters = np.ascontiguousarray(variable[(*index, slice(None))])
        return letters.view(f"S{letters.shape[-1]}")[..., 0]

    def _turn_to(self, variable: Any, index: Index) -> None:
        """A cache is kept for one variable, and only if its chunks hold several records."""
        if self._is_cached:
            self._current.set_var_chunk_cache(0)
        variable.set_auto_maskandscale(False)
        variable.set_auto_chartostring(False)
        chunks = variable.chunking()
        self._current, self._is_cached = variable, False
        if isinstance(chunks, list) and variable.ndim > 1:
            pairs = zip(chunks, index, strict=False)
            self._is_cached = any(n > 1 and not isinstance(i, slice) for n, i in pairs)
        if self._is_cached:
            variable.set_var_chunk_cache(CHUNK_CACHE)

    def close(self) -> None:
        if self._open is not None:
            self._open.close()
        self._open, self._current, self._is_cached = None, None, False


def _walk(file: _File, group: Any, sizes: dict[str, int]) -> Iterator[tuple[str, Source]]:
    sizes = sizes | {name: len(dim) for name, dim in group.dimensions.items()}
    variables = {}
    for name, variable in group.variables.items():
        dims, dtype = variable.dimensions, variable.datatype
        if not isinstance(dtype, np.dtype):  # text of any length, or a type of the file's own
            dtype = np.dtype(object)
        elif dtype == "S1" and dims:
            dims, dtype = dims[:-1], np.dtype(f"S{sizes[dims[-1]]}")
        shape = tuple(sizes[dim] for dim in dims)
        variables[sys.intern(name)] = Header.shared(dims, shape, dtype, variable.__dict__)
    inner = group.path.strip("/")
    read = partial(file.read, inner)
    yield inner, Source(str(file.path), variables, group.__dict__, read, file.close)
    for child in group.groups.values():
        yield from _walk(file, child, sizes)


def _classic_length(stream: IO[bytes]) -> int:
    """The bytes that a classic file must have, by its header. The stream is just after "CDF"."""
    version = stream.read(1)[0]

    def number(size: int = 8 if version == 5 else 4) -> int:
        if len(found := stream.read(size)) < size:
            raise OSError("its header breaks off")
        return int.from_bytes(found)

    def skip(size: int) -> None:
        stream.seek(size + -size % 4, 1)

    def named_items() -> Iterator[None]:
        number(4)
        for _ in range(number()):
            skip(number())
            yield

    def skip_attributes() -> None:
        for _ in named_items():
            skip(TYPE_BYTES[number(4)] * number())

    records, dims = number(), [number() for _ in named_items()]
    skip_attributes()
    ends, by_record = [0], []
    for _ in named_items():
        shape = [dims[number()] for _ in range(number())]
        skip_attributes()
        size = TYPE_BYTES[number(4)] * math.prod(filter(None, shape))
        _, start = number(), number(4 if version == 1 else 8)
        if 0 in shape:
            by_record.append((start, size))
        else:
            ends.append(start + size)
    stride = sum(size + -size % 4 * (len(by_record) > 1) for _, size in by_record)
    ends += [start + (records - 1) * stride + size for start, size in by_record if records]
    return max(ends)
