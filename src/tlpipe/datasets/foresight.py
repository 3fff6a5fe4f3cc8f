"""What the plan tries on a model before any job runs, so that a job will not be refused later."""

from typing import Any

import numpy as np
import xarray as xr

from tlpipe.datasets.adjoints import with_files_read
from tlpipe.datasets.runs import build_model
from tlpipe.methods.windows import require_affordable
from tlpipe.models.base import Model, operator_of, space_of
from tlpipe.operators.aspects import aspect_of
from tlpipe.operators.regions import marked, weights_of
from tlpipe.storage import cf


class Trial:
    """The model of this `spec` and size. Each method raises an InputError, or returns nothing."""

    def __init__(self, spec: dict[str, Any], size: int) -> None:
        self._model: Model = build_model(spec, _bare_planet(size) if spec["name"] == "QG" else None)
        self._space = space_of(self._model)
        self.free_values = int(self._space.is_free.sum())
        self.has_adjoint = "adjoint" not in operator_of(self._model).lacks

    def adjoint(self) -> None:
        require_affordable(operator_of(self._model))

    def aspect(self, section: dict[str, Any]) -> None:
        aspect = aspect_of(self._space, **with_files_read(section, self._model))
        with np.errstate(all="ignore"):
            aspect.value(self._model.initial_state(np.random.default_rng(0)))

    def norms(self, region: Any, initial_norm: Any, final_norm: Any) -> None:
        weights_of(self._space, initial_norm, "initial_norm")
        weights_of(self._space, final_norm, "final_norm")
        marked(self._space, final_norm, with_files_read({"region": region}, self._model)["region"])


def _bare_planet(size: int) -> xr.Dataset:
    """The grid of the QG model of this size, whose own fields may be yet to be fetched."""
    from tlpipe.numerics.spectral.sphere import Sphere

    sphere = Sphere(round((size / 3 + 1) ** 0.5) - 1)
    flat = xr.DataArray(0.0, cf.grid(sphere.lat, sphere.lon), ["lat", "lon"])
    forcing = flat.expand_dims(level=3)
    return xr.Dataset({"orography": flat, "land_fraction": flat, "pv_forcing": forcing})
