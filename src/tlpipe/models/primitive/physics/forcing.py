"""All the processes together, as a tendency of the model's spectra."""

from datetime import datetime, timedelta

import numpy as np
import xarray as xr

from tlpipe.models.primitive.dynamics import PI, Q, T
from tlpipe.models.primitive.physics import mixed_layer, radiation, rain, sun, surface
from tlpipe.models.primitive.physics.climate import Climate
from tlpipe.models.primitive.physics.columns import Columns
from tlpipe.models.primitive.space import Space
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.spectral.columns import ColumnTransforms

RELAXATION_DAYS = 15.0  # in which radiation pulls the air to the climate's temperature


class Physics:
    """The physics over `orography`, in m on the Gaussian grid. With `single` it is in float32."""

    def __init__(self, space: Space, orography: Array, monthly: xr.Dataset, single: bool) -> None:
        sphere = space.sphere
        transforms = ColumnTransforms(sphere, space.levels, np.float32 if single else np.float64)
        self._space, self._transforms = space, transforms
        # The transforms keep their points in an order of their own. Each finds its place from the
        # values there of x, y and z on the unit sphere.
        lat, lon = np.meshgrid(np.radians(sphere.lat), np.radians(sphere.lon), indexing="ij")
        fields = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat), orography]
        spectra = transforms.spectra(len(fields))
        spectra[..., 0] = sphere.to_spectrum(np.array(fields))
        x, y, z, height = self._to_columns(spectra)[:, 0]
        self.lat, self.lon = np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x) % (2 * np.pi)
        self._climate = Climate(monthly, sphere, np.degrees(self.lat), np.degrees(self.lon), height)

    def tendency(
        self,
        start: datetime,
        X: Array,
        elapsed: float,
        seconds: float,
        relaxation_days: float = RELAXATION_DAYS,
    ) -> Array:
        """The mean rate of change of spectra X over the next `seconds`, `elapsed` after `start`."""
        t, q, log_ps = self._to_columns(X[T:])
        before = Columns(self._space, t, q, 1e5 * np.exp(log_ps[0]))
        middle = start + timedelta(seconds=elapsed + seconds / 2)
        after = self.applied(before, middle, seconds, relaxation_days)
        change = np.array([after.T - t, after.q - q]).mT
        shape = 2, len(self._transforms.bands), -1, self._space.levels
        rates = self._transforms.spectra(PI + 1)
        rates[[T, Q]] = self._transforms.to_spectra(change.reshape(shape)) / seconds
        return rates

    def applied(
        self, columns: Columns, time: datetime, seconds: float, relaxation_days: float
    ) -> Columns:
        """The columns after each process has acted for `seconds` around `time`."""
        columns = columns.changed(q=-np.minimum(columns.q, 0))  # truncation leaves some below zero
        sea_level = self._climate.sea_level_temperature(time)
        columns = radiation.radiated(
            columns, sea_level, self.lat, sun.declination(time), relaxation_days, seconds
        )
        sunshine = sun.sunshine(time, self.lat, self.lon)
        flux = surface.fluxes(columns, self._climate.surface(time), sunshine)
        columns = surface.supplied(columns, flux, seconds)
        columns = mixed_layer.mixed(columns, flux.heat > 0, seconds)
        return rain.condensed(rain.convected(columns, seconds), seconds)

    def _to_columns(self, spectra: Array) -> Array:
        """The values on the grid, as (field, level, column)."""
        grid = self._transforms.to_grid(spectra)
        return np.ascontiguousarray(grid.reshape(len(grid), -1, self._space.levels).mT)
