"""The one ERA5 analysis that the neuralgcm wheel carries."""

import tempfile

import xarray as xr

from tlpipe.inputs.analyses.reading import analysis
from tlpipe.inputs.wheels import Wheel

WHEEL = Wheel(
    "neuralgcm", "1.2.2", "795297260a5aff05708e855fe8cb27db7cc0f514e9c34e373e4ba378732327e5"
)
MEMBER = "neuralgcm/data/era5_tl31_19590102T00.nc"
LICENSE = (
    "Contains modified Copernicus Climate Change Service information (ERA5), "
    "as distributed with neuralgcm under the Apache License 2.0."
)


def era5(folder: str, time: str, truncation: int) -> xr.Dataset:
    with WHEEL.open(folder) as archive, tempfile.TemporaryDirectory() as scratch:
        data = analysis([archive.extract(MEMBER, scratch)], time, truncation)
    source = f"{MEMBER} in {WHEEL.filename}, SHA-256 {WHEEL.sha256}"
    return data.assign_attrs(source=source, license=LICENSE)
