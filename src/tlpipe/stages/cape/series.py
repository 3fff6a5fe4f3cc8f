"""Gathering the analysis times."""

import xarray as xr

CAPE = 1  # among the norms


def series(summaries: list[xr.Dataset]) -> xr.Dataset:
    """All but the maps, by time."""
    parts = [summary.drop_dims(["lat", "lon"]) for summary in summaries]
    data = xr.concat(parts, "time", data_vars="all", combine_attrs="override")
    data["time"].attrs["axis"] = "T"
    sources = dict.fromkeys(summary.attrs["source"] for summary in summaries)
    return data.transpose(..., "time").assign_attrs(
        title="Singular vectors by analysis time", source=", ".join(sources)
    )


def case(summaries: list[xr.Dataset]) -> xr.Dataset:
    """The time with the largest mean CAPE singular value, as the thesis takes its storm."""
    return max(
        summaries, key=lambda data: float(data["rms_cape_change"][CAPE].fillna(0).mean())
    ).assign_attrs(title="Singular vectors of the case study")
