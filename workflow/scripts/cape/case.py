"""The analysis time that the maps show."""

import xarray as xr

from tlpipe.job.script import Snakemake, run

CAPE = 1  # among the norms


def case(summaries: list[xr.Dataset]) -> xr.Dataset:
    """The time with the largest mean CAPE singular value, as the thesis takes its storm."""
    return max(
        summaries, key=lambda data: float(data["rms_cape_change"][CAPE].fillna(0).mean())
    ).assign_attrs(title="Singular vectors of the case study")


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, case)
