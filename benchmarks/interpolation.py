"""One interpolation of the 360 x 181 field, beside SciPy's."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.ndimage import map_coordinates
from timing import seconds, table

from tlpipe.advection.grid import GRID, hill, unit_vector
from tlpipe.advection.interpolation import Globe
from tlpipe.advection.upstream import Rotated


def report() -> None:
    table(
        "Interpolation, milliseconds with coefficients", "Scheme | tlpipe | SciPy | Ratio", _rows()
    )


def _rows() -> Iterator[list[object]]:
    # Rotation 3 crosses both poles and the date line.
    F = hill(GRID.points, unit_vector(200, 0), width_km=5000)
    points = Rotated(GRID, unit_vector(180, 0), np.array([2.9])).points
    for scheme, order in ("linear", 1), ("lagrange", 3), ("spline", 3):
        globe = Globe(scheme, GRID)
        at = globe.locate(points)
        # SciPy has no boundary rule for a sphere, so it gets the fastest of those that it has.
        theirs = min(
            seconds(partial(map_coordinates, F.reshape(GRID.shape), at, order=order, mode=mode))
            for mode in ("grid-wrap", "mirror", "nearest")
        )
        ours = seconds(partial(globe, F, at))
        yield [scheme, ours * 1e3, theirs * 1e3, theirs / ours]
