"""All times of the summer in one file, with the four periods that a rule picks from them."""

import numpy as np
import xarray as xr

from cape_results import PERIODS, of_norm
from series import series
from tlpipe.job.script import Snakemake, run
from tlpipe.numerics.arrays import Array
from tlpipe.storage import cf

PERIOD_TIMES = 8  # two whole days, so that the daily cycle does not choose


def summer(summaries: list[xr.Dataset]) -> xr.Dataset:
    """The episode has the most CAPE, and the quiet spell the least.

    Section 2.3.3 also chooses by the SCAPE vector's evolved humidity. So of the times that are
    left, the third period has the most energy in that, and the fourth the least.
    """
    data = series(summaries)
    cape = data["box_cape"].to_numpy()
    evolved = of_norm(data, "SCAPE").isel(lead_time=-1)
    humidity = evolved["humidity_energy"].sum("layer").to_numpy()
    label = "period: 0 none, " + ", ".join(f"{i} {name}" for i, name in enumerate(PERIODS, 1))
    return data.assign(
        period=cf.variable("time", periods([cape, -cape, humidity, -humidity]), label)
    )


def periods(measures: list[Array]) -> np.ndarray:
    """Number the free run of times with the largest sum of each measure in turn, from 1."""
    found = np.zeros(len(measures[0]), np.int32)
    # However three periods lie, a series seven times as long has room for a fourth.
    ones = np.ones(np.clip(len(found) // 7, 1, PERIOD_TIMES))
    for number, measure in enumerate(measures[: len(found)], 1):
        sums = np.convolve(np.where(found, -np.inf, measure), ones, "valid")
        found[sums.argmax() : sums.argmax() + len(ones)] = number
    return found


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, summer)
