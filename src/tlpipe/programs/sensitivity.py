"""The sensitivity of an aspect of one member's run, by a program's adjoint command."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from tlpipe import netcdf
from tlpipe.errors import InputError
from tlpipe.inputs.runs import Run
from tlpipe.methods.quadrature import gauss
from tlpipe.methods.sensitivity import AdjointRun, sensitivity_of
from tlpipe.numerics.arrays import Array
from tlpipe.operators.aspects import Aspect, aspect_of
from tlpipe.programs.adjoint_jobs import Region, linear_commands, with_mask_read
from tlpipe.programs.fields import Fields
from tlpipe.programs.given_files import write_trajectory
from tlpipe.programs.linear_commands import LinearCommands, copy_of
from tlpipe.programs.reading import read_run, read_start
from tlpipe.programs.runs import fault_of_iterate
from tlpipe.storage import cf


def sensitivity_run(
    output: Path,
    aspect: Mapping[str, Any],
    sizes: Sequence[float],
    perturbed: Sequence[Path],
    gauss_runs: Sequence[Path] = (),
    iterates: Sequence[Path] = (),
    shares: Sequence[float] = (),
    iteration: int = 1,
    **set_up: Any,
) -> None:
    """Write the gradients and the estimates of each size. `aspect` is the config's `sensitivity`.

    The lists are by size, and `gauss_runs` has the nonlinear runs of each size's points in turn.
    Relinearization's last `iteration` is about the control plus `shares` times the `iterates`.
    `set_up` has the arguments of `linear_commands`.
    """
    commands = linear_commands(output, aspect["region"], **set_up)
    fields, results = commands.fields, []
    J, points = _aspect(fields, **aspect), len(gauss_runs) // len(sizes)
    for i, size in enumerate(sizes):
        runs = _AdjointRuns(commands, J, size, read_run(perturbed[i], fields.starts.reading))
        others = {"optimal": runs.optimal()}
        if iterates:
            others["relinearized"] = runs.relinearized(iterates[i], shares[i], iteration)
        if points:
            others["quadrature"] = runs.quadrature(gauss_runs[i * points : (i + 1) * points])
        results.append(runs.sensitivity(others))
    by_size = ["true_change", "estimate", "relative_error"]
    by_size += [str(name) for name in results[0] if str(name).endswith("_gradient")]
    data = xr.concat(results, "size", data_vars=by_size, coords="minimal", compat="override")
    data = data.assign_coords(size=cf.variable("size", sizes, "multiple of the perturbation"))
    lacking = ", ".join(filter(fields.starts.differs, commands.unwritten))
    warning = f"The adjoint writes no gradient by {lacking}, so the estimates lack that share."
    netcdf.write(data.assign_attrs(warnings=warning * bool(lacking)), output, {})


class _AdjointRuns:
    """Those for one size, whose nonlinear run is `perturbed`."""

    def __init__(self, commands: LinearCommands, J: Aspect, size: float, perturbed: Run) -> None:
        self._commands, self._J, self._size, self._perturbed = commands, J, size, perturbed
        self._fields, self._control = commands.fields, commands.fields.control

    def sensitivity(self, others: Mapping[str, AdjointRun]) -> xr.Dataset:
        fields, commands = self._fields, self._commands
        X, Y = fields.start(0), fields.start(self._size)

        def run_from(start: Array) -> Run:
            return self._control if start is X else self._perturbed

        def adjoint(start: Array, y: Array) -> Array:
            label = "standard" if start is X else self._label("perturbed")
            return commands.adjoint(label, copy_of(run_from(start)), y)

        window = replace(
            commands.about_control(),
            forward=lambda start: fields.at_end(run_from(start)),
            adjoint=adjoint,
        )
        with np.errstate(over="ignore", invalid="ignore"):
            return sensitivity_of(window, self._J, X, Y, others).to_xarray()

    def optimal(self) -> AdjointRun:
        variables = self._fields.starts.variables
        mean = partial(write_trajectory, self._control, 0.5, self._perturbed, 0.5, variables)
        adjoint = partial(self._commands.adjoint, self._label("optimal"), mean)
        return AdjointRun(adjoint, self._fields.at_end(self._perturbed))

    def relinearized(self, previous: Path, share: float, iteration: int) -> AdjointRun:
        fields, starts = self._fields, self._fields.starts
        end = fields.at_end(self._control)
        if fault_of_iterate(previous, self._control, starts.variables, starts.reading):
            return AdjointRun(lambda _: np.full(fields.inputs.size, np.nan), end, iteration)
        iterate = read_run(previous, starts.reading, self._control)
        about = partial(write_trajectory, self._control, 1, iterate, share, starts.variables)
        adjoint = partial(self._commands.adjoint, self._label("relinearized"), about, may_fail=True)
        return AdjointRun(adjoint, end + 2 * share * fields.at_end(iterate), iteration)

    def quadrature(self, paths: Sequence[Path]) -> AdjointRun:
        """The mean of whole gradients, each of which starts from the end of its own run."""
        fields, gradients = self._fields, []
        for j, path in enumerate(paths, start=1):
            run, label = read_run(path, fields.starts.reading), self._label(f"point{j}")
            y = self._J.gradient(fields.at_end(run))
            gradients.append(self._commands.adjoint(label, copy_of(run), y))
        mean = np.dot(gauss(len(paths))["weights"], gradients)
        return AdjointRun(lambda _: mean, fields.at_end(self._perturbed), len(paths))

    def _label(self, run: str) -> str:
        return f"{run}.size{self._size:g}"


def _aspect(
    fields: Fields, aspect: str, variable: str | None, region: Region, verifying: str | None
) -> Aspect:
    names = [variable] if variable else fields.measured
    if variable and variable not in fields.outputs.parts:
        raise InputError(
            f"The aspect is of {variable}, which {{gradient}} cannot hold, since it is not in "
            f"both the start and the run. Use any of: {', '.join(fields.outputs.parts)}."
        )
    V = None
    if verifying:
        state = read_start(verifying, fields.starts.reading)
        if lacking := [name for name in names if name not in state.fields]:
            raise InputError(f"{verifying} lacks {', '.join(lacking)}. Add it, or name `variable`.")
        if not np.isfinite(V := fields.at_end(state)).all():
            raise InputError(f"{verifying} lacks values that the run has. Give it the same mask.")
    region, areas = with_mask_read(region, fields), fields.areas(names, fields.end)
    return aspect_of(fields.outputs, aspect, names, region, V, areas)  # type: ignore[arg-type]
