"""The QG state that has the rotational wind of an analysis."""

import numpy as np
import xarray as xr

from tlpipe.job.script import Snakemake, run
from tlpipe.models.qg import LEVELS, QG, RADIUS
from tlpipe.numerics.regrid import along_levels
from tlpipe.numerics.spectral.patch import vorticity_and_divergence
from tlpipe.numerics.spectral.sphere import Sphere
from tlpipe.storage import cf


def qg_start(analysis: xr.Dataset, data: xr.Dataset) -> xr.Dataset:
    sphere, model = Sphere.of(analysis), QG.from_dataset(data)
    wanted, known = (np.log(hPa)[:, None, None] for hPa in (LEVELS, analysis["level"].to_numpy()))
    u, v = (along_levels(wanted, known, analysis[name].to_numpy()) for name in "uv")
    vorticity, _ = vorticity_and_divergence(sphere, u, v)
    psi = sphere.to_grid(-RADIUS * vorticity / np.maximum(sphere.n * (sphere.n + 1), 1))
    state = model.from_streamfunction(psi)
    return xr.Dataset(
        {"state": cf.variable("component", state, model.units.state_name, model.units.state)},
        attrs={"title": f"QG state: {analysis.attrs['title']}", "source": analysis.attrs["source"]},
    )


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, qg_start)
