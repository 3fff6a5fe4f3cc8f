"""The set-up that the studies of CAPE singular vectors share (thesis chapter 2)."""

from datetime import datetime, timedelta
from functools import cache, partial

import numpy as np
import xarray as xr

from tlpipe.errors import BlowUpError
from tlpipe.models.primitive import start
from tlpipe.models.primitive.model import PrimitiveEquations
from tlpipe.models.primitive.physics.forcing import RELAXATION_DAYS, Physics
from tlpipe.models.primitive.scheme import DIFFUSIVITY
from tlpipe.models.primitive.space import Space
from tlpipe.numerics.arrays import Array

WINDOW = 12.0  # hours
TOLERANCE = 0.01  # of Lanczos's method: each residual, as a share of its eigenvalue
TWIN_AMPLITUDE = 0.58  # K, as in section 2.4


class Forecasts:
    """The primitive-equation model over the orography of `surface`, by default in float32.

    Given the surface's monthly `climate`, its nonlinear runs have the physics.
    """

    def __init__(
        self,
        space: Space,
        surface: xr.Dataset,
        condensation_time: float | None = None,
        *,
        diffusivity: float = DIFFUSIVITY,
        climate: xr.Dataset | None = None,
        single: bool = True,
    ) -> None:
        self.space, self._condensation_time = space, condensation_time
        self.diffusivity, self._single = diffusivity, single
        self._orography = start.truncated_orography(space, surface)
        self.physics = None
        if climate is not None:
            self.physics = Physics(space, self._orography, climate, single)
        # Each start has a forcing of its own, but they can share the rest of the model.
        self._unforced = cache(self.lasting)

    def lasting(self, hours: float, dry_derivatives: bool = False) -> PrimitiveEquations:
        """The model in which one step is a forecast of so many hours, without the physics."""
        return PrimitiveEquations(
            self._orography,
            self.space.sphere.truncation,
            self.space.levels,
            3600 * hours,
            single=self._single,
            diffusivity=self.diffusivity,
            condensation_time=self._condensation_time,
            dry_derivatives=dry_derivatives,
        )

    def starting(
        self, time: datetime, hours: float = WINDOW, relaxation_days: float = RELAXATION_DAYS
    ) -> PrimitiveEquations:
        """The model for one forecast from this time, with the physics if there is any."""
        if self.physics is None:
            return self.lasting(hours)
        forcing = partial(self.physics.tendency, time, relaxation_days=relaxation_days)
        return self._unforced(hours).forced(forcing)

    def after(self, analysis: xr.Dataset, hours: float, time: datetime | None = None) -> Array:
        """The filtered analysis, or the forecast from it. The physics needs its final `time`."""
        model = self.lasting(hours or WINDOW)
        X = model.balanced(start.from_analysis(self.space, analysis, self._orography))
        if not np.isfinite(X).all():
            raise BlowUpError("The analysis blew up in its filter. Check that its fields agree.")
        if hours and time:
            model = self.starting(time - timedelta(hours=hours), hours)
        return model.run(X, 1) if hours else X
