"""A program's tangent and adjoint commands, as functions of flat arrays."""

import shutil
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from tlpipe import netcdf
from tlpipe.errors import InputError
from tlpipe.inputs.runs import Run
from tlpipe.numerics.arrays import Array, shown_precision
from tlpipe.operators.operator import Operator
from tlpipe.programs.commands import Command, RunError, Writers
from tlpipe.programs.fields import Fields
from tlpipe.programs.given_files import file_of
from tlpipe.programs.reading import read_run, read_start
from tlpipe.programs.timing import first_lead_time
from tlpipe.storage import cf

ADJOINT_PREFIXES = "ad_", "AD_", "A_", "a_", "ad"  # ROMS's, WRFPLUS's and TAF's
Trajectory = Callable[[Path], object]  # writes the file


class LinearCommands:
    """Only the record that counts is kept of each run, in `folder`, so that a job can resume.

    `lead_time` is the config's `first_lead_time`.
    """

    def __init__(
        self,
        fields: Fields,
        folder: Path,
        adjoint: Command,
        tangent: Command | None = None,
        lead_time: float | None = None,
    ) -> None:
        self.fields, self._folder, self._adjoint, self._tangent = fields, folder, adjoint, tangent
        control, start = fields.control, fields.starts.start
        self.began = float(
            control.times[0] - first_lead_time(fields.starts, control, lead_time).time
        )
        # The relative rounding of the coarsest file so far.
        self.precision = max(start.field(name).precision for name in fields.measured)
        self.unwritten: list[str] = []  # the listed variables that the adjoint does not write

    def about_control(self) -> Operator:
        """The window of the control run. Its runs are numbered in the order of the calls."""
        fields, calls = self.fields, Counter[str]()
        trajectory = copy_of(fields.control)

        def numbered(name: str, run: Callable[..., Array]) -> Callable[[Array, Array], Array]:
            def call(_: Array, vector: Array) -> Array:
                calls[name] += 1
                return run(f"{name}{calls[name]}", trajectory, vector)

            return call

        return Operator(
            fields.inputs,
            fields.outputs,
            lambda _: fields.at_end(fields.control),
            numbered("tangent", self.tangent),
            numbered("adjoint", self.adjoint),
            takes_batches=False,
        )

    def tangent(self, label: str, trajectory: Trajectory, x: Array) -> Array:
        """The increment at the end of the window, from the flat increment x at its start."""
        fields = self.fields
        assert self._tangent

        def result(path: Path) -> tuple[Run, float]:
            return read_run(path, fields.starts.reading, fields.control), fields.end

        given = partial(fields.write_increment, fields.inputs, x)
        inputs: Writers = {"trajectory": trajectory, "perturbation": given}
        return fields.flat(fields.outputs, self._run(self._tangent, label, inputs, result))

    def adjoint(
        self, label: str, trajectory: Trajectory, y: Array, may_fail: bool = False
    ) -> Array:
        """The gradient at the start, from the flat gradient y at the end of the window.

        If it `may_fail`, a crash of the model gives NaN.
        """
        fields = self.fields

        def result(path: Path) -> tuple[Run, float]:
            reading = replace(fields.starts.reading, prefix="")
            names = read_start(str(path), reading).fields
            prefixes = (p for p in ADJOINT_PREFIXES if all(p + n in names for n in fields.measured))
            run = read_start(str(path), replace(reading, prefix=next(prefixes, "")))
            return run.as_increments(fields.control), self.began if run.times[
                1:
            ].size else run.times[0]

        given = partial(fields.write_increment, fields.outputs, y)
        inputs: Writers = {"trajectory": trajectory, "gradient": given}
        values = self._run(self._adjoint, label, inputs, result, may_fail)
        self.unwritten = [name for name in fields.like if name not in values]
        return fields.flat(fields.inputs, values)

    def _run(
        self,
        command: Command,
        label: str,
        inputs: Writers,
        result: Callable[[Path], tuple[Run, float]],
        may_fail: bool = False,
    ) -> dict[str, Array]:
        """`result` opens what the command wrote, and gives the time of the record that counts."""
        output, fields = self._folder / f"{label}.nc", self.fields

        def check(path: Path) -> None:
            run, time = result(path)
            if lacking := [name for name in fields.measured if name not in run.fields]:
                raise InputError(f"It lacks {', '.join(lacking)}, and has {', '.join(run.fields)}.")
            if not run.has(fields.measured, np.array([time]), fields.control.tolerance)[0]:
                raise InputError(
                    f"It has {run.span()}, and no record at {fields.control.clock.text(time)}. "
                    "Have it write the times of the trajectory, in any order."
                )

        def store(path: Path, kept: Path) -> None:
            netcdf.write(_record(*result(path), fields), kept, {})

        def store_nothing(_: RunError) -> None:
            nothing = {name: cf.variable((), np.nan, name) for name in fields.like}
            netcdf.write(xr.Dataset(nothing, attrs={"precision": 0.0}), output, {})

        stored_as = [list(fields.like), self.began, fields.end, repr(fields.starts.reading)]
        command.run(inputs, check, output, store, store_nothing if may_fail else None, stored_as)
        record = netcdf.read(output)
        self.precision = max(self.precision, float(record.attrs["precision"]))
        return {str(name): values.to_numpy() for name, values in record.data_vars.items()}


def copy_of(run: Run) -> Trajectory:
    """A nonlinear run as a trajectory."""
    return partial(shutil.copyfile, file_of(run))


def _record(run: Run, time: float, fields: Fields) -> xr.Dataset:
    """The listed variables at this time, each as a flat array, with their relative rounding."""
    variables, precisions = {}, []
    for name in (name for name in fields.like if name in run.fields):
        # A gradient has other units than its variable, and may have any name for them.
        like = replace(fields.like[name], units=run.field(name).units)
        values = run.read(name, time, like).astype(float).ravel()
        variables[name] = cf.variable(f"{name}_value", values, name)
        step, share = run.rounding_of(name, time, like)
        largest = np.fmax.reduce(abs(values), initial=0)
        if name in fields.measured and largest:
            precisions += [
                run.field(name).precision,
                shown_precision(values),
                share,
                step / largest,
            ]
    run.close()
    attrs = {"title": "One record of a linear run", "precision": max(precisions, default=0.0)}
    return xr.Dataset(variables, attrs=attrs)
