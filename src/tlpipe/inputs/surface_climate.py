"""The monthly climate of land and sea that the CAPE model's physics needs, from the jcm wheel."""

import tempfile

import numpy as np
import xarray as xr

from tlpipe.inputs.wheels import Wheel
from tlpipe.storage import cf

WHEEL = Wheel("jcm", "3.0.0", "1ae0408e53ce9c581f84a55279f7bc2efc8d2d54ed1087189b0bb89d1ac4cd62")
FORCING, TERRAIN = "jcm/data/bc/t63/forcing.nc", "jcm/data/bc/t63/terrain.nc"
# The files do not say where they are from. JCM's utils/convert_echam_bc.py does.
CREDIT = (
    "JAX-GCM (JCM), by J. Madan, E. Davenport and others. It converted these fields from the T63 "
    "input files of ECHAM and JSBACH (Max Planck Institute for Meteorology), whose sea temperature "
    "and ice are AMIP's means for 1979 to 2008."
)
FIELDS = {
    "land_fraction": ("lsm", "land fraction", "1"),
    "land_temperature": ("stl", "temperature of the land's surface", "K"),
    "soil_wetness": ("soilw_am", "water in the soil, in m, taken as its wetness", "1"),
    "albedo": ("alb", "albedo without snow", "1"),
    "sea_temperature": ("sst", "temperature of the sea's surface", "K"),
    "ice_fraction": ("icec", "frozen share of the sea", "1"),
    "orography": ("orog", "surface height", "m"),
}


def surface_climate(folder: str) -> xr.Dataset:
    with WHEEL.open(folder) as archive, tempfile.TemporaryDirectory() as scratch:
        forcing, terrain = (
            xr.load_dataset(archive.extract(member, scratch)) for member in (FORCING, TERRAIN)
        )
        credit = WHEEL.credit(archive, f"{FORCING} and {TERRAIN}")
    raw = forcing.assign(orog=terrain["orog"].variable).rename(time="month")
    raw = raw.transpose("month", "lat", "lon")
    return xr.Dataset(
        {
            name: cf.variable(raw[theirs].dims, raw[theirs].to_numpy().astype(np.float32), *labels)
            for name, (theirs, *labels) in FIELDS.items()
        },
        {
            "month": cf.counter("month", 12, "month of the year", 1),
            **cf.grid(raw["lat"].to_numpy(), raw["lon"].to_numpy()),
        },
        {"title": "Monthly climate of the surface", "references": CREDIT, **credit},
    )
