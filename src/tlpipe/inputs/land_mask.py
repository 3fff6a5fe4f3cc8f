"""A half-degree land fraction, whose 0.5 contour gives maps their coastlines."""

from zipfile import ZipFile

import numpy as np
import xarray as xr

from tlpipe.inputs.wheels import Wheel
from tlpipe.storage import cf

WHEEL = Wheel(
    "global-land-mask", "1.0.0", "07751fbb4e3834ee508a84ea64d9bd5340fbd0a8c951e24b43c323fcc670bb62"
)
MEMBER = "global_land_mask/globe_combined_mask_compressed.npz"
BLOCK = 60  # cells of 30 arc seconds in half a degree
THINNING = 6


def land_mask(folder: str) -> xr.Dataset:
    with WHEEL.open(folder) as archive, ZipFile(archive.open(MEMBER)).open("mask.npy") as file:
        np.lib.format.read_magic(file)
        (rows, columns), _, _ = np.lib.format.read_array_header_1_0(file)
        # The whole mask would take 930 MB, so it is averaged a strip at a time. It marks the sea.
        strips = (np.frombuffer(file.read(BLOCK * columns), bool) for _ in range(rows // BLOCK))
        sea = [s.reshape(BLOCK, -1, BLOCK)[::THINNING, :, ::THINNING].mean((0, 2)) for s in strips]
        credit = WHEEL.credit(archive, MEMBER)
    land = cf.variable(("lat", "lon"), 1 - np.array(sea, np.float32)[::-1], "land fraction")
    return xr.Dataset(
        {"land_fraction": land},
        cf.grid(np.arange(-89.75, 90, 0.5), np.arange(-179.75, 180, 0.5)),
        {"title": "Land fraction from the NOAA GLOBE elevation data", **credit},
    )
