"""From an analysis on pressure levels to a state on the model's orography."""

import numpy as np
import xarray as xr

from tlpipe.models.primitive.space import Fields, Space
from tlpipe.numerics import air
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.regrid import along_levels
from tlpipe.numerics.spectral.sphere import Sphere

LAPSE_RATE = 6.5e-3  # K m-1, below the lowest level of the analysis


def truncated_orography(space: Space, surface: xr.Dataset) -> Array:
    """The `orography` of a dataset on any Gaussian grid, on the model's."""
    source, sphere = Sphere.of(surface), space.sphere
    spectrum = source.to_spectrum(surface["orography"].to_numpy())
    return source.to_grid(spectrum * (source.n <= sphere.truncation), sphere.lat, sphere.lon)


def from_analysis(space: Space, analysis: xr.Dataset, orography: Array) -> Array:
    """Interpolate u, v, t, q and the height z, each (level, lat, lon) on the model's grid.

    The surface pressure is that of the height of the orography. An analysis's own belongs to other
    mountains than the model's.
    """
    log_p = np.log(analysis["level"].to_numpy() / 1000)[:, None, None]
    height = analysis["z"].to_numpy()
    log_ps = along_levels(orography[None], height[::-1], log_p[::-1], extrapolate=True)
    wanted = np.log(space.sigma)[:, None, None] + log_ps
    u, v, T, q = (along_levels(wanted, log_p, analysis[name].to_numpy()) for name in "uvtq")
    T = T * np.exp(air.R * LAPSE_RATE / air.GRAVITY * np.maximum(wanted - log_p[-1], 0))
    return space.from_fields(Fields(u, v, T, q, log_ps))
