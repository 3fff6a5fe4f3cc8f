"""One array of a user's state, and its place in the flat float64 array."""

from typing import Any

import numpy as np

from tlpipe.models.user import array_kinds as kinds
from tlpipe.numerics.arrays import Array

LARGEST_INTEGER = 2**53  # that float64 holds exactly


class MismatchError(Exception):
    """Something is not like the state: what was found, and what is wanted in its place."""

    def __init__(self, found: str, wanted: object) -> None:
        super().__init__(found, wanted)
        self.found, self.wanted = found, wanted


class Leaf:
    """The flat state has its values in row-major order, whatever their order in memory.

    A complex number takes two values. Land, which is what the example has masked or NaN, keeps its
    place and holds zero.
    """

    def __init__(self, name: str, example: Any, start: int) -> None:
        values = kinds.to_numpy(example)
        self.example, self.shape, self.dtype = example, values.shape, values.dtype
        self.is_labelled, self.convert = kinds.is_data_array(example), kinds.converter(example)
        self.name = name or (str(example.name or "") if self.is_labelled else "")
        self.is_carried, self._is_complex = self.dtype.kind not in "fc", self.dtype.kind == "c"
        self.place = slice(start, start + values.size * (2 if self._is_complex else 1))
        self.is_column_major = values.flags.f_contiguous and not values.flags.c_contiguous
        self._is_masked = isinstance(example, np.ma.MaskedArray) and not self.is_carried
        land = self.missing(example)
        self.land = land if land.any() else None
        self._on_land = values[land]  # NaN, or what lies under the mask

    def missing(self, value: Any) -> np.ndarray:
        """Where an array like this one is masked or NaN."""
        if self.is_carried:
            return np.zeros(self.shape, bool)
        return np.asarray(np.isnan(self._numbers(value)))

    def read(self, flat: Array, row_major: bool = False, zero_on_land: bool = False) -> Any:
        """Its values in a new NumPy array, since a function may write to its arguments."""
        values, members = flat[..., self.place], flat.shape[:-1]
        if self._is_complex:
            values = np.ascontiguousarray(values).view(np.complex128)
        elif self.is_carried:
            values = np.rint(values)  # between two runs that differ in it, take the nearer one's
        values = values.reshape(members + self.shape)
        if self.is_column_major and not row_major:
            # Members stay outermost in memory, so that each of them is column-major.
            flipped = [*range(len(members)), *reversed(range(len(members), values.ndim))]
            values = values.transpose(flipped).astype(self.dtype, order="C").transpose(flipped)
        else:
            values = values.astype(self.dtype, order="C")
        if self.land is not None:
            values[..., self.land] = 0 if zero_on_land else self._on_land
        return values if values.ndim else values[()]

    def write(self, value: Any, flat: Array) -> None:
        value, members = self._numbers(value), flat.shape[:-1]
        if value.dtype.kind not in ("biufc" if self._is_complex else "biuf"):
            raise self._mismatch(value.dtype, self.dtype)
        if value.shape != members + self.shape:
            raise self._mismatch(f"shape {value.shape}", members + self.shape)
        if self.is_carried and value.itemsize == 8 and (abs(value) > LARGEST_INTEGER).any():
            raise self._mismatch("an integer beyond 2**53", "two smaller ones")
        if self.land is not None:
            value = np.where(self.land, 0, value)
        if self._is_complex:
            value = np.ascontiguousarray(value, np.complex128).view(np.float64)
        flat[..., self.place] = value.reshape(*members, -1)

    def per_value(self, given: Any) -> Array:
        """A number for each of its flat values, from what broadcasts to it; zero on land."""
        if self.is_labelled and kinds.is_data_array(given):
            absent = {dim: n for dim, n in self.example.sizes.items() if dim not in given.dims}
            given = kinds.in_order_of(self.example, given.expand_dims(absent))
        values = np.where(np.ma.getmask(given), 0.0, kinds.to_numpy(given).astype(np.float64))
        values = np.broadcast_to(values, self.shape)
        if self.land is not None:
            values = np.where(self.land, 0.0, values)
        return np.repeat(values, 2 if self._is_complex else 1)

    def component(self, index: int) -> str:
        """Such as 'component 617', 'humidity[3, 4]', 'q[0, 2].imag' or 'u[lat=40, lon=7.5]'."""
        index, part = index - self.place.start, ""
        if self._is_complex:
            index, part = index // 2, (".real", ".imag")[index % 2]
        indices = np.unravel_index(index, self.shape)
        position = ", ".join(self._label(axis, int(i)) for axis, i in enumerate(indices))
        if len(self.shape) == 1 and not (self.name or part or self.is_labelled):
            return f"component {position}"
        return f"{self.name or 'state'}{f'[{position}]' if position else ''}{part}"

    def _label(self, axis: int, index: int) -> str:
        if not self.is_labelled:
            return str(index)
        dim = self.example.dims[axis]
        label = self.example.get_index(dim)[index]
        return f"{dim}={label:g}" if isinstance(label, float | np.floating) else f"{dim}={label}"

    def _numbers(self, value: Any) -> np.ndarray:
        numbers = kinds.to_numpy(value)
        if self._is_masked and np.ma.is_masked(value):
            return np.where(value.mask, np.nan, numbers)
        return numbers

    def _mismatch(self, found: object, wanted: object) -> MismatchError:
        return MismatchError(f"{found} for {self.name}" if self.name else str(found), wanted)
