"""Time one interpolation of the 360 x 181 field: `uv run python benchmarks/interpolation.py`."""

import os
import time
import timeit
from functools import partial

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from scipy.ndimage import map_coordinates

from tlpipe.advection.grid import GRID, hill, unit_vector
from tlpipe.advection.interpolation import Globe
from tlpipe.advection.upstream import Rotated


def milliseconds(function, *arguments):
    """The least CPU time of many trials, which leaves out other work on the machine."""
    function(*arguments)
    call = partial(function, *arguments)
    return min(timeit.repeat(call, timer=time.process_time, number=3, repeat=40)) / 3 * 1e3


def main():
    # Rotation 3 crosses both poles and the date line.
    F = hill(GRID.points, unit_vector(200, 0), width_km=5000)
    points = Rotated(GRID, unit_vector(180, 0), np.array([2.9])).points
    print("Milliseconds, coefficients included\n")
    print("| Scheme | tlpipe | scipy | Ratio | Tangent | Adjoint |")
    print("|---|--:|--:|--:|--:|--:|")
    for scheme, order in ("linear", 1), ("lagrange", 3), ("spline", 3):
        globe = Globe(scheme, GRID)
        at = globe.locate(points)
        # scipy has no boundary rule for a sphere, so it gets the fastest of those that it has.
        theirs = min(
            milliseconds(partial(map_coordinates, order=order, mode=m), F.reshape(GRID.shape), at)
            for m in ("grid-wrap", "mirror", "nearest")
        )
        ours = milliseconds(globe, F, at)
        tangent = milliseconds(globe.tangent, F, at, F, points)
        adjoint = milliseconds(globe.adjoint, F, at, F)
        row = ours, theirs, theirs / ours, tangent, adjoint
        print(f"| {scheme} |", " | ".join(f"{t:.2f}" for t in row), "|")


if __name__ == "__main__":
    main()
