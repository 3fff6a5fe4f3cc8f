"""What every format is opened as: the headers of its variables, and a way to read a part of one."""

import pickle
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
import xarray as xr
from xarray.core import indexing

from tlpipe.inputs.failures import failing_as
from tlpipe.inputs.packing import ANY, CODES, Packing, Range

Index = tuple[Any, ...]  # a whole number or a slice for each dimension
_HEADERS: WeakValueDictionary[bytes, "Header"] = WeakValueDictionary()


@dataclass(frozen=True, eq=False)
class Header:
    """A variable as it is stored."""

    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype
    attrs: Mapping[str, Any]
    encoding: Mapping[str, Any] = field(default_factory=dict)

    @staticmethod
    def shared(*arguments: Any) -> "Header":
        """One object for all files that have this header, so that many files take little memory."""
        key = pickle.dumps(arguments)
        return _HEADERS.get(key) or _HEADERS.setdefault(key, Header(*arguments))

    @cached_property
    def packing(self) -> Packing:
        return Packing(self.dtype, self.attrs, self.encoding)

    @cached_property
    def units(self) -> str:
        return str(self.attrs.get("units", "")).strip()


@dataclass(eq=False)
class Source:
    """A file, a store or a dataset; or one group of it, or one time of a GRIB file."""

    name: str  # as messages give it
    variables: dict[str, Header]
    attrs: Mapping[str, Any]
    raw: Callable[[str, Index], np.ndarray]
    close: Callable[[], None] = lambda: None  # the next read opens the file again
    coords: set[str] = field(default_factory=set)  # the variables that are marked as coordinates
    paths: dict[str, str] = field(default_factory=dict)  # in the file, of those in a group
    file: str = ""  # its name without the group

    def __post_init__(self) -> None:
        self.file = self.file or self.name
        marks = [self.attrs, *(header.attrs for header in self.variables.values())]
        named = " ".join({str(attrs.get("coordinates", "")) for attrs in marks}).split()
        own = [name for name, header in self.variables.items() if header.dims == (name,)]
        self.coords = {*self.coords, *named, *own} & self.variables.keys()

    @cached_property
    def sizes(self) -> dict[str, int]:
        headers = self.variables.values()
        return {dim: n for h in headers for dim, n in zip(h.dims, h.shape, strict=True)}

    def index(self, name: str, where: Mapping[Any, Any]) -> Index:
        """The index into a variable that takes `where`, and all of its other dimensions."""
        return tuple(where.get(dim, slice(None)) for dim in self.variables[name].dims)

    def read(self, name: str, where: Mapping[Any, Any] = {}, valid: Range = ANY) -> np.ndarray:
        """A variable at these indices of some dimensions, unpacked, with NaN where missing."""
        with failing_as(f"Cannot read '{name}' in {self.name}", self.name):
            raw = self.raw(name, self.index(name, where))
            return self.variables[name].packing.values(raw, valid)

    def dataset(self) -> xr.Dataset:
        """A dataset that reads values when they are used. Each encoding has the `packing`."""
        variables = {
            name: xr.Variable(
                header.dims,
                indexing.LazilyIndexedArray(_Unread(self, name)),
                {key: value for key, value in header.attrs.items() if key not in CODES},
                {"packing": header.packing},
            )
            for name, header in self.variables.items()
        }
        return xr.Dataset(variables, attrs=self.attrs).set_coords(self.coords)


def of_dataset(data: xr.Dataset, name: str) -> Source:
    """A source that reads from a dataset, and that messages call `name`."""

    def raw(key: str, index: Index) -> np.ndarray:
        values = np.asarray(data.variables[key][index].values).view()
        values.flags.writeable = False  # they may be the caller's own
        return values

    variables = {
        str(key): Header(_texts(v.dims), v.shape, np.dtype(v.dtype), v.attrs, v.encoding)
        for key, v in data.variables.items()
        if isinstance(v.dtype, np.dtype)
    }
    return Source(name, variables, data.attrs, raw, coords=set(_texts(data.coords)))


def _texts(names: Iterable[object]) -> tuple[str, ...]:
    return tuple(map(str, names))


class _Unread(xr.backends.BackendArray):
    def __init__(self, source: Source, name: str) -> None:
        self._source, self._name, self._header = source, name, source.variables[name]
        self.shape, self.dtype = self._header.shape, self._header.packing.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        def read(index: Index) -> np.ndarray:
            is_field = len(self.shape) > 1 and self._name not in self._source.coords
            where = dict(zip(self._header.dims, index, strict=True))
            valid = self._header.packing.valid if is_field else ANY
            return self._source.read(self._name, where, valid)

        basic = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, basic, read)
