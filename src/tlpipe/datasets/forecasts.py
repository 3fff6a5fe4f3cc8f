"""The set-up that the studies of CAPE singular vectors share (thesis chapter 2)."""

import numpy as np
import xarray as xr

from tlpipe.errors import BlowUpError
from tlpipe.models.primitive import start
from tlpipe.models.primitive.model import PrimitiveEquations
from tlpipe.models.primitive.scheme import DIFFUSIVITY
from tlpipe.models.primitive.space import Space
from tlpipe.numerics.arrays import Array

WINDOW = 12.0  # hours
TOLERANCE = 0.01  # of Lanczos's method: each residual, as a share of its eigenvalue
TWIN_AMPLITUDE = 0.58  # K, as in section 2.4


class Forecasts:
    """The primitive-equation model over the orography of `surface`, in single precision."""

    def __init__(
        self,
        space: Space,
        surface: xr.Dataset,
        condensation_time: float | None = None,
        *,
        diffusivity: float = DIFFUSIVITY,
    ) -> None:
        self._space, self._condensation_time = space, condensation_time
        self._diffusivity = diffusivity
        self._orography = start.truncated_orography(space, surface)

    def lasting(self, hours: float, dry_derivatives: bool = False) -> PrimitiveEquations:
        """The model in which one step is a forecast of so many hours."""
        return PrimitiveEquations(
            self._orography,
            self._space.sphere.truncation,
            self._space.levels,
            3600 * hours,
            single=True,
            diffusivity=self._diffusivity,
            condensation_time=self._condensation_time,
            dry_derivatives=dry_derivatives,
        )

    def after(self, analysis: xr.Dataset, hours: float) -> Array:
        """The filtered analysis, or the forecast from it."""
        model = self.lasting(hours or WINDOW)
        X = model.balanced(start.from_analysis(self._space, analysis, self._orography))
        if not np.isfinite(X).all():
            raise BlowUpError("The analysis blew up in its filter. Check that its fields agree.")
        return model.run(X, 1) if hours else X
