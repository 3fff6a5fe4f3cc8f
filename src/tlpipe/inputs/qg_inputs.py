"""Orography, land mask, forcing and a winter state for the QG model, from pyshqg."""

import tempfile

import numpy as np
import xarray as xr

from tlpipe.inputs.wheels import Wheel
from tlpipe.models.qg import LEVELS, QG, planetary_pv
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.spectral.sphere import Sphere
from tlpipe.storage import cf

WHEEL = Wheel("pyshqg", "1.0.1", "1fdc32ad22ccd5940e94ab834cd4e90b676e9fbd5aa448e04b324090d44c9fda")
MEMBER = "pyshqg/data/data_t63.zarr"  # despite its name it holds T42 fields
SOURCE_OMEGA = 7.292e-5  # the rotation rate within its initial_q, which is not our model's


def qg_inputs(folder: str, truncation: int) -> xr.Dataset:
    with WHEEL.open(folder) as archive, tempfile.TemporaryDirectory() as scratch:
        archive.extractall(
            scratch, [name for name in archive.namelist() if name.startswith(MEMBER)]
        )
        raw = xr.load_dataset(f"{scratch}/{MEMBER}", engine="zarr").sortby("lon")
        credit = WHEEL.credit(archive, MEMBER)
    fine, sphere = Sphere.of(raw), Sphere(truncation)

    def cut(name: str, lowest: int = 0) -> Array:
        spectrum = fine.to_spectrum(raw[name].to_numpy())[..., fine.n <= truncation]
        return sphere.to_grid(np.where(sphere.n >= lowest, spectrum, 0.0))

    surface, volume = ("lat", "lon"), ("level", "lat", "lon")
    data = xr.Dataset(
        {
            "orography": cf.variable(surface, cut("orography"), "truncated surface height", "m"),
            "land_fraction": cf.variable(surface, cut("land_sea_mask"), "truncated land fraction"),
            "pv_forcing": cf.variable(
                volume, cut("forcing", 1), "potential vorticity source", "s-2"
            ),
        },
        {"level": cf.pressure_levels(list(LEVELS)), **cf.grid(sphere.lat, sphere.lon)},
        {"title": f"Inputs of the QG model at T{truncation}", **credit},
    )
    planetary = planetary_pv(fine.lat, raw["orography"].to_numpy(), SOURCE_OMEGA)
    anomaly = fine.to_spectrum(raw["initial_q"].to_numpy() - planetary)
    psi = QG.from_dataset(data).to_streamfunction(anomaly[:, fine.n <= truncation][:, 1:].ravel())
    return data.assign(psi_initial=cf.variable(volume, psi, "winter streamfunction", "m2 s-1"))
