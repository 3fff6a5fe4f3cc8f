"""The surface's monthly climate, under the model's columns on any date."""

from datetime import datetime

import numpy as np
import xarray as xr
from scipy.ndimage import uniform_filter1d

from tlpipe.models.primitive.physics.surface import Surface
from tlpipe.models.primitive.start import LAPSE_RATE
from tlpipe.numerics import regrid
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.spectral.sphere import Sphere

SMOOTHING = 20.0  # degrees of latitude, over which the temperature at sea level is averaged


class Climate:
    """`monthly` has the fields of `Surface` and their `orography`, on any global grid.

    The columns are at `lat` and `lon`, in degrees, on the latitudes of `sphere` and on evenly
    spaced longitudes from 0. `height` is that of the model's ground there, in m.
    """

    def __init__(
        self, monthly: xr.Dataset, sphere: Sphere, lat: Array, lon: Array, height: Array
    ) -> None:
        count = round(360 / lon[lon > 0.01].min())
        rows = abs(lat[:, None] - sphere.lat).argmin(axis=1)
        places = np.rint(lon * count / 360).astype(int) % count
        north = regrid.weights(monthly["lat"].to_numpy(), sphere.lat, periodic=False)
        east = regrid.weights(monthly["lon"].to_numpy(), np.arange(count) * 360 / count, True)

        def regridded(name: str) -> Array:
            field = monthly[name].broadcast_like(monthly["month"]).transpose("month", "lat", "lon")
            values = field.to_numpy()  # a spline may overshoot their range
            return np.clip(north @ values @ east.T, values.min(), values.max())

        given = Surface(*map(regridded, Surface._fields))
        land_at_sea_level = given.land_temperature + LAPSE_RATE * regridded("orography")
        land = given.land_fraction
        zonal = (land * land_at_sea_level + (1 - land) * given.sea_temperature).mean(axis=-1)
        width = 2 * round((SMOOTHING * len(sphere.lat) / 180 - 1) / 2) + 1
        self._sea_level = uniform_filter1d(zonal, width, mode="nearest")[:, rows].astype(lat.dtype)
        under = Surface(*(field[:, rows, places] for field in given))
        on_our_ground = land_at_sea_level[:, rows, places] - LAPSE_RATE * height
        self._surface = np.stack(under._replace(land_temperature=on_our_ground), 1, dtype=lat.dtype)

    def surface(self, time: datetime) -> Surface:
        return Surface(*_on_date(self._surface, time))

    def sea_level_temperature(self, time: datetime) -> Array:
        """The mean around each column's latitude, in K."""
        return _on_date(self._sea_level, time)


def _on_date(monthly: Array, time: datetime) -> Array:
    """Interpolate between the months, each of which holds at its middle."""
    first, next_first = (datetime(time.year + years, 1, 1) for years in (0, 1))
    month, share = divmod(12 * ((time - first) / (next_first - first)) - 0.5, 1)
    return (1 - share) * monthly[int(month)] + share * monthly[(int(month) + 1) % 12]
