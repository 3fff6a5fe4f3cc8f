"""A program's fields as the flat arrays of a space, on which the methods for operators work."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from tlpipe.datasets.field_space import FieldSpace
from tlpipe.errors import InputError
from tlpipe.external.products import UNDECLARED_FILL
from tlpipe.inputs.arranging import arrangement
from tlpipe.inputs.passes import differ
from tlpipe.inputs.runs import Field, Run
from tlpipe.inputs.weights import Choice, weights
from tlpipe.numerics.arrays import Array
from tlpipe.programs.starts import Starts

KEPT_ATTRIBUTES = "units", "standard_name", "long_name", "axis", "positive"


class Fields:
    """The listed variables of a start, on the grids of the control run and in its inner product.

    `scales` has each variable's, and `given` is the key `weights`. A region may name the `mask`.
    `inputs` is the space at the start of the window. `outputs` is that at its end, and lacks the
    variables that the run does not store.
    """

    def __init__(
        self,
        starts: Starts,
        control: Run,
        scales: Mapping[str, float],
        given: Choice = None,
        mask: str | None = None,
    ) -> None:
        self.starts, self.control, self._given, start = starts, control, given, starts.start
        stored = [name for name in starts.listed if name in control.fields]
        self.measured = [name for name in stored if scales[name]]
        _check(starts, control, self.measured)
        self.end = float(control.times[control.has(stored, control.times)][-1])
        self.like = {name: start.field(name) for name in starts.listed}
        self.like |= {n: replace(control.field(n), units=self.like[n].units) for n in stored}

        values = {name: _known(start.read(name, None, like)) for name, like in self.like.items()}
        for name in stored:  # land is wherever either has no value
            values[name] += 0 * _known(control.read(name, self.end, self.like[name]))
        example = labelled(values, self.like)
        holder = next((run for run in (control, start) if mask and run.holds(mask)), None)
        masks = {mask: _array_of(holder, mask)} if holder and mask else {}

        def space(names: list[str], time: float) -> FieldSpace:
            areas = self.areas(self.measured, time)
            norm = {name: area.to_numpy() / scales[name] ** 2 for name, area in areas.items()}
            return FieldSpace(example[names], norm, masks)

        self.inputs, self.outputs = space(starts.listed, control.times[0]), space(stored, self.end)
        self._example = example

    def areas(self, names: list[str], time: float) -> dict[str, xr.DataArray]:
        """The weight of each value of these variables, before any scale."""
        areas = {}
        for name, w in weights(self.control, names, self._given, []).items():
            values = np.broadcast_to(w.values(self.control, time), w.grid.shape)
            areas[name] = xr.DataArray(values, dims=w.grid.dims)
        return areas

    def flat(self, space: FieldSpace, values: Mapping[str, Array]) -> Array:
        """From arrays on the grids of `like`. A variable that they lack is zero."""
        fields = self._example[list(space.parts)]
        data = {
            name: np.resize(values.get(name, 0.0), like.grid.shape)
            for name, like in self.like.items()
            if name in fields
        }
        return space.from_dataset(fields.copy(data=data))[0]

    def start(self, size: float) -> Array:
        """The start plus so many times the perturbation."""
        values = {}
        for name, like in self.like.items():
            ((record, a, _, change),) = self.starts.values(name)
            stored = self.starts.start.stored(name, record)
            values[name] = arrangement(stored.grid, like.grid)(a + size * change)
        return self.flat(self.inputs, values)

    def at_end(self, run: Run) -> Array:
        """A run's record at the end of the window, or its only one."""
        names = [name for name in self.outputs.parts if name in run.fields]
        within = self.control.tolerance
        if len(run.times) > 1 and not run.has(names, np.array([self.end]), within)[0]:
            raise InputError(
                f"{run.source} has {run.span()}, and no record at the end of the window, "
                f"{self.control.clock.text(self.end)}. Store one."
            )
        values = {name: run.read(name, self.end, self.like[name]) for name in names}
        run.close()
        return self.flat(self.outputs, values)

    def write_increment(self, space: FieldSpace, x: Array, path: Path) -> None:
        """Write an increment or a gradient in the layout of a perturbation."""
        start, given = self.starts.start, space.to_dataset(x)
        with self.starts.increments_file(self.control, path) as write:
            for name, like in self.like.items():
                (record,) = start.records(name)
                stored = start.stored(name, record)
                values = 0 * start.read_record(name, record, stored).astype(float)  # NaN on land
                if name in given:
                    values += arrangement(like.grid, stored.grid)(given[name].fillna(0).to_numpy())
                write(name, record, values)
        start.close()


def labelled(values: Mapping[str, Array], like: Mapping[str, Field]) -> xr.Dataset:
    """These arrays by name, each with the dimensions, coordinates and units of its field."""
    coords = {
        c.name: xr.Variable(
            c.dims, c.values, {key: str(c.attrs[key]) for key in KEPT_ATTRIBUTES if key in c.attrs}
        )
        for name in values
        for c in like[name].grid.coords
        if c.dims
    }
    variables = {
        name: xr.Variable(like[name].grid.dims, own, {"units": like[name].units or "1"})
        for name, own in values.items()
    }
    return xr.Dataset(variables, coords)


def _array_of(run: Run, name: str) -> xr.DataArray:
    like = run.field(name)
    return labelled({name: run.read(name, None, like)}, {name: like})[name]


def _known(values: Array) -> Array:
    return np.where(abs(values) < UNDECLARED_FILL, values.astype(float), np.nan)


def _check(starts: Starts, control: Run, measured: list[str]) -> None:
    start = starts.start
    if len(start.times) > 1:
        raise InputError(
            f"{start.source} has {len(start.times)} times, and an adjoint's result is one record. "
            "Store the earlier level as variables of its own."
        )
    if not measured:
        raise InputError(
            f"No measured variable is in both {start.source} and {control.source}, so there is "
            "nothing to put into {gradient}. Give a variable of the state a scale other than 0."
        )
    for name in measured:
        ours, like = start.field(name), control.field(name)
        converted = start.read(name, None, replace(ours, units=like.units))
        if differ(start.read(name, None, ours), converted):
            raise InputError(
                f"{name} is in {ours.units} in {start.source}, and in {like.units} in "
                f"{control.source}, which leaves the unit of a gradient open. Convert the start."
            )
