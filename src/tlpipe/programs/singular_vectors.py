"""The leading singular vectors of one control run, by a program's tangent and adjoint commands."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from tlpipe import netcdf
from tlpipe.datasets.seeds import generators
from tlpipe.methods.singular_vectors import SingularVectors, singular_vectors_of, stacked
from tlpipe.operators.regions import final_root, initial_root, marked
from tlpipe.programs.adjoint_jobs import Region, linear_commands, with_mask_read
from tlpipe.storage import cf

# Of a vector's residual. The error of its value is about the square of this, and runs are dear.
TOLERANCE = 1e-4


def singular_vectors_run(
    output: Path,
    test: Path,
    seed: int,
    member: int,
    count: int,
    iterations: int,
    region: Region,
    initial_norm: dict[str, float] | None,
    final_norm: dict[str, float] | None,
    **set_up: Any,
) -> None:
    """Write `count` vectors, from at most so many `iterations` of Lanczos's method.

    `test` is the file of the dot-product test, and `set_up` has the arguments of `linear_commands`.
    The method is deterministic, so after a kill it asks for the same runs, and finds them made.
    """
    commands = linear_commands(output, region, **set_up)
    fields, window, tested = commands.fields, commands.about_control(), netcdf.read(test)
    region, final = with_mask_read(region, fields), final_norm or fields.measured
    S = initial_root(fields.inputs, initial_norm or fields.measured)
    C = final_root(fields.outputs, final, region)
    if tested["defect"].notnull():
        (rng,) = generators(seed, "program", "singular vectors", [member])
        options = None, TOLERANCE, rng, iterations
        found = singular_vectors_of(window, fields.start(0), count, S, C, *options)
    else:  # one of the two commands gives no numbers
        initial, evolved = (np.empty((0, space.size)) for space in (window.inputs, window.outputs))
        found = SingularVectors(np.empty(0), initial, evolved, _operator=window)
    if (tested["verdict"] == "wrong") | tested["defect"].isnull():
        found = replace(found, converged=False)
    data: xr.Dataset = stacked([found], count).to_xarray()
    data.update(marked(fields.outputs, final, region))
    time, units = round(fields.end - commands.began, 9), fields.control.clock.units
    data["optimization_time"] = cf.variable((), time, "optimization time", units)
    netcdf.write(data, output, {})
