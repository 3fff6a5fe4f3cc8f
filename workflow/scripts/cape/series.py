"""The summaries of all times in one file."""

import xarray as xr

from tlpipe.job.script import Snakemake, run


def series(summaries: list[xr.Dataset]) -> xr.Dataset:
    """All but the maps and states, by time."""
    parts = [s.drop_dims(["lat", "lon", "component"], errors="ignore") for s in summaries]
    data = xr.concat(parts, "time", data_vars="all", combine_attrs="override")
    data["time"].attrs["axis"] = "T"
    sources = dict.fromkeys(summary.attrs["source"] for summary in summaries)
    return data.transpose(..., "time").assign_attrs(
        title="Singular vectors by analysis time", source=", ".join(sources)
    )


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, series)
