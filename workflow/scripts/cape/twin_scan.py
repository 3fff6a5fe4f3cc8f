"""Section 2.4: how linear the twins are, by amplitude, with their own physics and the control's."""

import json
import logging

import numpy as np
import xarray as xr

from cape_summary import ENERGY, correlation, responses
from cape_window import forecasts_of, start_of
from tlpipe.job.script import Snakemake, run
from tlpipe.models.primitive.box import Box
from tlpipe.numerics.arrays import Array
from tlpipe.storage import cf

log = logging.getLogger("tlpipe")


def twin_scan(
    case: xr.Dataset, surface: xr.Dataset, climate: xr.Dataset, factors: list[float]
) -> xr.Dataset:
    """The case's twins at `factors` times their size.

    They run in float64, since in float32 small twins part by round-off alone.
    """
    forecasts = forecasts_of(case, surface, climate, single=False)
    space, own = forecasts.space, forecasts.starting(start_of(case))
    box, X = Box(space, **json.loads(case.attrs["box"])), case["state"].to_numpy()
    x, evolved = (
        float(case["twin_scale"]) * case[name].to_numpy().astype(float)
        for name in ("cape_vector", "evolved_cape_vector")
    )
    end = own.run(X, 1)
    linear = box.cape(end).tangent(*box.fields(evolved)[2:])
    area = space.sphere.weights[:, None] / len(space.sphere.lon)

    def measured(twins: Array, factor: float) -> xr.Dataset:
        plus, minus = twins[0] - end, end - twins[1]
        cape = responses(space, box.patch, end, twins)
        noise = np.sqrt((area * space.to_fields((plus - minus) / 2).T ** 2).sum(axis=(1, 2)))
        similarity = plus @ minus / np.linalg.norm(plus) / np.linalg.norm(minus)
        nonlinear, tangent = np.sqrt(box.mean(cape**2).mean()), np.sqrt(box.mean(linear**2))
        return xr.Dataset(
            {
                "similarity": cf.variable((), similarity, "of the twins' changes, in total energy"),
                "correlation": cf.variable((), correlation(*cape), "of their changes of CAPE"),
                "nonlinear": cf.variable((), nonlinear, "r.m.s. change of CAPE in them", ENERGY),
                "linear": cf.variable((), factor * tangent, "and in the linear model", ENERGY),
                "noise": cf.variable("layer", noise, "global r.m.s. of their mean change", "K"),
            }
        )

    def scanned(name: str) -> xr.Dataset:
        log.info(f"Running the twins with {name} physics.")
        model = own if name == "their own" else own.replaying(X)
        parts = [measured(model.step(X + f * np.array([x, -x])), f) for f in factors]
        return xr.concat(parts, "factor")

    with np.errstate(invalid="ignore"):  # a case without CAPE has no vector, and gives NaN
        data = xr.concat([scanned("the control's"), scanned("their own")], "physics")
    return (
        data.assign(
            twin_amplitude=case["twin_amplitude"],
            pressure=cf.variable(
                "layer", 1000 * space.sigma, "pressure where pₛ is 1000 hPa", "hPa"
            ),
        )
        .assign_coords(
            physics=cf.counter("physics", 2, "physics: 0 the control's tendencies, 1 their own"),
            factor=cf.variable("factor", factors, "size, as a multiple of that in Fig. 2.10"),
        )
        .assign_attrs(case.attrs, title="The twins by amplitude")
    )


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, twin_scan)
